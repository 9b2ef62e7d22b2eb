import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import type { Lab } from '../../lab/lab.ts';
import { BLUE, configure, namespaceOf, podOnEach, rbridge, sharedLab, wired } from './labs.ts';
import { unreachable } from './pings.ts';
import { logOf, statusText } from './reports.ts';

const nodes = ['a', 'b', 'c'];
let lab: Lab;
sharedLab({ nodes, links: wired('ab', 'bc'), pods: podOnEach(nodes) }, [BLUE], (up) => (lab = up));

async function identityOf(node: string) {
  const { systemId, nickname } = await lab.show(node, 'status');
  return { systemId, nickname };
}

async function sequenceOf(node: string, seenFrom: string): Promise<number> {
  const id = `${(await identityOf(node)).systemId}.00-00`;
  return (await lab.show(seenFrom, 'lsdb')).find((lsp) => lsp.id === id)!.sequence;
}

test.each([
  ['stopAgent', 'a'],
  ['killAgent', 'a'],
  ['killAgent', 'b'],
] as const)('after %s, node %s is who it was, and its LSP outranks the old one', async (end, node) => {
  const [identity, sequence] = [await identityOf(node), await sequenceOf(node, 'c')];
  await lab[end](node);
  await lab.startAgent(node);

  expect(await identityOf(node)).toEqual(identity);
  expect(await sequenceOf(node, 'c')).toBeGreaterThan(sequence);
  expect(await sequenceOf(node, node)).toBe(await sequenceOf(node, 'c'));
  expect(await unreachable(lab)).toEqual([]);
});

test('the System ID outlasts the MAC from which it was taken', async () => {
  const identity = await identityOf('a');
  await lab.stopAgent('a');
  namespaceOf(lab, 'a').ip('link set up0 address 02:00:00:00:aa:aa');
  await lab.startAgent('a');
  expect(await identityOf('a')).toEqual(identity);
  await expect.poll(() => unreachable(lab)).toEqual([]);
});

test('of two nodes configured with one nickname, the higher priority keeps it and the other says so', async () => {
  configure(lab, 'c', [BLUE, rbridge('c', { nickname: 0x0101 })]);
  await expect.poll(() => identityOf('c')).toMatchObject({ nickname: 0x0101 });
  await lab.converge();
  expect(await unreachable(lab)).toEqual([]);

  configure(lab, 'a', [BLUE, rbridge('a', { nickname: 0x0101, nicknamePriority: 100 })]);
  await expect.poll(() => statusText(lab, 'c')).toContain('the configured nickname 0x0101 is held by a');
  await lab.converge();
  expect((await identityOf('a')).nickname).toBe(0x0101);
  expect([null, 0x0101]).not.toContain((await identityOf('c')).nickname);
  expect(logOf(lab, 'c')).toContainEqual(expect.objectContaining({ msg: 'nickname lost in a collision' }));
  expect(await unreachable(lab)).toEqual([]);
});

test('a node whose state files are damaged says so, is who it was, and keeps its pod', async () => {
  const { state } = lab.node('a');
  const identity = await identityOf('a');
  const [record] = readdirSync(join(state, 'attachments'));
  const files = [join(state, 'identity.json'), join(state, 'attachments', record!)];
  await lab.killAgent('a');
  namespaceOf(lab, 'a').ip('link set up0 address 02:00:00:00:bb:bb');
  for (const file of files) writeFileSync(file, '{"version":1,"syst');
  await lab.startAgent('a');

  expect(await identityOf('a')).toEqual(identity);
  await expect.poll(() => unreachable(lab)).toEqual([]);
  await expect
    .poll(() => lab.show('a', 'status'))
    .toMatchObject({ labels: [{ attachments: 1, entries: 3 }] });
  for (const file of files) {
    expect(readFileSync(`${file}.damaged`, 'utf8')).toBe('{"version":1,"syst');
    expect(JSON.stringify(logOf(lab, 'a'))).toContain(`${file} could not be read`);
    expect(await statusText(lab, 'a')).toContain(`${file} was damaged`);
    rmSync(`${file}.damaged`);
  }
  expect(await statusText(lab, 'a')).not.toContain('damaged');
});

test('with the spare damaged too, the nickname comes from the kernel and the System ID from the uplinks', async () => {
  const identity = await identityOf('b');
  await lab.killAgent('b');
  for (const name of ['identity.json', 'identity-spare.json'])
    writeFileSync(join(lab.node('b').state, name), '');
  await lab.startAgent('b');
  expect(await identityOf('b')).toEqual(identity);
  await expect.poll(() => unreachable(lab)).toEqual([]);
});
