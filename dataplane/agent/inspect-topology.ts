import { nameOf } from '../rbridge/problems.ts';
import { edgesOf } from '../rbridge/topology/graph.ts';
import { smallestMtu } from '../rbridge/topology/local-link.ts';
import { systemOf } from '../wire/ids.ts';
import type { Agent } from './agent.ts';
import type { TopologyView } from './views.ts';

export function topologyView({ rbridge, options }: Agent): TopologyView {
  const { topology } = rbridge;
  const vertices = topology?.graph.vertices ?? [];
  const nicknames = new Map(
    [...(topology?.holders.values() ?? [])].map((held) => [held.vertex, held.nickname]),
  );
  return {
    seenFrom: options.node,
    vertices: vertices.map((vertex) => ({
      id: vertex.node.id,
      kind: vertex.pseudonode ? 'lan' : 'rbridge',
      node: nameOf(rbridge, systemOf(vertex.node.id)) ?? null,
      nickname: nicknames.get(vertex) ?? null,
      overloaded: vertex.node.overloaded,
    })),
    links: vertices.flatMap((vertex) =>
      (topology && !vertex.pseudonode ? edgesOf(topology.graph, vertex) : [])
        .filter(({ to }) => to.pseudonode || vertex.index < to.index)
        .map(({ to, cost }) => {
          const { node } = vertex;
          const back = to.node.links.get(node.id);
          const mtu = smallestMtu([node.links.get(to.node.id)?.mtu, back?.mtu]) ?? null;
          return { from: node.id, to: to.node.id, cost, reverseCost: back?.cost ?? cost, mtu };
        }),
    ),
    trees: (topology?.trees ?? []).map(({ root, shape }, index) => ({
      number: index + 1,
      root: root.vertex.node.id,
      parents: Object.fromEntries(
        vertices.flatMap((child) => {
          const parent = shape.parentOf(child);
          return parent ? [[child.node.id, parent.node.id]] : [];
        }),
      ),
    })),
  };
}
