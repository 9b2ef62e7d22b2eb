// Everything that ESADI says of one label's addresses, and which of it holds.
import { createHash } from 'node:crypto';
import type { InterfaceEntry } from '../../wire/ia/entries.ts';
import { compareIds, type LspId, type Mac, type Nickname, type SystemId } from '../../wire/ids.ts';

/** An RBridge whose ESADI-LSPs we hold. */
export interface Claimant {
  readonly system: SystemId;
  /** Absent while it is not a neighbour, when what it says is ignored (RFC 8171 §2.5). */
  nickname: Nickname | undefined;
  pushPriority: number;
  readonly fragments: Map<LspId, readonly Claim[]>;
}

export interface Claim extends InterfaceEntry {
  readonly claimant: Claimant;
}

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

export function nicknameOf({ nickname, claimant }: Claim): Nickname {
  return nickname || (claimant.nickname as Nickname);
}

/** RFC 8171 §2.5: confidence first, then a directory before an announcement, then the server's priority. */
function byAuthority(a: Claim, b: Claim): number {
  const strength = b.confidence - a.confidence || Number(b.directory) - Number(a.directory);
  if (strength !== 0 || !a.directory) return strength;
  return (
    b.claimant.pushPriority - a.claimant.pushPriority || compareIds(b.claimant.system, a.claimant.system)
  );
}

/** Merges claims as they come and go. The work is in proportion to the change, and not to the directory. */
export class Claims {
  readonly stations = new Map<Mac, Placement>();
  readonly bindings = new Map<string, Claim>();
  readonly conflicts = new Map<string, Conflict>();
  /** Configured stations that only a server out of reach has pushed. The directory is missing them. */
  readonly orphans = new Set<Mac>();
  private readonly byAddress = new Map<string, readonly Claim[]>();
  private readonly dirtyMacs = new Set<Mac>();
  private readonly dirtyIps = new Set<string>();

  constructor(
    private readonly self: SystemId,
    /** Infinity for an RBridge that cannot be reached. */
    private readonly costTo: (nickname: Nickname) => number,
  ) {}

  replace(claimant: Claimant, fragment: LspId, entries: readonly InterfaceEntry[]): void {
    for (const claim of claimant.fragments.get(fragment) ?? []) {
      this.reindex(claim, (others) => others.filter((other) => other !== claim));
    }
    const claims = entries.map((entry): Claim => ({ ...entry, claimant }));
    for (const claim of claims) this.reindex(claim, (others) => others.concat(claim));
    if (claims.length > 0) claimant.fragments.set(fragment, claims);
    else claimant.fragments.delete(fragment);
  }

  /** Call when a claimant's nickname or priority has changed. */
  reconsider(claimant: Claimant): void {
    for (const claims of claimant.fragments.values()) for (const claim of claims) this.touch(claim);
  }

  /** Call when the topology has changed, since distance settles some conflicts. */
  reconsiderConflicts(): void {
    for (const { winner } of this.conflicts.values()) this.touch(winner);
  }

  /** Brings `stations`, `bindings` and `conflicts` up to date, and says what is different. */
  resolve(): Changes {
    const conflicts: Conflict[] = [];
    const macs = [...this.dirtyMacs].filter((mac) => this.place(mac, conflicts));
    const ips = new Map<string, Mac | undefined>();
    for (const ip of this.dirtyIps) {
      const before = this.bindings.get(ip)?.mac;
      if (this.bind(ip, conflicts)) ips.set(ip, before);
    }
    this.dirtyMacs.clear();
    this.dirtyIps.clear();
    return { macs, ips, conflicts };
  }

  private touch({ mac, ips }: Claim): void {
    this.dirtyMacs.add(mac);
    for (const ip of ips) this.dirtyIps.add(ip);
  }

  private reindex(claim: Claim, change: (others: readonly Claim[]) => readonly Claim[]): void {
    this.touch(claim);
    for (const address of [claim.mac, ...claim.ips]) {
      const claims = change(this.byAddress.get(address) ?? []);
      if (claims.length > 0) this.byAddress.set(address, claims);
      else this.byAddress.delete(address);
    }
  }

  private inForce(address: string): Claim[] {
    return this.byAddress.get(address)?.filter(({ claimant }) => claimant.nickname !== undefined) ?? [];
  }

  private place(mac: Mac, news: Conflict[]): boolean {
    const lost = (claim: Claim): number => Number(this.costTo(nicknameOf(claim)) === Infinity);
    const claims = this.inForce(mac).sort(
      (a, b) => lost(a) - lost(b) || byAuthority(a, b) || this.byNearness(a, b),
    );
    const [claim] = claims;
    const before = this.stations.get(mac);
    if (!claim && this.byAddress.get(mac)?.some(({ directory }) => directory)) this.orphans.add(mac);
    else this.orphans.delete(mac);
    if (!claim) {
      this.conflicts.delete(mac);
      return this.stations.delete(mac);
    }
    const nickname = nicknameOf(claim);
    // Weaker claims that agree may know more: a pod's own announcement has its port and its addresses.
    const agreeing = claims.filter((each) => nicknameOf(each) === nickname);
    const port = agreeing.find((each) => each.port !== undefined)?.port;
    const ipv4 = agreeing.flatMap(({ ips }) => ips).find((ip) => !ip.includes(':'));
    const loser = claims.find((each) => nicknameOf(each) !== nickname || (each.port ?? port) !== port);
    this.noteConflict(mac, claim, loser, news);
    this.stations.set(mac, { claim, nickname, port, ipv4 });
    const same = before?.nickname === nickname && before.port === port && before.ipv4 === ipv4;
    return !same || before.claim.confidence !== claim.confidence;
  }

  /** A tie goes to the higher MAC, so that every RBridge gives the same answer. */
  private bind(ip: string, news: Conflict[]): boolean {
    const claims = this.inForce(ip).sort((a, b) => byAuthority(a, b) || compareIds(b.mac, a.mac));
    const [claim] = claims;
    const before = this.bindings.get(ip);
    if (!claim) {
      this.conflicts.delete(ip);
      return this.bindings.delete(ip);
    }
    this.noteConflict(
      ip,
      claim,
      claims.find(({ mac }) => mac !== claim.mac),
      news,
    );
    this.bindings.set(ip, claim);
    return before?.mac !== claim.mac || before.confidence !== claim.confidence;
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
    if (!loser) return void this.conflicts.delete(address);
    const conflict = { address, winner, loser };
    if (!this.conflicts.has(address)) news.push(conflict);
    this.conflicts.set(address, conflict);
  }
}
