import { TRAIT, type Graph, type Vertex } from './graph.ts';
import { ShortestPaths } from './shortest-paths.ts';

const NONE = -1;

/** The part of a tree that lies beyond one of this RBridge's tree adjacencies. */
export interface Branch {
  /** The RBridge or pseudonode that is next on the tree. */
  readonly neighbor: Vertex;
  readonly towardRoot: boolean;
  /** Its RBridges. */
  readonly members: readonly Vertex[];
}

/** A distribution tree, as this RBridge sees it. It has no direction, so the way to the root is one branch among others. */
export class Tree {
  readonly branches: (Branch & { readonly members: Vertex[] })[] = [];
  /** These are by index. */
  private readonly parents: Int32Array;
  private readonly branchOf: Int32Array;
  private readonly previousHops: Int32Array;
  private readonly hops: Int32Array;

  /** Trees are counted from 1 (RFC 6325 §4.5.1; RFC 7780 §3.4 and §3.5). */
  constructor(
    private readonly graph: Graph,
    root: Vertex,
    number: number,
  ) {
    const column = (): Int32Array => new Int32Array(graph.vertices.length).fill(NONE);
    [this.parents, this.branchOf, this.previousHops, this.hops] = [column(), column(), column(), column()];
    const { parents } = this;
    const paths = new ShortestPaths(graph, root.index);
    const { order } = paths;
    for (let place = 1; place < order.length; place++) {
      const vertex = order[place] ?? 0;
      parents[vertex] = paths.parents[(number - 1) % paths.findParents(vertex)] ?? NONE;
    }

    const self = graph.self.index;
    if (paths.costs[self] === Infinity) return;
    this.hops[self] = 0;
    for (let from = self; parents[from] !== NONE; from = parents[from] ?? NONE)
      this.reach(parents[from] ?? NONE, from);
    for (let place = 1; place < order.length; place++) {
      const vertex = order[place] ?? 0;
      if (this.hops[vertex] === NONE) this.reach(vertex, parents[vertex] ?? NONE);
    }
  }

  parentOf({ index }: Vertex): Vertex | undefined {
    return this.graph.vertices[this.parents[index] ?? NONE];
  }

  /** The RBridge that hands this member's frames to us. */
  previousHopOf(member: Vertex): Vertex {
    return this.graph.vertices[this.previousHops[member.index] ?? NONE] ?? member;
  }

  hopsTo({ index }: Vertex): number {
    return this.hops[index] ?? NONE;
  }

  /** `from` is the vertex before it, on the way from this RBridge. */
  private reach(index: number, from: number): void {
    const { self, vertices, traits } = this.graph;
    const vertex = vertices[index] ?? self;
    const first = from === self.index;
    if (first)
      this.branches.push({ neighbor: vertex, towardRoot: this.parents[from] === index, members: [] });
    const branch = (this.branchOf[index] = first ? this.branches.length - 1 : (this.branchOf[from] ?? NONE));
    const before = first ? index : (this.previousHops[from] ?? index);
    this.previousHops[index] = (traits[before] ?? 0) & TRAIT.pseudonode ? index : before;
    this.hops[index] = (this.hops[from] ?? 0) + (vertex.pseudonode ? 0 : 1);
    if (!vertex.pseudonode) this.branches[branch]?.members.push(vertex);
  }
}
