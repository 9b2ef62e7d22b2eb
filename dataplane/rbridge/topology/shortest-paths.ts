import { MinHeap } from '../heap.ts';
import type { Vertex } from './graph.ts';

export interface Reached {
  readonly cost: number;
  /** Every vertex that precedes this one on a least-cost path. Empty for the source. */
  readonly parents: Vertex[];
}

/**
 * Dijkstra's algorithm, keeping all equal-cost parents. The result lists each vertex after its parents.
 * Paths may start or end at an overloaded RBridge, and never cross one (RFC 7780 §2.1).
 */
export function shortestPaths(source: Vertex): Map<Vertex, Reached> {
  const settled = new Map<Vertex, Reached>();
  const best = new Map<Vertex, Reached>([[source, { cost: 0, parents: [] }]]);
  const frontier = new MinHeap<Vertex>();
  for (let vertex: Vertex | undefined = source; vertex; vertex = frontier.pop()) {
    const reached = best.get(vertex);
    if (!reached || settled.has(vertex)) continue;
    settled.set(vertex, reached);
    if (vertex.node.overloaded && vertex !== source) continue;
    for (const edge of vertex.edges) {
      const cost = reached.cost + edge.cost;
      const known = best.get(edge.to);
      if (known?.cost === cost) known.parents.push(vertex);
      if (known && known.cost <= cost) continue;
      best.set(edge.to, { cost, parents: [vertex] });
      // At equal cost a pseudonode goes first, as its free links make it the parent of RBridges.
      frontier.push(2 * cost + (edge.to.pseudonode ? 0 : 1), edge.to);
    }
  }
  return settled;
}
