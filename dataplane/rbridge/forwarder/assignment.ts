// How a DRB chooses forwarders, which RFC 8139 §2.1 leaves open.
import type { SystemId } from '../../wire/ids.ts';

export interface Candidate {
  readonly system: SystemId;
  readonly hostname: string | undefined;
  readonly enabled: ReadonlySet<number>;
  /** It gets a VLAN only if nobody with a lower number can have it. */
  readonly reluctance: number;
  /** The most VLANs that it can be told of. */
  readonly capacity: number;
}

export interface Circumstances {
  /** In the order that breaks ties. */
  readonly candidates: readonly Candidate[];
  /** By VLAN, hostnames from the most preferred on. */
  readonly preferences: ReadonlyMap<number, readonly string[]>;
  readonly present: ReadonlyMap<number, SystemId>;
  /** The LAN maps VLANs to each other, so one RBridge must have them all (§2.5, RFC 6325 §4.4.5). */
  readonly single: boolean;
}

interface Share {
  readonly candidate: Candidate;
  readonly preferred: number[];
  readonly spread: Set<number>;
}

/** A preferred forwarder gets its VLANs. The others stay where they are, unless moving one evens out the shares. */
export function assignForwarders(circumstances: Circumstances): Map<number, SystemId> {
  const { candidates, preferences, present } = circumstances;
  if (circumstances.single) return assignToOne(circumstances);
  const shares = candidates.map((candidate): Share => ({ candidate, preferred: [], spread: new Set() }));
  const hasRoom = (share: Share): boolean => load(share) < share.candidate.capacity;

  const free = new Map<number, Share[]>();
  for (const [vlan, able] of eligible(shares)) {
    const [favorite] = (preferences.get(vlan) ?? []).flatMap((name) =>
      able.filter((share) => share.candidate.hostname === name && hasRoom(share)),
    );
    if (favorite) favorite.preferred.push(vlan);
    else free.set(vlan, able);
  }

  const holders = new Map<number, Share>();
  const give = (vlan: number, share: Share | undefined): void => {
    if (!share) return;
    holders.get(vlan)?.spread.delete(vlan);
    holders.set(vlan, share);
    share.spread.add(vlan);
  };
  const lightest = (able: readonly Share[]): Share | undefined =>
    able.reduce<Share | undefined>(
      (best, share) => (hasRoom(share) && (!best || isLighter(share, best)) ? share : best),
      undefined,
    );
  for (const [vlan, able] of free)
    give(
      vlan,
      able.find((share) => share.candidate.system === present.get(vlan) && hasRoom(share)),
    );
  for (const [vlan, able] of free) if (!holders.has(vlan)) give(vlan, lightest(able));

  // Taking from the largest share each time moves the fewest VLANs.
  const donors = new Set(shares);
  while (donors.size > 0) {
    const donor = [...donors].reduce((a, b) => (isLighter(a, b) ? b : a));
    const move = firstMove(donor, (vlan) => lightest(free.get(vlan) ?? []));
    if (move) give(...move);
    else donors.delete(donor);
  }
  return new Map(
    shares.flatMap(({ candidate, preferred, spread }) =>
      [...preferred, ...spread].map((vlan) => [vlan, candidate.system] as const),
    ),
  );
}

function load({ preferred, spread }: Share): number {
  return preferred.length + spread.size;
}

function isLighter(a: Share, b: Share): boolean {
  return (a.spread.size - b.spread.size || load(a) - load(b)) < 0;
}

function firstMove(donor: Share, takerOf: (vlan: number) => Share | undefined): [number, Share] | undefined {
  for (const vlan of donor.spread) {
    const taker = takerOf(vlan);
    if (taker && taker.spread.size + 1 < donor.spread.size) return [vlan, taker];
  }
  return undefined;
}

/** By VLAN, the least reluctant of those that have it enabled. */
function eligible(shares: readonly Share[]): Map<number, Share[]> {
  const able = new Map<number, Share[]>();
  for (const share of shares) {
    const { enabled, reluctance } = share.candidate;
    for (const vlan of enabled) {
      const others = able.get(vlan);
      const least = others?.[0]?.candidate.reluctance ?? Infinity;
      if (reluctance < least) able.set(vlan, [share]);
      else if (reluctance === least) others?.push(share);
    }
  }
  return able;
}

function assignToOne({ candidates, preferences, present }: Circumstances): Map<number, SystemId> {
  const favorites = [...preferences.values()].map(([first]) => first);
  const holders = [...present.values()];
  const merits = ({ system, hostname, enabled, reluctance, capacity }: Candidate): number[] => [
    Math.min(enabled.size, capacity),
    -reluctance,
    favorites.filter((name) => name !== undefined && name === hostname).length,
    holders.filter((holder) => holder === system).length,
  ];
  const [best] = candidates
    .map((candidate) => ({ ...candidate, merits: merits(candidate) }))
    .sort((a, b) => b.merits.map((merit, index) => merit - (a.merits[index] ?? 0)).find(Boolean) ?? 0);
  return new Map(best && [...best.enabled].slice(0, best.capacity).map((vlan) => [vlan, best.system]));
}
