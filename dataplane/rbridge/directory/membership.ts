import type { Nickname, SystemId } from '../../wire/ids.ts';
import type { DataLabel } from '../../wire/label.ts';
import type { Topology } from '../topology/topology.ts';

/** Who is in a label, among the RBridges that data can reach (RFC 7357 §2.2). */
export interface Membership {
  /** Those that run its ESADI, this one included, each with a nickname that it holds. */
  readonly participants: ReadonlyMap<SystemId, Nickname>;
  /** How many have stations in it and announce none, so that no directory of it can be complete. */
  readonly outsiders: number;
  /** Those whose agents are down. What they have issued stands, and they can change none of it. */
  readonly frozen: ReadonlySet<SystemId>;
}

/** An RBridge's part in a label, from the least. */
const [HAS_STATIONS, ANNOUNCES] = [1, 2];

export function membershipOf(
  label: DataLabel,
  { routes, holders, graph }: Topology,
  frozen: ReadonlySet<SystemId>,
): Membership {
  const parts = graph.wants.map((want): number => {
    if ('mac' in want || label < want.first || want.last < label) return 0;
    return want.esadi ? ANNOUNCES : HAS_STATIONS;
  });
  const participants = new Map<SystemId, Nickname>();
  let outsiders = 0;
  for (const vertex of routes.reached) {
    const part = vertex.wants.reduce((most, want) => Math.max(most, parts[want] ?? 0), 0);
    // Our own LSP may be a moment behind us.
    if (vertex === graph.self || part === ANNOUNCES) {
      const held = vertex.node.nicknames.find(({ nickname }) => holders.get(nickname)?.vertex === vertex);
      if (held) participants.set(vertex.node.system, held.nickname);
    } else if (part === HAS_STATIONS) outsiders++;
  }
  return { participants, outsiders, frozen };
}
