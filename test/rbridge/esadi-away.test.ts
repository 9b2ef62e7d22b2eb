import { expect, test } from 'vitest';
import { problemsOf } from '../../dataplane/rbridge/problems.ts';
import { join, placeAt, station } from './simulation/directory.ts';
import { Network, RESILIENT } from './simulation/network.ts';

test.each(['abcd', 'dbca', 'adcb', 'cbad'])(
  "a node joins a label while a transit node's agent is away, with System IDs in the order %s",
  (order) => {
    const network = new Network(1, { ...RESILIENT, bfd: { interval: 500, multiplier: 4 } });
    const nodes = ['a', 'b', 'c', 'd'].map((name) =>
      network.add(name, {}, { number: order.indexOf(name) + 1 }),
    );
    const [a, b, , d] = nodes;
    network.ring(nodes);
    join(a, { stations: [station(1)], entries: [] });
    join(d, { stations: [station(4)], entries: [] });
    network.settle();
    d.kill();
    join(b, { stations: [station(2)], entries: [] });
    network.run(12_000);
    join(a, { stations: [station(1), station(5)], entries: [] });
    network.run(500);
    expect([placeAt(a, 2), ...[1, 4, 5].map((number) => placeAt(b, number))]).toEqual(['b', 'a', 'd', 'a']);
    expect([a.rbridge.settled, b.rbridge.settled]).toEqual([true, true]);
  },
);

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
