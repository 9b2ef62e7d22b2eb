import { systemOf, type Nickname, type SystemId } from '../../wire/ids.ts';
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

export function membershipOf(
  label: DataLabel,
  { routes, holders, graph }: Topology,
  frozen: ReadonlySet<SystemId>,
): Membership {
  const participants = new Map<SystemId, Nickname>();
  let outsiders = 0;
  for (const vertex of routes.keys()) {
    const { id, interests, nicknames } = vertex.node;
    const interest = interests.filter(({ first, last }) => first <= label && label <= last);
    // Our own LSP may be a moment behind us.
    if (vertex === graph.self || interest.some(({ esadi }) => esadi)) {
      const held = nicknames.find(({ nickname }) => holders.get(nickname)?.vertex === vertex);
      if (held) participants.set(systemOf(id), held.nickname);
    } else if (interest.length > 0) outsiders++;
  }
  return { participants, outsiders, frozen };
}
