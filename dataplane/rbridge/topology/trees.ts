import type { Vertex } from './graph.ts';
import { shortestPaths } from './shortest-paths.ts';

/** Each vertex's parent in tree `number`, counted from 1 (RFC 6325 §4.5.1; RFC 7780 §3.4 and §3.5). */
export function treeParents(root: Vertex, number: number): Map<Vertex, Vertex> {
  const chosen = new Map<Vertex, Vertex>();
  for (const [vertex, { parents }] of shortestPaths(root)) {
    const parent = parents.sort((a, b) => a.index - b.index)[(number - 1) % parents.length];
    if (parent) chosen.set(vertex, parent);
  }
  return chosen;
}

/** The part of a tree that lies beyond one of this RBridge's tree adjacencies. */
export interface Branch {
  /** The RBridge or pseudonode that is next on the tree. */
  readonly neighbor: Vertex;
  readonly towardRoot: boolean;
  readonly members: readonly BranchMember[];
}

export interface BranchMember {
  readonly vertex: Vertex;
  /** The RBridge that hands this member's frames to us. */
  readonly previousHop: Vertex;
  readonly hops: number;
}

/** A tree as `self` sees it: a tree has no direction, so the way to the root is one branch among others. */
export function branchesFrom(self: Vertex, parents: ReadonlyMap<Vertex, Vertex>): Branch[] {
  const adjacent = new Map<Vertex, Vertex[]>();
  const join = (a: Vertex, b: Vertex): unknown => adjacent.get(a)?.push(b) ?? adjacent.set(a, [b]);
  for (const [child, parent] of parents) {
    join(child, parent);
    join(parent, child);
  }
  return (adjacent.get(self) ?? []).map((neighbor) => {
    const members: BranchMember[] = [];
    const walk = [{ vertex: neighbor, from: self, previousHop: neighbor, hops: neighbor.pseudonode ? 0 : 1 }];
    for (const step of walk) {
      if (!step.vertex.pseudonode) members.push(step);
      for (const vertex of adjacent.get(step.vertex) ?? []) {
        if (vertex === step.from) continue;
        const previousHop = step.previousHop.pseudonode ? vertex : step.previousHop;
        walk.push({ vertex, from: step.vertex, previousHop, hops: step.hops + (vertex.pseudonode ? 0 : 1) });
      }
    }
    return { neighbor, towardRoot: parents.get(self) === neighbor, members };
  });
}
