import { compareIds, systemOf } from '../../wire/ids.ts';
import type { NextHop } from '../forwarding-state.ts';
import type { Vertex } from './graph.ts';
import { cheapest, type LocalLinks } from './local-link.ts';
import type { Reached } from './shortest-paths.ts';

export interface Route {
  readonly cost: number;
  /** RBridge hops on the longest of the equal-cost paths. */
  readonly hops: number;
  readonly nextHops: readonly NextHop[];
}

/** Turns the shortest paths from `self` into ports and next-hop addresses, for each vertex reached. */
export function computeRoutes(
  self: Vertex,
  paths: ReadonlyMap<Vertex, Reached>,
  links: LocalLinks,
): Map<Vertex, Route> {
  const routes = new Map<Vertex, Route>();
  const firstHops = (over: Vertex, peer: Vertex): NextHop[] =>
    cheapest(links.get(over.node.id) ?? []).flatMap(({ port, peers, relay }) =>
      (peers.get(systemOf(peer.node.id)) ?? (relay ? [relay] : [])).map((mac) => ({ port, mac })),
    );

  for (const [vertex, { cost, parents }] of paths) {
    const nextHops = new Set<NextHop>();
    let hops = 0;
    for (const parent of parents) {
      const before = routes.get(parent);
      hops = Math.max(hops, (before?.hops ?? 0) + (vertex.pseudonode ? 0 : 1));
      for (const hop of before?.nextHops ?? []) nextHops.add(hop);
      if (vertex.pseudonode) continue;
      const onOwnLan = parent.pseudonode && paths.get(parent)?.parents.includes(self);
      if (parent !== self && !onOwnLan) continue;
      for (const hop of firstHops(onOwnLan ? parent : vertex, vertex)) nextHops.add(hop);
    }
    routes.set(vertex, { cost, hops, nextHops: inStableOrder(nextHops) });
  }
  return routes;
}

/** A flow keeps its path as long as the set of next hops is the same. */
function inStableOrder(nextHops: ReadonlySet<NextHop>): NextHop[] {
  const compare = (a: NextHop, b: NextHop): number => a.port - b.port || compareIds(a.mac, b.mac);
  return [...nextHops].sort(compare).filter((hop, index, sorted) => {
    const previous = sorted[index - 1];
    return !previous || compare(previous, hop) !== 0;
  });
}
