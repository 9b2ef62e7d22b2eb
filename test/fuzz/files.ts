// What people write, and what the agent stores.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseAllDocuments, stringify } from 'yaml';
import { loadFiles } from '../../crds/standalone/load.ts';
import { readPlain } from '../../crds/standalone/plain.ts';
import { formatProblem } from '../../crds/standalone/problem.ts';
import { decodeState, NewerFormatError } from '../../dataplane/linux/state-file.ts';
import { InvalidLab, parseLab } from '../../lab/plan.ts';
import { firstVersionOf, FORMATS } from '../state/formats.ts';
import { type Generate, jsonLike, takes, type Target, textLike } from './target.ts';

const EXAMPLES = join(import.meta.dirname, '../../examples');
const LABS = readdirSync(EXAMPLES).map((name) => readFileSync(join(EXAMPLES, name)));
const SECRET = 'Zq9xKw7vJp3mZq9xKw7vJp3m';

const resource = (kind: string, spec: object) => ({
  apiVersion: 'fabric.trill.dev/v1alpha1',
  kind,
  metadata: { name: 'a' },
  spec,
});
const KEYS = {
  apiVersion: 'v1',
  kind: 'Secret',
  metadata: { name: 'trill-keys' },
  stringData: { 'key-1': SECRET, active: '1' },
  data: { 'key-2': SECRET },
};
const RESOURCES = [
  resource('DataLabel', {
    vlan: 10,
    gateway: true,
    subnets: ['10.1.0.0/24', 'fd10::/64'],
    namespaceSelector: { matchExpressions: [{ key: 'team', operator: 'In', values: ['a'] }] },
  }),
  resource('InterfaceAddress', {
    label: 'a',
    mac: '02:00:00:00:00:c8',
    ips: ['10.1.0.9', 'fd10::9'],
    node: 'a',
  }),
  resource('RBridge', {
    nickname: 257,
    trees: { compute: 2, roots: [257] },
    vlanGroups: [{ primary: 10, secondaries: [11] }],
    uplinks: [{ name: 'eth*', vlans: [2], helloIntervalSeconds: 1 }],
    addresses: [{ label: 'a', ips: ['10.1.0.2', 'fd10::2'] }],
  }),
];
const LIST = { kind: 'List', items: RESOURCES };

const layouts = (value: object) => [
  stringify(value),
  stringify(value, { indentSeq: false }),
  stringify(value, { collectionStyle: 'flow' }),
  JSON.stringify(value),
  JSON.stringify(value, undefined, 2),
];
const either =
  (...generators: Generate[]): Generate =>
  (random) =>
    random.pick(generators)(random);

function problemsIn(content: Buffer): string {
  const loaded = loadFiles([{ name: 'a.yaml', content }]);
  const problems = loaded.ok ? [] : loaded.problems.map(formatProblem);
  assert(loaded.ok || problems.length > 0, 'it is refused for no reason');
  for (const problem of problems) assert.doesNotMatch(problem, /\p{Cc}/u);
  return problems.join('\n');
}

export const FILE_TARGETS: Record<string, Target> = {
  'yaml-fast-path': {
    quick: 800,
    generate: textLike(
      ...RESOURCES.flatMap(layouts),
      "--- # note\na: { b: [1, 'c'] } # note\n\nd:\n  - - e\n  -\n    f:\n      7\n",
    ),
    run(input) {
      const text = input.toString();
      // `decodeText` lets neither through.
      const plain = /[\r\0]/.test(text) ? undefined : readPlain(text);
      if (!plain) return false;
      const documents = parseAllDocuments(text, { merge: true, logLevel: 'error' });
      assert.deepEqual(
        documents.flatMap(({ errors }) => errors),
        [],
      );
      assert.deepEqual(
        documents.map((document) => document.toJS()),
        [plain.value],
      );
      return true;
    },
  },
  'yaml-resources': {
    quick: 150,
    generate: either(
      jsonLike(LIST),
      textLike(...layouts(LIST), RESOURCES.map((each) => stringify(each)).join('---\n')),
    ),
    run: (input) => problemsIn(input) === '',
  },
  'yaml-keys': {
    quick: 300,
    generate: textLike(...layouts(KEYS)),
    run(input) {
      const problems = problemsIn(input);
      assert(!problems.includes(SECRET.slice(4, 12)), `a key is quoted: ${problems}`);
      return problems === '';
    },
  },
  'yaml-lab': {
    quick: 60,
    generate: textLike(...LABS),
    run: (input) =>
      takes(
        () => parseLab(input),
        (error) => error instanceof InvalidLab,
      ),
  },
  ...Object.fromEntries(
    Object.entries(FORMATS).map(([name, format]): [string, Target] => [
      `state-${name}`,
      {
        quick: 300,
        generate: jsonLike(JSON.parse(firstVersionOf(name).toString())),
        run: (input) =>
          takes(
            () => decodeState(format, input),
            // Any error marks a file as damaged. These would give a reason that tells nobody anything.
            (error) =>
              error instanceof NewerFormatError ||
              !/^(?:Cannot|ipaddr)|is not (?:a function|iterable)/.test(error.message),
          ),
      },
    ]),
  ),
};
