import type { NextHop } from '../forwarding-state.ts';
import type { Graph, Vertex } from './graph.ts';
import { cheapest, type LocalLink, type LocalLinks } from './local-link.ts';
import { inStableOrder, NextHopUnions, type NextHops } from './next-hops.ts';
import { ShortestPaths } from './shortest-paths.ts';

export interface Route {
  readonly cost: number;
  /** RBridge hops on the longest of the equal-cost paths. */
  readonly hops: number;
  readonly nextHops: readonly NextHop[];
}

const NO_HOPS: NextHops = [];

/** The shortest paths from this RBridge as ports and next-hop addresses, for each vertex reached, its own included. */
export class Routes {
  /** The most `hops` of any. */
  readonly farthest: number = 0;
  /** Nearest first. */
  readonly reached: Vertex[] = [];
  private readonly costs: Float64Array;
  private readonly hops: Int32Array;
  private readonly nextHops: NextHops[];

  constructor(graph: Graph, links: LocalLinks) {
    const { self, vertices } = graph;
    const paths = new ShortestPaths(graph, self.index);
    this.costs = paths.costs;
    this.hops = new Int32Array(vertices.length);
    this.nextHops = vertices.map(() => NO_HOPS);
    const unions = new NextHopUnions();
    /** For this RBridge's own LANs, its links to them. */
    const ownLans = vertices.map((): LocalLink[] | undefined => undefined);

    for (let place = 0; place < paths.order.length; place++) {
      const vertex = vertices[paths.order[place] ?? 0] ?? self;
      let nextHops = NO_HOPS;
      let hops = 0;
      for (let at = paths.findParents(vertex.index) - 1; at >= 0; at--) {
        const parent = paths.parents[at] ?? 0;
        hops = Math.max(hops, (this.hops[parent] ?? 0) + (vertex.pseudonode ? 0 : 1));
        nextHops = unions.of(nextHops, this.nextHops[parent] ?? NO_HOPS);
        const own = parent === self.index ? cheapest(links.get(vertex.node.id) ?? []) : ownLans[parent];
        if (own && vertex.pseudonode) ownLans[vertex.index] = own;
        else if (own) nextHops = unions.of(nextHops, firstHops(own, vertex));
      }
      this.hops[vertex.index] = hops;
      this.nextHops[vertex.index] = nextHops;
      this.farthest = Math.max(this.farthest, hops);
      this.reached.push(vertex);
    }
  }

  has({ index }: Vertex): boolean {
    return (this.costs[index] ?? Infinity) < Infinity;
  }

  get(vertex: Vertex): Route | undefined {
    const [cost = Infinity, hops = 0] = [this.costs[vertex.index], this.hops[vertex.index]];
    return this.has(vertex) ? { cost, hops, nextHops: this.nextHopsTo(vertex) } : undefined;
  }

  /** Empty for this RBridge, and for what cannot be reached. */
  nextHopsTo({ index }: Vertex): NextHops {
    return this.nextHops[index] ?? NO_HOPS;
  }
}

function firstHops(links: readonly LocalLink[], { node }: Vertex): NextHops {
  let nextHops = NO_HOPS;
  for (const { port, peers, relay } of links) {
    const macs = peers.get(node.system) ?? (relay ? [relay] : []);
    const further = macs.map((mac) => ({ port, mac }));
    nextHops = nextHops.length === 0 ? further : [...nextHops, ...further];
  }
  return inStableOrder(nextHops);
}
