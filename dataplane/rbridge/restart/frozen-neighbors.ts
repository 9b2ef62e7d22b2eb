// A neighbour with no agent forwards by the topology that it last knew (RFC 8706 §3.2.3 a).
import { createHash } from 'node:crypto';
import { isisId, systemOf } from '../../wire/ids.ts';
import type { NextHop } from '../forwarding-state.ts';
import type { Adjacency } from '../port/adjacency.ts';
import { LanPort } from '../port/lan-port.ts';
import type { Port } from '../port/port.ts';
import { edgesOf, type Vertex } from '../topology/graph.ts';
import type { DistributionTree, Topology } from '../topology/topology.ts';

/** The same at any two RBridges that agree on all routes and trees, leaving overload and pruning aside. */
export function shapeOf({ graph, holders }: Topology): string {
  const links = graph.vertices.map((vertex) => {
    const costs = edgesOf(graph, vertex)
      .map(({ to, cost }) => `${to.index} ${cost}`)
      .sort();
    return `${vertex.node.id} ${costs.join()}`;
  });
  const nicknames = [...holders].map(([nickname, { vertex }]) => `${nickname} ${vertex.index}`).sort();
  return [...links, ...nicknames].join(';');
}

export function digestOf(topology: Topology): number {
  const overloaded = topology.graph.vertices.filter(({ node }) => node.overloaded).map(({ index }) => index);
  const roots = topology.trees.map(({ root }) => root.nickname);
  return createHash('sha1')
    .update([shapeOf(topology), overloaded, roots].join('|'))
    .digest()
    .readUInt32BE();
}

/**
 * Takes transit traffic off neighbours that have missed a change. One that carries none is left alone, and a
 * higher cost keeps its own stations reachable. But a root, or a member of a pseudonode, has to be given up.
 */
export function reviewFrozenNeighbors(
  ports: readonly Port[],
  topology: Topology,
  digest: () => number,
): void {
  for (const port of ports) {
    for (const adjacency of port.reported()) {
      if (!adjacency.frozen) continue;
      adjacency.knownTopology ??= digest();
      if (adjacency.knownTopology === digest() || !carriesTransit(port, adjacency, topology)) continue;
      const id = isisId(adjacency.neighbor.system);
      const isRoot = topology.trees.some(({ root }) => root.vertex.node.id === id);
      const direct = !(port instanceof LanPort) || port.representation.bypass;
      if (direct && !isRoot) adjacency.outdate();
      else adjacency.handle('missed a change of topology');
    }
  }
}

function carriesTransit(port: Port, { neighbor }: Adjacency, { routes, trees }: Topology): boolean {
  const isNeighbor = (vertex: Vertex): boolean => systemOf(vertex.node.id) === neighbor.system;
  const isVia = ({ port: id, mac }: NextHop): boolean => id === port.id && mac === neighbor.mac;
  const unicast = routes.reached.some(
    (vertex) => !vertex.pseudonode && !isNeighbor(vertex) && routes.nextHopsTo(vertex).some(isVia),
  );
  const floods = ({ shape, branches }: DistributionTree): boolean =>
    branches
      .flatMap((branch) => (branch.port === port.id ? branch.members : []))
      .some((member) => isNeighbor(shape.previousHopOf(member)) && !isNeighbor(member));
  return unicast || trees.some(floods);
}
