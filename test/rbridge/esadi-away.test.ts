import { expect, test } from 'vitest';
import { problemsOf } from '../../dataplane/rbridge/problems.ts';
import { join, placeAt, station } from './simulation/directory.ts';
import { Network, RESILIENT } from './simulation/network.ts';

test('a station that leaves a node whose agent is away is followed, even from next door to that node', () => {
  const network = new Network(1, { ...RESILIENT, bfd: { interval: 500, multiplier: 4 } });
  const nodes = network.addAll('abcd');
  const [a, b, , d] = nodes;
  network.chain(nodes);
  for (const [index, node] of nodes.entries()) join(node, { stations: [station(index + 1)] });
  network.settle();
  a.kill();
  join(d, { stations: [station(1), station(4)] });
  network.run(12_000);
  expect([b.nextHopsTo(a), placeAt(b, 1), problemsOf(b.rbridge)]).toEqual([['a'], 'd', []]);
});
