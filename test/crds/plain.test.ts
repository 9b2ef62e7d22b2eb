import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isNode, parseAllDocuments, stringify } from 'yaml';
import { type PlainNode, plainOffset, readPlain } from '../../crds/standalone/plain.ts';
import { findSyntaxFault } from '../../crds/standalone/syntax.ts';

const spec = {
  mac: '02:00:00:00:00:01',
  ips: ['10.0.0.1', 'fd10::1'],
  confidence: 10,
  notify: true,
  more: [],
};
const LIST = { kind: 'List', items: [{ metadata: { name: 'a' }, spec }, { links: [['a', 'b']] }] };
const SAMPLES = [
  stringify(LIST),
  stringify(LIST, { indentSeq: false }),
  JSON.stringify(LIST),
  JSON.stringify(LIST, undefined, '\t'),
  `---\n# note\nmetadata: { name: a } # note\n\nspec:\n  ips: [10.0.0.1, 'fd10::1', "a\\n"]\n  vlan:\n    10\n`,
];

function pathsOf({ children = [] }: PlainNode): PropertyKey[][] {
  return children.flatMap((child, index) =>
    [[], ...pathsOf(child)].map((path) => [child.name ?? index, ...path]),
  );
}

function expectAgreement(text: string, plain: PlainNode): void {
  const documents = parseAllDocuments(text, { merge: true, logLevel: 'error' });
  expect(documents.map(findSyntaxFault)).toEqual([undefined]);
  expect(plain.value).toEqual(documents[0]?.toJS());
  const paths = pathsOf(plain);
  const nodes = paths.map((path) => documents[0]?.getIn(path, true));
  expect(paths.map((path) => plainOffset(plain, path, 'value'))).toEqual(
    nodes.map((node) => isNode(node) && node.range?.[0]),
  );
}

test.each(SAMPLES)('what programs write is read without the full parser: %#', (text) => {
  expect(readPlain(text)?.value).toEqual(parseAllDocuments(text)[0]?.toJS());
});

test('whatever it reads, the full parser reads with the same values and positions', () => {
  const words = [
    '',
    ': ',
    '- ',
    ' #',
    '\n  ',
    '\n- ',
    '---',
    '\n...\n',
    'null',
    'True',
    '0x1',
    '1e3',
    '010',
    'a: ',
    '&a ',
  ];
  const insertion = fc.constantFrom(...'[]{}:,*!|>"\'\\#-?.0a \n\t'.split(''), ...words);
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(4), insertion), { maxLength: 3 });
  let read = 0;
  fc.assert(
    fc.property(fc.constantFrom(...SAMPLES), edits, (sample, changes) => {
      const text = changes.reduce((so, [anywhere, cut, put]) => {
        const at = anywhere % so.length;
        return so.slice(0, at) + put + so.slice(at + cut);
      }, sample);
      const plain = changes.length > 0 ? readPlain(text) : undefined;
      if (!plain) return;
      read++;
      expectAgreement(text, plain);
    }),
    { seed: 8171, numRuns: 30_000 },
  );
  expect(read).toBeGreaterThan(1000);
});
