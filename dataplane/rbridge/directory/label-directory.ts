import type { InterfaceEntry } from '../../wire/ia/entries.ts';
import { NO_NICKNAME, systemOf, type LspId, type Mac, type Nickname, type SystemId } from '../../wire/ids.ts';
import type { DataLabel } from '../../wire/label.ts';
import type { Lsp } from '../../wire/pdu.ts';
import { ESADI_DEFAULTS } from '../../wire/tlv/geninfo.ts';
import { Backoff, SECOND, Timer } from '../clock.ts';
import { Patience } from '../patience.ts';
import type { Claimant } from './claim-rows.ts';
import { Claims, type Changes } from './claims.ts';
import { entriesIn } from './esadi-lsp.ts';
import { Esadi, type EsadiHost } from './esadi.ts';
import type { Membership } from './membership.ts';
import { PUSH_TIMER, PushStateMachine, type PushCondition } from './push-state.ts';
import { NO_ENTRIES, PushedEntries } from './pushed-entries.ts';
import { Rest } from './rest.ts';
import { ANNOUNCED_CONFIDENCE, type DirectoryWish, type LocalStation } from './wish.ts';

/** PushDirServers: with two copies, the loss of a server loses no entry (RFC 8171 §2.2). */
const COPIES = 2;
/** More than any PushDirPriority, so that a running server's edits outrank what a stopped one has left. */
const FROZEN_HANDICAP = 256;
/** How long a newcomer waits for the label's database before it acts on what it has. */
const JOINING = SECOND;
/** After a restart it waits while LSPs keep coming, since what the last run left is still in force. */
const RESUMING = { quiet: 2 * SECOND, longest: 30 * SECOND };

export interface LabelHost extends EsadiHost {
  nicknameOfNode(name: string): Nickname | undefined;
  costTo(nickname: Nickname): number;
  /** Called after every review, whether or not anything changed. */
  reviewed(directory: LabelDirectory, changes: Changes): void;
  notify(label: DataLabel, entries: readonly InterfaceEntry[]): void;
  /** Has the label's RBridges forget where they learned that these MACs were: here, or at `former`. */
  flush(label: DataLabel, macs: readonly Mac[], former?: Nickname): void;
}

/** A configured entry goes by its name, which has no space. */
function keyOf(announced: Mac): string {
  return ` ${announced}`;
}

/** One label's directory at one RBridge: what it announces, what it serves, and what it believes. */
export class LabelDirectory {
  readonly esadi: Esadi;
  readonly claims: Claims;
  readonly server: PushStateMachine;
  readonly pushed = new PushedEntries((name, entry) => this.esadi.put(name, entry));
  wish: DirectoryWish = { stations: [], complete: false };
  membership: Membership = { participants: new Map(), outsiders: 0, frozen: new Set() };
  /** Whether what the directory lacks can be taken not to exist. */
  complete = false;
  /** It has not yet had the label's database, nor waited long for it. */
  joining = true;
  /** Its LSPs and the kernel's entries are the last run's, and stay so until it can make the same again. */
  resuming: boolean;
  private readonly startedAt: number;
  private readonly claimants = new Map<SystemId, Claimant>();
  /** When each participant last became reachable. */
  readonly since = new Map<SystemId, number>();
  private readonly reviewing: Backoff;
  private readonly pushRest: Rest;
  private readonly patience: Patience;
  private readonly connectedLongEnough: Timer;

  constructor(
    readonly label: DataLabel,
    private readonly host: LabelHost,
    private readonly firstSequence: number,
    resuming: boolean,
  ) {
    const { clock } = host;
    this.resuming = resuming;
    this.startedAt = clock.now;
    const review = (): void => this.reviewing.request();
    this.reviewing = new Backoff(clock, { shortest: 1, longest: 8 }, () => this.review());
    this.pushRest = new Rest(clock, review);
    this.patience = new Patience(clock, review);
    this.patience.start(resuming ? RESUMING.quiet : JOINING);
    this.connectedLongEnough = new Timer(clock, review);
    this.server = new PushStateMachine(clock, review);
    this.claims = new Claims(host.system, (nickname) => host.costTo(nickname));
    this.esadi = new Esadi(label, host, (id, lsp) => this.lspChanged(id, lsp), review);
    if (!resuming) this.esadi.start(firstSequence);
  }

  get settled(): boolean {
    return this.upToDate && this.esadi.flooding.idle;
  }

  /** `claims` has all that the neighbours have issued, and all that this RBridge is to. */
  get upToDate(): boolean {
    const { synchronized, flooding } = this.esadi;
    const busy = this.resuming || this.reviewing.pending || this.pushRest.running;
    return synchronized && flooding.originator.idle && !busy;
  }

  /** How many entries this server stands by with that no active server has pushed. */
  get unpushed(): number {
    if (this.server.state !== 'stand-by' || !this.complete) return 0;
    return [...(this.wish.server?.entries.values() ?? [])].filter(({ mac }) => !this.claims.stations.has(mac))
      .length;
  }

  configure(wish: DirectoryWish): void {
    const before = new Map(this.wish.stations.map((station) => [station.mac, station]));
    this.wish = wish;
    if (this.resuming && this.joining) return this.reviewing.request();
    for (const station of wish.stations) {
      const old = before.get(station.mac);
      before.delete(station.mac);
      if (JSON.stringify(old) !== JSON.stringify(station)) this.announce(station, !old);
    }
    for (const mac of before.keys()) this.esadi.put(keyOf(mac), undefined);
    if (before.size > 0) this.host.flush(this.label, [...before.keys()]);
    this.publish();
    this.reviewing.request();
  }

  setMembership(membership: Membership): void {
    const { participants } = (this.membership = membership);
    for (const system of this.since.keys()) if (!participants.has(system)) this.since.delete(system);
    for (const system of participants.keys())
      if (!this.since.has(system)) this.since.set(system, this.resuming ? -Infinity : this.host.clock.now);
    this.esadi.setNeighbors(
      new Set([...participants.keys()].filter((system) => system !== this.host.system)),
      membership.frozen,
    );
    this.claims.reconsiderConflicts();
    this.reviewing.request();
  }

  /** Returns the sequence number from which a later instance should start. */
  close(): number {
    this.configure({ stations: [], complete: false });
    if (this.resuming) this.esadi.start(this.firstSequence);
    const sequence = this.esadi.close();
    this.reviewing.cancel();
    for (const timer of [this.patience, this.pushRest, this.connectedLongEnough]) timer.stop();
    this.server.close();
    return sequence;
  }

  private announce({ mac, ips, port }: LocalStation, arrived: boolean): void {
    const header = { nickname: NO_NICKNAME, confidence: ANNOUNCED_CONFIDENCE, directory: false, local: true };
    this.esadi.put(keyOf(mac), { mac, ips, port, ...header });
    const former = this.claims.stations.get(mac)?.nickname;
    const moved =
      arrived && former !== undefined && former !== this.membership.participants.get(this.host.system);
    if (moved) this.host.flush(this.label, [mac], former);
  }

  private publish(): void {
    const pushPriority = this.wish.server?.priority ?? ESADI_DEFAULTS.pushPriority;
    this.esadi.publish({ pushStatus: this.server.status, pushPriority });
  }

  private lspChanged(id: LspId, lsp: Lsp | undefined): void {
    const system = systemOf(id);
    const claimant = this.claimants.get(system) ?? { system, ...this.standingOf(system) };
    if (this.claims.replace(claimant, id, lsp ? entriesIn(lsp.tlvs) : []))
      this.claimants.set(system, claimant);
    else this.claimants.delete(system);
    if (this.resuming && this.host.clock.now - this.startedAt < RESUMING.longest)
      this.patience.start(RESUMING.quiet);
    this.reviewing.request();
  }

  private standingOf(system: SystemId): Pick<Claimant, 'nickname' | 'pushPriority'> {
    const { pushPriority } = this.esadi.parameters.get(system) ?? ESADI_DEFAULTS;
    const { participants, frozen } = this.membership;
    return {
      nickname: participants.get(system),
      pushPriority: pushPriority - (frozen.has(system) ? FROZEN_HANDICAP : 0),
    };
  }

  private review(): void {
    const { synchronized } = this.esadi;
    if (this.joining && (synchronized || !this.patience.running)) this.joined();
    for (const claimant of this.claimants.values()) {
      const standing = this.standingOf(claimant.system);
      if (standing.nickname === claimant.nickname && standing.pushPriority === claimant.pushPriority)
        continue;
      this.claims.reconsider(Object.assign(claimant, standing));
    }
    if (!this.resuming || !this.joining) this.serve();
    const changes = this.claims.resolve();
    const nothingMissing = synchronized && this.membership.outsiders === 0 && this.claims.orphans.size === 0;
    if (this.claims.busy) this.reviewing.request();
    // A backlog keeps a label from becoming complete, and does not make a complete one flood.
    const caughtUp = this.complete || !this.claims.busy;
    this.complete = this.wish.complete && nothingMissing && caughtUp && this.hasCompleteServer();
    if (this.resuming && !this.joining && !this.pushed.busy && !this.claims.busy) {
      this.resuming = false;
      this.esadi.start(this.firstSequence);
    }
    this.host.reviewed(this, changes);
  }

  private joined(): void {
    this.joining = false;
    if (!this.resuming) return;
    for (const station of this.wish.stations) this.announce(station, false);
    const before = this.esadi.parameters.get(this.host.system);
    if (before && this.wish.server) this.server.resume(before.pushStatus);
  }

  private serve(): void {
    this.server.meet(this.pushCondition());
    if (this.pushRest.running) return this.publish();
    // A server that is being shut down has no entries of its own any more, and keeps pushing the last ones.
    const entries = this.server.pushing ? (this.wish.server?.entries ?? this.pushed.entries) : NO_ENTRIES;
    const notices = this.pushed.update(entries, (node) => this.host.nicknameOfNode(node));
    // Whether a backlog remains is part of the condition.
    this.server.meet(this.pushCondition());
    this.publish();
    if (this.pushed.busy) this.pushRest.start();
    if (notices.length > 0 && !this.resuming) this.host.notify(this.label, notices);
  }

  /** RFC 8171 §2.3.2 */
  private pushCondition(): PushCondition {
    const { server, complete } = this.wish;
    if (!server) return 'shut down';
    const ahead = [...this.esadi.parameters].filter(([system, { pushStatus, pushPriority }]) => {
      const outranks = (pushPriority - server.priority || Number(system > this.host.system)) > 0;
      return outranks && pushStatus !== 'none' && this.esadi.hasNeighbor(system);
    });
    const served = ahead.length >= COPIES && ahead.some(([system]) => !this.membership.frozen.has(system));
    if (this.joining || served) return 'stand by';
    // PushDirTimer runs from when the last entry went out. Later changes do not undo completeness.
    const filling = this.pushed.busy && this.server.state !== 'complete';
    return complete && !filling ? 'activate complete' : 'activate';
  }

  /** RFC 8171 §2.5 */
  private hasCompleteServer(): boolean {
    let wait = Infinity;
    for (const [system, since] of this.since) {
      if (this.esadi.parameters.get(system)?.pushStatus !== 'complete') continue;
      wait = Math.min(wait, since + PUSH_TIMER - this.host.clock.now);
    }
    if (wait > 0 && wait < Infinity) this.connectedLongEnough.start(Math.ceil(wait));
    return wait <= 0;
  }
}
