import { isisId, isPseudonode, type Nickname, type SystemId } from '../wire/ids.ts';
import { SMALLEST_LINK_MTU } from './config.ts';
import type { ForwardingState, NextHop } from './forwarding-state.ts';
import { forwardingPorts, ownLinks } from './own-links.ts';
import type { Port } from './port/port.ts';
import type { Campus } from './topology/campus.ts';
import { computeTopology, type Topology } from './topology/topology.ts';

/** Absent until this RBridge's own LSP is in the database. */
export function decide(
  system: SystemId,
  campus: Campus,
  ports: readonly Port[],
  fglInUse: boolean,
): Topology | undefined {
  const graph = campus.graphFrom(isisId(system));
  return graph && computeTopology(graph, ownLinks(ports, campus, fglInUse));
}

export function forwardingState(
  topology: Topology,
  campus: Campus,
  ports: readonly Port[],
  nickname: Nickname | undefined,
): ForwardingState {
  const routes = new Map<Nickname, readonly NextHop[]>();
  topology.holders.forEach(({ vertex }, held) => {
    const nextHops = topology.routes.nextHopsTo(vertex);
    if (nextHops.length > 0 && !vertex.pseudonode && held !== nickname) routes.set(held, nextHops);
  });
  return {
    nickname,
    hopCount: topology.hopCount,
    ports: forwardingPorts(ports, campus),
    routes,
    trees: topology.trees.map(({ forwarding }) => forwarding),
    ingressRoots: topology.ingressRoots,
  };
}

/** Whether the database has this RBridge's LSP, and that of everything that a chain of links leads to. */
export function isWhole(system: SystemId, { nodes }: Campus): boolean {
  const reached = new Set([isisId(system)]);
  for (const id of reached) {
    const node = nodes.get(id);
    if (!node) return false;
    for (const neighbor of node.links.keys()) reached.add(neighbor);
  }
  return true;
}

/** Sz: the smallest bid of any RBridge, reachable or not (RFC 6325 §4.3.1, RFC 8249 §4). */
export function campusMtu(campus: Campus, ownBid: number): number {
  let smallest = ownBid;
  for (const { id, bufferSize } of campus.nodes.values()) {
    if (bufferSize < smallest && !isPseudonode(id)) smallest = bufferSize;
  }
  return Math.max(SMALLEST_LINK_MTU, smallest);
}
