import type { Metric, Sample } from '../../telemetry/exposition.ts';
import type { Scrape } from './scrape.ts';

/** No label names a neighbour: with a thousand nodes on one switch, that would make a million series. */
export const FABRIC_METRICS: readonly Metric<Scrape>[] = [
  {
    name: 'trill_ready',
    type: 'gauge',
    help: '1 once the kernel has routes, so that pods can attach.',
    read: ({ agent }) => agent.unready === undefined,
  },
  {
    name: 'trill_port_up',
    type: 'gauge',
    labels: ['port'],
    help: '1 if an uplink or a port on a bridged LAN is in use. 0 if it is down or suspended, or its MTU is too small.',
    read: ({ agent }) => agent.rbridge.ports.map(({ config, active }) => [config.name, active]),
  },
  {
    name: 'trill_adjacencies',
    type: 'gauge',
    labels: ['port', 'state'],
    help: 'Neighbours on a port: `up`, `pending` while it is heard and not yet usable, or `mtu-failed`.',
    read: ({ agent }) =>
      agent.rbridge.ports.flatMap(({ config, adjacencies }) => {
        const counts = { up: 0, pending: 0, 'mtu-failed': 0 };
        for (const { state, mtuFailed } of adjacencies.values())
          counts[state === 'report' ? 'up' : mtuFailed ? 'mtu-failed' : 'pending']++;
        return Object.entries(counts).map(([state, count]): Sample => [config.name, state, count]);
      }),
  },
  {
    name: 'trill_adjacency_losses_total',
    type: 'counter',
    labels: ['port'],
    help: 'Adjacencies that were up and went down.',
    read: ({ agent: { rbridge, activity } }) =>
      rbridge.ports.map(({ config: { name } }) => [name, activity.adjacencyLosses.get(name) ?? 0]),
  },
  {
    name: 'trill_reachable_rbridges',
    type: 'gauge',
    help: 'RBridges to which there is a path, this one included.',
    read: ({ agent }) =>
      (agent.rbridge.topology?.routes.reached ?? []).filter(({ pseudonode }) => !pseudonode).length,
  },
  {
    name: 'trill_lsps',
    type: 'gauge',
    help: 'LSPs in the link-state database.',
    read: ({ agent }) => [...agent.rbridge.flooding.database.all()].length,
  },
  {
    name: 'trill_path_computation_duration_seconds',
    type: 'histogram',
    help: 'Computations of routes and trees, each with the write to the kernel that follows at once.',
    read: ({ agent }) => agent.activity.computations,
  },
  {
    name: 'trill_fabric_mtu_bytes',
    type: 'gauge',
    help: "The fabric's MTU, from which the pods' follows.",
    read: ({ agent }) => agent.fabricMtu,
  },
  {
    name: 'trill_overloaded',
    type: 'gauge',
    help: "1 while the node is drained by its RBridge's `overload`.",
    read: ({ agent }) => agent.rbridge.config.overload,
  },
];
