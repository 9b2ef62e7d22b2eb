import { randomBytes } from 'node:crypto';
import { lstatSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { PAGES } from '../../cmd/show/pages.ts';
import type { Lab } from '../../lab/lab.ts';
import { BLUE, configure, keys, podOnEach, rbridge, sharedLab, wired } from './labs.ts';
import { answers, pingsLostDuring, unreachable } from './pings.ts';
import { agentCommand, dropCounts, logOf, lostAdjacencies, statusText } from './reports.ts';

const newSecret = () => randomBytes(16).toString('hex');
const [OLD, NEW, WRONG] = [newSecret(), newSecret(), newSecret()];
const nodes = ['a', 'b', 'c'];
const uplinks = [{ name: 'up*', helloIntervalSeconds: 1, holdingTimeSeconds: 4 }];
const resources = [BLUE, ...nodes.map((node) => rbridge(node, { uplinks }))];

let lab: Lab;
sharedLab(
  { nodes, links: wired('ab', 'bc'), pods: podOnEach(nodes) },
  [...resources, keys(1, { 1: OLD })],
  (up) => (lab = up),
);

async function giveKeys(node: string, ...secret: object[]): Promise<void> {
  const loads = () => logOf(lab, node).filter(({ msg }) => msg === 'configuration loaded').length;
  const before = loads();
  configure(lab, node, [...resources, ...secret]);
  await expect.poll(loads).toBeGreaterThan(before);
}

test('a rotation in three steps loses no ping and no adjacency', async () => {
  const both = { 1: OLD, 2: NEW };
  const earlier = nodes.map((node) => lostAdjacencies(lab, node));
  const lost = await pingsLostDuring(lab, 'blue-1', '10.0.0.3', async () => {
    for (const step of [keys(1, both), keys(2, both), keys(2, { 2: NEW })]) {
      for (const node of nodes) await giveKeys(node, step);
      await lab.converge();
    }
    // Outlast the holding time, which would hide Hellos that are no longer accepted.
    await lab.run('blue-1', ['ping', '-c6', '10.0.0.2']);
  });

  expect(lost).toEqual([]);
  expect(nodes.map((node) => lostAdjacencies(lab, node))).toEqual(earlier);
  for (const node of nodes) {
    expect(await lab.show(node, 'status')).toMatchObject({ activeKey: 2, problems: [] });
  }
});

test('a node that restarts after the rotation can read the whole database', async () => {
  await lab.stopAgent('a');
  await lab.startAgent('a');
  expect(await lab.show('a', 'status')).toMatchObject({ reachable: 3, problems: [] });
});

test.each([
  ['another secret', [keys(2, { 2: WRONG })], 'auth-bad-digest', 'The sender has a different secret'],
  ['a retired key', [keys(1, { 1: OLD })], 'auth-unknown-key', 'The sender signs with a key ID that is not'],
  ['no key', [], 'auth-missing', 'Keys are set here, and the sender has none'],
])('a node with %s forms no adjacency, and its neighbour says why', async (_, secret, reason, sentence) => {
  await lab.cut('c', 'b');
  await giveKeys('c', ...secret);
  await lab.converge();
  const refused = async () => (await dropCounts(lab, 'b'))[reason]!;
  const before = await refused();
  await lab.mend('c', 'b');

  await expect.poll(refused).toBeGreaterThan(before + 1);
  expect(await statusText(lab, 'b')).toContain(
    `up1: refusing frames from ${lab.uplink('c', 'b').mac}. ${sentence}`,
  );
  expect((await lab.show('b', 'neighbors')).map(({ node }) => node)).toEqual(['a']);
  expect(await lab.show('c', 'status')).toMatchObject({ reachable: 1 });
  expect(await answers(lab, 'blue-3', '10.0.0.1', '-W0.5')).toBe(false);
});

test('the node joins once it has the right key', async () => {
  await giveKeys('c', keys(2, { 2: NEW }));
  await lab.converge();
  await expect.poll(() => unreachable(lab)).toEqual([]);
});

test('no log, view, error or stored file shows a secret, even one in a file that is refused', async () => {
  const { config, folder } = lab.node('b');
  const header = 'apiVersion: v1\nkind: Secret\nmetadata: {name: trill-keys}\n';
  const slips = [
    `${header}stringData:\n  key-3: "${WRONG}\n`,
    `${header}stringData:\n  ${WRONG}: key-3\n`,
    `${header}stringData:\n  key-3:${WRONG}\n`,
    `${header}stringData:\n  key-3: *${WRONG}\n`,
    `${header}stringData:\n  key-3: !${WRONG}\n`,
    `${header}stringData:\n  active: ${WRONG}\n  key-3: [${WRONG}]\n`,
    `${header}data:\n  key-3: ${WRONG}!\n`,
    `${header}key-3: ${WRONG}\n`,
    `kind: Secret\n  ${WRONG}\n`,
    WRONG,
  ];
  const pasted = slips.map((_, index) => join(config, `pasted-${index}.yaml`));
  for (const [index, slip] of slips.entries()) writeFileSync(pasted[index]!, slip, { mode: 0o600 });
  await expect.poll(() => statusText(lab, 'b')).toContain(`pasted-${slips.length - 1}.yaml`);

  const refused = await lab.exec('b', agentCommand(lab, 'b', '--log-level', 'debug'));
  for (const file of pasted) expect(refused.stderr).toContain(basename(file));
  const texts = [refused.stdout, refused.stderr];
  for (const view of Object.keys(PAGES)) {
    for (const format of ['text', 'json'])
      texts.push(await lab.run('b', ['trill', 'show', view, '-o', format]));
  }
  // The logs, the state and the lab's own records: all but the files in which the keys were given.
  const root = join(folder, '../..');
  for (const name of readdirSync(root, { recursive: true, encoding: 'utf8' })) {
    const stats = lstatSync(join(root, name));
    if (name.includes('/config/')) expect(stats.mode & 0o077, name).toBe(0);
    else if (stats.isFile() && !name.includes('/bpf/')) texts.push(readFileSync(join(root, name), 'latin1'));
  }
  for (const file of pasted) rmSync(file);

  expect(texts.join('\n')).toContain('configuration refused');
  for (const secret of [OLD, NEW, WRONG].map((text) => Buffer.from(text).subarray(0, 15))) {
    const forms = [secret.toString(), secret.toString('hex'), secret.toString('base64'), secret.join()];
    for (const form of forms) expect(texts.join('\n')).not.toContain(form);
  }
});
