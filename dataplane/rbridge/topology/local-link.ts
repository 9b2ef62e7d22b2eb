import type { IsisId, Mac, PortId, SystemId } from '../../wire/ids.ts';

/** One of this RBridge's own links: an edge of the graph, tied to the port that realises it. */
export interface LocalLink {
  readonly port: PortId;
  /** A neighbour, or the pseudonode of the port's LAN. */
  readonly to: IsisId;
  readonly cost: number;
  readonly mtu: number | undefined;
  /** The RBridges that the link leads to, with the addresses of their ports on it. */
  readonly peers: ReadonlyMap<SystemId, readonly Mac[]>;
  /** Where to send for a member of the LAN that this port cannot reach itself: the DRB. */
  readonly relay: Mac | undefined;
  /** Among parallel links, both ends put the trees on the highest (RFC 6325 §4.5.2, item 3). */
  readonly preference: string;
}

export type LocalLinks = ReadonlyMap<IsisId, readonly LocalLink[]>;

export function groupByFarEnd(links: readonly LocalLink[]): LocalLinks {
  const groups = new Map<IsisId, LocalLink[]>();
  for (const link of links) groups.set(link.to, [...(groups.get(link.to) ?? []), link]);
  return groups;
}

/** The parallel links that an LSP reports as one, at their common cost (RFC 7177 §3.5). */
export function cheapest(links: readonly LocalLink[]): LocalLink[] {
  const cost = Math.min(...links.map((link) => link.cost));
  return links.filter((link) => link.cost === cost);
}

export function smallestMtu(mtus: Iterable<number | undefined>): number | undefined {
  let smallest: number | undefined;
  for (const mtu of mtus) if (mtu !== undefined) smallest = Math.min(mtu, smallest ?? mtu);
  return smallest;
}
