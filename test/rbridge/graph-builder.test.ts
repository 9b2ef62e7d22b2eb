import { expect, test } from 'vitest';
import { GraphBuilder } from '../../dataplane/rbridge/topology/graph-builder.ts';
import { edgesOf } from '../../dataplane/rbridge/topology/graph.ts';
import { seeded } from '../../lab/simulation/random.ts';

const UNUSABLE = 2 ** 24 - 1;
const IDS = [1, 2, 3, 4, 5, 6].flatMap((n) => [
  `0200.0000.000${n}.00`,
  ...(n > 4 ? [`0200.0000.000${n}.01`] : []),
]);
const isLan = (id) => id.endsWith('.01');

const nodeWith = (id, links, groups = []) => ({ id, links, interests: [], groups, trees: { use: 0 } });

/** From nothing, as RFC 1142 §7.2.8.2 and RFC 7780 §2.1 put it. */
function plainGraph(self, nodes) {
  const twoWay = (id) => [...nodes.get(id).links].filter(([to]) => to !== id && nodes.get(to)?.links.has(id));
  const reached = new Set([self]);
  for (const id of reached) for (const [to] of twoWay(id)) reached.add(to);
  return [...reached]
    .sort((a, b) => a.localeCompare(b))
    .map((id, index) => ({
      index,
      node: nodes.get(id),
      edges: twoWay(id)
        .toSorted(([a], [b]) => a.localeCompare(b))
        .filter(([to, { cost }]) => cost !== UNUSABLE && nodes.get(to).links.get(id).cost !== UNUSABLE)
        .filter(([to]) => !isLan(id) || !isLan(to))
        .map(([to, { cost, mtu }]) => [nodes.get(to), isLan(id) ? cost : cost || 1, mtu]),
    }));
}

const described = (graph) =>
  graph?.vertices.map((vertex) => ({
    index: vertex.index,
    node: vertex.node,
    edges: edgesOf(graph, vertex).map(({ to, cost, mtu }) => [graph.vertices[to.index].node, cost, mtu]),
  }));

test.each([1, 2, 3, 4])('seed %i: a graph that follows changes equals one made from nothing', (seed) => {
  const random = seeded(seed);
  const [self] = IDS;
  const builder = new GraphBuilder();
  const nodes = new Map();
  let last = { graph: undefined, wanted: undefined };
  for (let step = 0; step < 250; step++) {
    for (const id of random.sample(IDS, 1 + random.below(3))) {
      const links = new Map(nodes.get(id)?.links);
      for (const to of random.sample(IDS, links.size > 0 ? 1 : 5)) {
        const link = { cost: random.pick([0, 10, 20, UNUSABLE]), mtu: random.pick([undefined, 1500, 9000]) };
        if (random() < 0.3) links.delete(to);
        else links.set(to, link);
      }
      if (random() < 0.1) nodes.delete(id);
      else nodes.set(id, nodeWith(id, links));
      builder.set(id, nodes.get(id));
    }
    const graph = builder.build(self);
    const wanted = nodes.has(self) ? plainGraph(self, nodes) : undefined;
    expect(described(graph)).toEqual(wanted);
    // A drain forwards by the graph before for a while.
    expect(described(last.graph)).toEqual(last.wanted);
    last = { graph, wanted };
  }
});

test('a node that keeps naming new neighbours and groups leaves nothing behind, and spoils no earlier graph', () => {
  const [self, peer] = IDS;
  const link = { cost: 10, mtu: 1500 };
  const wanted = ({ vertices, wants }) =>
    vertices.map((vertex) => vertex.wants.map((number) => wants[number]));
  const builder = new GraphBuilder();
  const group = { label: 1, mac: '01:00:5e:00:00:01' };
  builder.set(self, nodeWith(self, new Map([[peer, link]]), [group]));
  const first = builder.build(self);
  for (let label = 1; label <= 10_000; label++) {
    const links = new Map([self, `0300.0000.${String(label).padStart(4, '0')}.00`].map((id) => [id, link]));
    builder.set(peer, nodeWith(peer, links, [{ ...group, label }]));
  }
  const last = builder.build(self);
  expect(last.wants.length).toBeLessThan(1000);
  expect(wanted(last)).toEqual([[group], [{ ...group, label: 10_000 }]]);
  expect(edgesOf(last, last.self)).toEqual([{ to: last.vertices[1], ...link }]);
  expect(wanted(first)).toEqual([[group]]);
});
