import type { CampusNode } from './node.ts';
import type { Want } from './wants.ts';

/** A link with this cost carries flooding, and never data (RFC 7780 §2.1). */
export const UNUSABLE_COST = 2 ** 24 - 1;

/** What the inner loops ask of a vertex, as bits. */
export const TRAIT = { pseudonode: 1, overloaded: 2, hasFgl: 4, usesSomeTrees: 8, marksFrozen: 16 } as const;

/**
 * The edges of all vertices, in arrays of numbers: with an object for each, the time would go into waiting for memory.
 * Those of vertex `v` are from `starts[v]` up to `starts[v + 1]`, in ascending order of their far ends.
 */
export interface Edges {
  readonly starts: Int32Array;
  readonly farEnds: Int32Array;
  readonly costs: Int32Array;
  /** The cost of the same link, from its far end. */
  readonly costsBack: Int32Array;
  /** 0 for a link that was not tested. */
  readonly mtus: Int32Array;
}

export interface Edge {
  readonly to: Vertex;
  readonly cost: number;
  readonly mtu: number | undefined;
}

export interface Graph {
  readonly self: Vertex;
  /** Everything that is IS-IS reachable. Data may not reach all of it. */
  readonly vertices: readonly Vertex[];
  readonly edges: Edges;
  /** By index. */
  readonly traits: Uint8Array;
  /** Everything that some vertex wants, by number. */
  readonly wants: readonly Want[];
}

export interface Vertex {
  /** Its place in the graph. Vertices are in ascending order of IS-IS ID. */
  readonly index: number;
  readonly node: CampusNode;
  readonly pseudonode: boolean;
  /** Numbers in the graph's `wants`. */
  readonly wants: readonly number[];
}

export function hasTrait({ traits }: Graph, index: number, trait: keyof typeof TRAIT): boolean {
  return ((traits[index] ?? 0) & TRAIT[trait]) !== 0;
}

export function degreeOf({ edges: { starts } }: Graph, { index }: Vertex): number {
  return (starts[index + 1] ?? 0) - (starts[index] ?? 0);
}

export function edgesOf({ vertices, edges }: Graph, { index }: Vertex): Edge[] {
  const found: Edge[] = [];
  for (let at = edges.starts[index] ?? 0; at < (edges.starts[index + 1] ?? 0); at++) {
    const to = vertices[edges.farEnds[at] ?? 0];
    if (to) found.push({ to, cost: edges.costs[at] ?? 0, mtu: edges.mtus[at] || undefined });
  }
  return found;
}
