// Everything that ESADI says of one label's addresses, and which of it holds.
import { createHash } from 'node:crypto';
import type { InterfaceEntry } from '../../wire/ia/entries.ts';
import { compareIds, type LspId, type Mac, type Nickname, type SystemId } from '../../wire/ids.ts';
import { formatIpv4Number } from '../../wire/ip-address.ts';
import { IP_SPELLING, MAC_SPELLING } from '../../wire/address-rows.ts';
import { ClaimIndex, FIRST_OWN_FIELD, NO_LINKS, type Bundle, type Resolved } from './claim-index.ts';
import { ClaimRows, NO_PORT, type Claim, type Claimant } from './claim-rows.ts';

export interface Placement {
  readonly claim: Claim;
  readonly nickname: Nickname;
  readonly port: number | undefined;
  readonly ipv4: string | undefined;
}

export interface Conflict {
  /** The MAC that is placed twice, or the IP address that is bound twice. */
  readonly address: string;
  readonly winner: Claim;
  readonly loser: Claim;
}

export interface Changes {
  readonly macs: readonly Mac[];
  /** Each with the MAC that it was bound to before. */
  readonly ips: ReadonlyMap<string, Mac | undefined>;
  readonly conflicts: readonly Conflict[];
}

/** The claims of one LSP. */
interface Fragment {
  macs: Bundle;
  ips: Bundle;
}

/** What a MAC's row keeps of its placement. */
const [NICKNAME, PORT, IPV4] = [FIRST_OWN_FIELD, FIRST_OWN_FIELD + 1, FIRST_OWN_FIELD + 2];

/** Addresses in one `resolve`, so that the loss of a large directory's server does not hold up Hellos. */
const BATCH = 3000;

export function nicknameOf({ nickname, claimant }: Claim): Nickname {
  return nickname || (claimant.nickname as Nickname);
}

/** An announcement that its RBridge would have withdrawn by now, if the station has moved. */
function isOutOfDate({ directory, claimant }: Claim): boolean {
  return !directory && claimant.pushPriority < 0;
}

/** RFC 8171 §2.5: confidence first, then a directory before an announcement, then the server's priority. */
function byAuthority(a: Claim, b: Claim): number {
  const strength = b.confidence - a.confidence || Number(b.directory) - Number(a.directory);
  if (strength !== 0) return strength;
  if (!a.directory) return Number(isOutOfDate(a)) - Number(isOutOfDate(b));
  return (
    b.claimant.pushPriority - a.claimant.pushPriority || compareIds(b.claimant.system, a.claimant.system)
  );
}

/** The best first. Nearly every address has one claim or two, for which `sort` costs more than all the rest. */
function inForce(all: readonly Claim[], compare: (a: Claim, b: Claim) => number): Claim[] {
  const claims = all.filter(({ claimant }) => claimant.nickname !== undefined);
  const [first, second, third] = claims;
  if (third) return claims.sort(compare);
  return first && second && compare(first, second) > 0 ? [second, first] : claims;
}

/** Merges claims as they come and go. The work is in proportion to the change, and not to the directory. */
export class Claims {
  readonly conflicts = new Map<string, Conflict>();
  /** The rows of configured stations that only a server out of reach has pushed. The directory is missing them. */
  readonly orphans = new Set<number>();
  private readonly rows = new ClaimRows();
  private readonly byMac = new ClaimIndex(this.rows, MAC_SPELLING, 3, (claim, row): Placement =>
    this.placementAt(claim, row),
  );
  private readonly byIp = new ClaimIndex(this.rows, IP_SPELLING, 0, (claim) => claim);
  private readonly fragments = new Map<Claimant, Map<LspId, Fragment>>();
  readonly stations: Resolved<Mac, Placement> = this.byMac;
  readonly bindings: Resolved<string, Claim> = this.byIp;

  constructor(
    private readonly self: SystemId,
    /** Infinity for an RBridge that cannot be reached. */
    private readonly costTo: (nickname: Nickname) => number,
  ) {}

  /** Whether `resolve` has more to do. */
  get busy(): boolean {
    return this.byMac.busy || this.byIp.busy;
  }

  /** Returns whether the claimant has any claim left. */
  replace(claimant: Claimant, id: LspId, entries: readonly InterfaceEntry[]): boolean {
    const fragments = this.fragments.get(claimant) ?? new Map<LspId, Fragment>();
    this.byMac.unlink(fragments.get(id)?.macs ?? NO_LINKS);
    this.byIp.unlink(fragments.get(id)?.ips ?? NO_LINKS);
    const fragment = { macs: NO_LINKS, ips: NO_LINKS };
    for (const entry of entries) {
      const claim = this.rows.add(entry, claimant);
      fragment.macs = this.byMac.link(fragment.macs, entry.mac, claim);
      for (const ip of entry.ips) fragment.ips = this.byIp.link(fragment.ips, ip, claim);
    }
    if (entries.length > 0) fragments.set(id, fragment);
    else fragments.delete(id);
    if (fragments.size > 0) this.fragments.set(claimant, fragments);
    else this.fragments.delete(claimant);
    return fragments.size > 0;
  }

  /** Call when a claimant's nickname or priority has changed. */
  reconsider(claimant: Claimant): void {
    for (const { macs, ips } of this.fragments.get(claimant)?.values() ?? []) {
      this.byMac.touchAll(macs);
      this.byIp.touchAll(ips);
    }
  }

  /** Call when the topology has changed, since distance settles where a MAC is. */
  reconsiderConflicts(): void {
    for (const { address, winner } of this.conflicts.values())
      if (address === winner.mac) this.byMac.touch(this.byMac.addresses.find(winner.mac));
  }

  /** Brings `stations`, `bindings` and `conflicts` up to date, and says what is different. */
  resolve(): Changes {
    const conflicts: Conflict[] = [];
    const macs: Mac[] = [];
    const ips = new Map<string, Mac | undefined>();
    let budget = BATCH;
    for (; budget > 0 && this.byMac.busy; budget--) this.place(this.byMac.take(), macs, conflicts);
    for (; budget > 0 && this.byIp.busy; budget--) this.bind(this.byIp.take(), ips, conflicts);
    return { macs, ips, conflicts };
  }

  private placementAt(claim: Claim, row: number): Placement {
    const { addresses } = this.byMac;
    const [port, ipv4] = [addresses.get(row, PORT), addresses.get(row, IPV4)];
    return {
      claim,
      nickname: addresses.get(row, NICKNAME) as Nickname,
      port: port === NO_PORT ? undefined : port,
      ipv4: ipv4 === 0 ? undefined : formatIpv4Number(ipv4),
    };
  }

  private place(row: number, changed: Mac[], news: Conflict[]): void {
    const { byMac } = this;
    const [mac, all, before] = [byMac.addresses.addressOf(row), byMac.claimsTo(row), byMac.at(row)];
    const claims = inForce(all, (a, b) => this.byReach(a, b) || byAuthority(a, b) || this.byNearness(a, b));
    const [claim] = claims;
    if (!claim && all.some(({ directory }) => directory)) this.orphans.add(row);
    else this.orphans.delete(row);
    if (!claim) {
      this.conflicts.delete(mac);
      if (before) changed.push(mac);
      return byMac.settle(row, undefined);
    }
    const nickname = nicknameOf(claim);
    // Weaker claims that agree may know more: a pod's own announcement has its port and its addresses.
    const agreeing = claims.filter((each) => nicknameOf(each) === nickname);
    const port = agreeing.find((each) => each.port !== undefined)?.port;
    const ipv4 = agreeing.find((each) => each.ipv4 !== 0)?.ipv4 ?? 0;
    const loser = claims.find((each) => nicknameOf(each) !== nickname || (each.port ?? port) !== port);
    this.noteConflict(mac, claim, loser, news);
    const same =
      before?.nickname === nickname && before.port === port && byMac.addresses.get(row, IPV4) === ipv4;
    if (!same || before.claim.confidence !== claim.confidence) changed.push(mac);
    byMac.addresses.set(row, NICKNAME, nickname);
    byMac.addresses.set(row, PORT, port ?? NO_PORT);
    byMac.addresses.set(row, IPV4, ipv4);
    byMac.settle(row, claim);
  }

  /** A tie goes to the higher MAC, so that every RBridge gives the same answer. */
  private bind(row: number, changed: Map<string, Mac | undefined>, news: Conflict[]): void {
    const { byIp } = this;
    const [ip, before] = [byIp.addresses.addressOf(row), byIp.at(row)];
    const claims = inForce(byIp.claimsTo(row), (a, b) => byAuthority(a, b) || compareIds(b.mac, a.mac));
    const [claim] = claims;
    if (before?.mac !== claim?.mac || before?.confidence !== claim?.confidence) changed.set(ip, before?.mac);
    if (claim)
      this.noteConflict(
        ip,
        claim,
        claims.find(({ mac }) => mac !== claim.mac),
        news,
      );
    else this.conflicts.delete(ip);
    byIp.settle(row, claim);
  }

  private byReach(a: Claim, b: Claim): number {
    const lost = (claim: Claim): number => Number(this.costTo(nicknameOf(claim)) === Infinity);
    return nicknameOf(a) === nicknameOf(b) ? 0 : lost(a) - lost(b);
  }

  /** RFC 7357 §5.3, strategy 1: the least cost, and then a choice that differs between ingress RBridges. */
  private byNearness(a: Claim, b: Claim): number {
    const [first, second] = [nicknameOf(a), nicknameOf(b)];
    if (first === second) return 0;
    const lot = (nickname: Nickname): string =>
      createHash('sha256').update(`${this.self} ${a.mac} ${nickname}`).digest('hex');
    return this.costTo(first) - this.costTo(second) || compareIds(lot(first), lot(second));
  }

  private noteConflict(address: string, winner: Claim, loser: Claim | undefined, news: Conflict[]): void {
    if (!loser || (isOutOfDate(loser) && !isOutOfDate(winner))) return void this.conflicts.delete(address);
    const conflict = { address, winner, loser };
    if (!this.conflicts.has(address)) news.push(conflict);
    this.conflicts.set(address, conflict);
  }
}
