import { describe, expect, test } from 'vitest';
import type { Lab } from '../../lab/lab.ts';
import { BLUE, GREEN, pod, podOnEach, rbridge, sharedLab, wired } from './labs.ts';
import { unreachable } from './pings.ts';
import { expectExactBroadcasts, FLOWS, pathsOfFlows } from './tracers.ts';

const pointToPoint = (node: string) => rbridge(node, { uplinks: [{ name: 'up*', pointToPoint: true }] });

/** `across` is a node that has two equal paths from node a. */
const TOPOLOGIES = [
  { title: 'a ring', links: wired('ab', 'bc', 'cd', 'da'), across: 'c' },
  { title: 'a shared LAN', links: wired('abcd') },
  { title: 'leaf-spine', links: wired('ax', 'ay', 'bx', 'by', 'cx', 'cy'), across: 'c' },
  { title: 'parallel cables', links: wired('ab', 'ab'), across: 'b' },
  {
    title: 'parallel point-to-point cables',
    links: wired('ab', 'ab'),
    across: 'b',
    resources: ['a', 'b'].map(pointToPoint),
  },
  { title: 'two LANs with every node on both', links: wired('abc', 'abc'), across: 'c' },
];

describe.each(TOPOLOGIES)('$title', ({ links, across, resources = [] }) => {
  const nodes = [...new Set(links.flat())].sort();
  const blue = podOnEach(nodes);
  const pods = [...blue, pod('blue', 9, 'a'), pod('green', 1, 'b'), pod('green', 2, 'a')];
  let lab: Lab;
  sharedLab({ nodes, links, pods }, [BLUE, GREEN, ...resources], (up) => (lab = up));

  test('all pairs reach each other over IPv4 and IPv6 at the first try', async () => {
    expect(await unreachable(lab)).toEqual([]);
  });

  test('a broadcast arrives once at each other pod of its label, and nowhere else', () =>
    expectExactBroadcasts(lab));

  const far = blue.find(({ node }) => node === across);
  if (!far) return;

  test('64 flows put at least 30% on each of two equal paths, and each keeps to one', async () => {
    const paths = await pathsOfFlows(lab, 'blue-1', far.name);
    expect(paths.filter((taken) => new Set(taken).size !== 1)).toEqual([]);
    for (const uplink of ['up0', 'up1']) {
      expect(paths.filter(([taken]) => taken === uplink).length).toBeGreaterThanOrEqual(0.3 * FLOWS);
    }
  });
});
