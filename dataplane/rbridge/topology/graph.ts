import { compareIds, isPseudonode, type IsisId } from '../../wire/ids.ts';
import type { CampusNode } from './node.ts';

/** A link with this cost carries flooding, and never data (RFC 7780 §2.1). */
export const UNUSABLE_COST = 2 ** 24 - 1;

export interface Vertex {
  /** Its place in the graph. Vertices are in ascending order of IS-IS ID. */
  readonly index: number;
  readonly node: CampusNode;
  readonly pseudonode: boolean;
  readonly edges: { readonly to: Vertex; readonly cost: number }[];
}

export interface Graph {
  readonly self: Vertex;
  /** Everything that is IS-IS reachable. Data may not reach all of it. */
  readonly vertices: readonly Vertex[];
}

/** The part of the campus joined to `self` by links that both ends report (RFC 1142 §7.2.8.2). */
export function buildGraph(self: CampusNode, nodes: ReadonlyMap<IsisId, CampusNode>): Graph {
  const reachable = new Set([self]);
  for (const node of reachable) {
    for (const id of node.links.keys()) {
      const neighbor = nodes.get(id);
      if (neighbor?.links.has(node.id)) reachable.add(neighbor);
    }
  }
  const vertices = [...reachable]
    .sort((a, b) => compareIds(a.id, b.id))
    .map((node, index): Vertex => ({ index, node, pseudonode: isPseudonode(node.id), edges: [] }));
  const byId = new Map(vertices.map((vertex) => [vertex.node.id, vertex]));
  for (const from of vertices) {
    for (const [id, { cost }] of from.node.links) {
      const to = byId.get(id);
      const back = to?.node.links.get(from.node.id);
      if (!to || !back || to === from || (from.pseudonode && to.pseudonode)) continue;
      if (cost === UNUSABLE_COST || back.cost === UNUSABLE_COST) continue;
      // Only a pseudonode's links may be free, or equal-cost parents could form a cycle.
      from.edges.push({ to, cost: from.pseudonode ? cost : Math.max(1, cost) });
    }
  }
  return { self: byId.get(self.id) as Vertex, vertices };
}
