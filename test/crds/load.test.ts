import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { problemsOf, resource, resourcesOf } from './documents.ts';

const BLUE = resource('DataLabel', 'blue', '\n  vlan: 10\n  subnets:\n    - 10.10.0.0/24');
const utf16 = (text: string) => Buffer.from(text, 'utf16le');

test.each<[string, string | Uint8Array]>([
  ['a byte-order mark', `\ufeff${BLUE}`],
  ['a byte-order mark left by cat', `# first file\n---\n\ufeff${BLUE}`],
  ['CRLF', BLUE.replaceAll('\n', '\r\n')],
  ['UTF-16LE', utf16(`\ufeff${BLUE}`)],
  ['UTF-16BE', utf16(`\ufeff${BLUE}`).swap16()],
  ['UTF-16 with no mark', utf16(BLUE)],
  ['empty documents', `---\n---\n# nothing\n---\n${BLUE}---\n`],
  ['JSON indented with tabs', JSON.stringify(parse(BLUE), undefined, '\t')],
  ['a List around it', JSON.stringify({ apiVersion: 'v1', kind: 'List', items: [parse(BLUE)] })],
  ['what a cluster adds', `${BLUE.replace('blue}', 'blue, uid: x, labels: {a: b}}')}status: {a: 1}`],
  ['a merge key', BLUE.replace('vlan: 10', '<<: {vlan: 10}')],
])('a file with %s reads as the plain one does', (_, content) => {
  expect([...resourcesOf(content).labels.keys()]).toEqual(['blue']);
  expect(resourcesOf(content)).toEqual(resourcesOf(BLUE));
});

test('a position is the same in UTF-16 with CRLF as in the plain file', () => {
  const wrong = BLUE.replace('10\n', '5000\n');
  const expected = ['a.yaml:5:9: spec.vlan: 5000 is not a VLAN ID (1 to 4094)'];
  expect(problemsOf(wrong)).toEqual(expected);
  expect(problemsOf(utf16(`\ufeff${wrong.replaceAll('\n', '\r\n')}`))).toEqual(expected);
});

test('every file and document is checked, and problems come in reading order', () => {
  const places = problemsOf(`${resource('RBridge', 'A')}---\n${resource('Pod', 'b')}`, 'a: [').map(
    (problem) => problem.split(': ')[0],
  );
  expect(places).toEqual(['a.yaml:3:18', 'a.yaml:6:7', 'b.yaml:1:5']);
});

test('a name that is used twice is refused with both places', () => {
  expect(problemsOf(BLUE, resource('DataLabel', 'blue'))).toEqual([
    'b.yaml:3:18: metadata.name: DataLabel "blue" is already defined at a.yaml:3:18: keep one of them',
  ]);
  expect(problemsOf(BLUE, resource('RBridge', 'blue'))).toEqual([]);
});

test('two labels with one ID are refused with both places', () => {
  expect(problemsOf(BLUE, resource('DataLabel', 'red', '{vlan: 10}'))).toEqual([
    'b.yaml:4:14: spec.vlan: vlan 10 already belongs to DataLabel "blue" at a.yaml:5:9: give one of them another vlan or fgl',
  ]);
  expect(problemsOf(resource('DataLabel', 'red', '{fgl: 0x164776}'), resource('DataLabel', 'blue'))).toEqual([
    expect.stringContaining('derived from this name, already belongs to DataLabel "red" at a.yaml:4:13'),
  ]);
  expect(problemsOf(BLUE, resource('DataLabel', 'red', '{fgl: 10}'))).toEqual([]);
});

const ALIAS_BOMB = Array.from(
  { length: 12 },
  (_, level) =>
    `l${level}: &l${level} [${Array(9)
      .fill(level ? `*l${level - 1}` : 'x')
      .join(', ')}]`,
).join('\n');

test.each<[string, string | Uint8Array, string]>([
  ['a tab', BLUE.replace('  vlan', '\tvlan'), 'a.yaml:5:1: YAML is indented with spaces'],
  ['no "---" between resources', BLUE + BLUE, 'a.yaml:8:1: this field is given twice'],
  ['a no-break space', BLUE.replace('vlan: ', 'vlan:\u00a0'), 'a.yaml:5:8: this is a no-break space'],
  ['a Markdown fence', `\`\`\`yaml\n${BLUE}\`\`\``, 'a.yaml:1:1: this is a Markdown fence'],
  ['a // comment', '// blue\n{}', 'a.yaml:1:1: a comment starts with "#"'],
  ['a leading zero', BLUE.replace('vlan: 10', 'vlan: 010'), 'a.yaml:5:9: kubectl reads a number with a'],
  ['a spec under metadata', resource('DataLabel', 'b, spec: {vlan: 1}'), 'metadata.spec: unknown field'],
  ['another version', BLUE.replace('v1alpha1', 'v2'), '1:13: apiVersion: "fabric.trill.dev/v2" is not'],
  ['no kind', 'metadata: {}', 'a.yaml:1:1: kind: is missing'],
  ['Latin-1', Buffer.from(`${BLUE}# café`, 'latin1'), 'a.yaml:8:6: this is not UTF-8 text'],
  ['UTF-32', Buffer.from('fffe000061000000', 'hex'), 'a.yaml: is in UTF-32'],
  ['a terminal escape', resource('DataLabel', 'b', '{vlan: "\\e\\x9b"}'), '"\\u001b\\u{9b}" is not a VLAN'],
  ['aliases that multiply', ALIAS_BOMB, 'more than 1000 aliases'],
  ['very deep nesting', '['.repeat(20_000) + ']'.repeat(20_000), 'nested too deeply'],
  ['more than 64 MiB', Buffer.alloc(2 ** 26 + 1, '#'), 'a.yaml: is larger than 64 MiB'],
])('a file with %s is refused with the cause', (_, content, problem) => {
  expect(problemsOf(content)).toEqual([expect.stringContaining(problem)]);
});

test('a long list of problems is cut short', () => {
  const problems = problemsOf('kind: Pod\n---\n'.repeat(80));
  expect(problems).toHaveLength(51);
  expect(problems.at(-1)).toBe('a.yaml: 30 more problems are not shown');
});

test('damage anywhere in a file gives problems with positions, and never an exception', () => {
  const sound = `${BLUE}---\n${resource('RBridge', 'a', '{uplinks: [{name: a, vlans: [2]}], trees: {roots: [1]}}')}`;
  const insertion = fc.constantFrom(...'[]{}:,&*!|>"#-? \n\t'.split(''), '~', '&a ', '*a', '<<: ', '', '\0');
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(sound.length), fc.nat(6), insertion), { maxLength: 3 }), (edits) => {
      const text = edits.reduce((so, [at, cut, put]) => so.slice(0, at) + put + so.slice(at + cut), sound);
      for (const problem of problemsOf(text)) expect(problem).toMatch(/^a\.yaml(:\d+:\d+: |: is in UTF-32)/);
    }),
    { seed: 7172, numRuns: 3000 },
  );
});
