import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { expect, test } from 'vitest';
import type { Lab } from '../../lab/lab.ts';
import { kernelDirectory } from './kernel-maps.ts';
import { BLUE, keys, podOnEach, rbridge, sharedLab, wired } from './labs.ts';
import { pingsLostDuring } from './pings.ts';
import { logOf, lostAdjacencies } from './reports.ts';

const OUTAGE_MS = 20_000;
const nodes = ['a', 'b', 'c', 'd', 'e'];
const cable = (name: string) => [{ name, pointToPoint: true }, { name: 'up*' }];

// Node c is the DRB of a LAN with a and b. A point-to-point cable leads on to d, and a plain one to e.
let lab: Lab;
sharedLab(
  { nodes, links: wired('abc', 'cd', 'de'), pods: podOnEach(nodes) },
  [
    BLUE,
    keys(1, { 1: 'a secret that is long enough to be a key' }),
    rbridge('c', { uplinks: cable('up1') }),
    rbridge('d', { uplinks: cable('up0') }),
  ],
  (up) => (lab = up),
);

async function expectHitless(work: () => Promise<void>): Promise<void> {
  await lab.converge();
  const state = () => nodes.map((node) => [lostAdjacencies(lab, node), kernelDirectory(lab, node)]);
  const before = state();
  const lost: number[] = [];
  const across = (from: string, to: string, inner: () => Promise<void>) => async () =>
    void lost.push(...(await pingsLostDuring(lab, from, to, inner)));
  await across('blue-1', '10.0.0.5', across('blue-2', 'fd00::1', across('blue-3', '10.0.0.4', work)))();
  expect(lost).toEqual([]);
  expect(state()).toEqual(before);
}

const neighborsOfA = () => lab.run('a', ['trill', 'show', 'neighbors']);

test('20 s with the agents of the DRB, its transit neighbour and an edge node down loses nothing', async () => {
  await expectHitless(async () => {
    expect(await neighborsOfA()).toMatch(/report, DRB +\d+ +\d+ s +up$/m);
    await Promise.all([lab.killAgent('c'), lab.stopAgent('d'), lab.killAgent('b')]);
    await pause(OUTAGE_MS);
    expect(await neighborsOfA()).toMatch(/report, DRB, silent .* up$/m);
    expect(await lab.show('e', 'neighbors')).toMatchObject([
      { node: 'd', state: 'report', agent: 'stopping' },
    ]);
    // Node d comes back first, and has to keep a neighbour that it cannot hear.
    await lab.startAgent('d');
    await Promise.all([lab.startAgent('c'), lab.startAgent('b')]);
  });
});

test('a restart with a damaged links.json loses nothing, and the file is rebuilt', async () => {
  await expectHitless(async () => {
    await lab.killAgent('c');
    writeFileSync(join(lab.node('c').state, 'links.json'), '{"version":1,"ports":[{');
    await lab.startAgent('c');
    await lab.killAgent('c');
    await lab.startAgent('c');
  });
  expect(
    logOf(lab, 'c').filter(({ msg }) => String(msg).includes('links.json could not be read')),
  ).toHaveLength(1);
});
