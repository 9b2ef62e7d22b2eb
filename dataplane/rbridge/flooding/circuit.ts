import { systemOf, type LspId } from '../../wire/ids.ts';
import { withLifetime } from '../../wire/lsp-bytes.ts';
import type { LspEntry } from '../../wire/tlv/types.ts';
import { SECOND, Timer } from '../clock.ts';
import { Backlog } from './backlog.ts';
import type { Database } from './database.ts';
import type { Medium, Scope } from './scope.ts';
import { completeSnps, partialSnps } from './sequence-numbers.ts';

/** LSPs leave in bursts, so that a large database does not overrun a neighbour's receive buffer. */
const BURST = { size: 32, gap: 4 };
const RETRANSMISSION = SECOND;
const PSNP_DELAY = 10;
/** CSNPs come quickly after a neighbour appears, and then slow to their steady interval. */
export const CSNP_INTERVAL = { first: 30, growth: 3, steady: 10 * SECOND };
/** How long the RBridges of a LAN spread out a reply that any one of them could give. */
const SPREAD = { perNeighbor: 20, most: SECOND };
/** Past `few` neighbours, how long the others leave an LSP for its originator to send. */
const DEFERENCE = { few: 8, perNeighbor: 100, most: 4 * SECOND };

/** What one scope has yet to send on one link: the SRM and SSN flags of RFC 1142 §7.3.15. */
export class Circuit {
  /** SRM flags, each with the time at which to send. */
  private readonly toSend = new Map<LspId, number>();
  /** SSN flags, each with the entry to report if the database has none. */
  private readonly toReport = new Map<LspId, LspEntry>();
  /** LSPs that a neighbour has, each with the time at which we last asked for it. */
  private readonly wanted = new Map<LspId, number>();
  private readonly backlog: Backlog;
  private comparedAt = -Infinity;
  private sentCsnpAt = -Infinity;
  private readonly lspTimer: Timer;
  private readonly psnpTimer: Timer;
  private readonly csnpTimer: Timer;
  private csnpInterval = CSNP_INTERVAL.first;
  private nextBurst = -Infinity;

  constructor(
    readonly medium: Medium,
    private readonly scope: Scope,
    private readonly database: Database,
  ) {
    this.backlog = new Backlog(scope.clock, medium.readingTime ?? 0);
    this.lspTimer = new Timer(scope.clock, () => this.sendLsps());
    this.psnpTimer = new Timer(scope.clock, () => this.sendPsnps());
    this.csnpTimer = new Timer(scope.clock, () => this.sendCsnps());
  }

  get idle(): boolean {
    return this.toSend.size === 0 && this.toReport.size === 0;
  }

  /** CSNPs have crossed the link, and all that they showed to be missing here has come. */
  get synchronized(): boolean {
    return this.comparedAt > -Infinity && this.wanted.size === 0;
  }

  /** The last CSNP of a set has been taken in. What no CSNP has listed for a long time is wanted no more. */
  compared(): void {
    const { now } = this.scope.clock;
    for (const [id, asked] of this.wanted) if (now - asked > 3 * CSNP_INTERVAL.steady) this.wanted.delete(id);
    this.comparedAt = now;
    this.medium.compared?.();
  }

  /** Call when a neighbour appears, or when this RBridge becomes the designated one. */
  synchronize(): void {
    this.csnpInterval = CSNP_INTERVAL.first;
    this.csnpTimer.within(this.csnpInterval + this.spread() / 4);
  }

  /** Sends an LSP that is news. An originator that is on this LAN has most likely sent it here itself. */
  flood(id: LspId): void {
    this.send(id, this.medium.hasNeighbor(systemOf(id)) ? this.spread() : 0);
  }

  /**
   * Sends an LSP that a neighbour lacks. The whole LAN heard that, so the others wait to see who answers, and
   * the longer for each LSP that is to go before it. Returns false if it is on its way already.
   */
  offer(id: LspId): boolean {
    if (this.backlog.has(id)) return false;
    const ours = this.medium.designated || systemOf(id) === this.scope.system;
    const queued = this.toSend.size * (this.medium.readingTime ?? 0);
    this.send(id, ours ? 0 : this.deference(id) + this.spread() + queued);
    return true;
  }

  /** A neighbour lists the version that we hold, which may have come by another link. */
  caughtUp(id: LspId): void {
    this.wanted.delete(id);
  }

  /** The neighbour has acknowledged the version that we hold. */
  delivered(id: LspId): void {
    this.toSend.delete(id);
  }

  /** The version that we hold has just crossed the link, so it need be neither sent nor asked for. */
  acknowledge(entry: LspEntry): void {
    this.toSend.delete(entry.id);
    this.wanted.delete(entry.id);
    this.backlog.add(entry.id);
    if (this.medium.pointToPoint) this.report(entry);
    else this.toReport.delete(entry.id);
  }

  request(entry: LspEntry): void {
    if (this.medium.pointToPoint) this.toSend.delete(entry.id);
    this.wanted.set(entry.id, this.scope.clock.now);
    this.report({ ...entry, sequence: 0 });
  }

  /** Forgets everything, for a link that has lost its last neighbour. */
  clear(): void {
    this.toSend.clear();
    this.toReport.clear();
    this.wanted.clear();
    this.comparedAt = this.sentCsnpAt = -Infinity;
    for (const timer of [this.lspTimer, this.psnpTimer, this.csnpTimer]) timer.stop();
  }

  /** A random wait, so that the RBridges of a large LAN do not all speak at once. */
  spread(): number {
    const others = Math.max(0, this.medium.neighborCount - 1);
    return Math.min(SPREAD.most, others * SPREAD.perNeighbor) * (0.1 + 0.9 * this.scope.clock.random());
  }

  send(id: LspId, delay: number): void {
    if (this.medium.neighborCount === 0) return;
    const { now } = this.scope.clock;
    this.toReport.delete(id);
    this.toSend.set(id, Math.min(now + delay, this.toSend.get(id) ?? Infinity));
    this.lspTimer.within(Math.max(delay, this.nextBurst - now));
  }

  /** A crowd that is behind with its frames would not hear the first answer within `spread`, and all would give one. */
  private deference(id: LspId): number {
    const originator = systemOf(id);
    // A DRB that has restarted lacks its own LSPs, and must have them back before it resumes.
    if (!this.medium.hasNeighbor(originator) || this.medium.resumesAsDrb?.(originator)) return 0;
    const crowd = this.medium.neighborCount - DEFERENCE.few;
    return Math.min(DEFERENCE.most, Math.max(0, crowd) * DEFERENCE.perNeighbor);
  }

  private report(entry: LspEntry): void {
    this.toReport.set(entry.id, entry);
    this.psnpTimer.within(PSNP_DELAY + this.spread() / 4);
  }

  private sendLsps(): void {
    const { now } = this.scope.clock;
    let sent = 0;
    for (const [id, due] of this.toSend) {
      if (due > now) {
        this.lspTimer.within(due - now);
        continue;
      }
      if (sent++ === BURST.size) {
        this.nextBurst = now + BURST.gap;
        return this.lspTimer.start(BURST.gap);
      }
      const lsp = this.database.get(id);
      const went = lsp && this.medium.multicast(withLifetime(lsp.bytes, this.database.entryOf(lsp).lifetime));
      if (went) this.backlog.add(id);
      if (went && this.medium.pointToPoint) {
        this.toSend.set(id, now + RETRANSMISSION);
        this.lspTimer.within(RETRANSMISSION);
      } else this.toSend.delete(id);
    }
  }

  private sendPsnps(): void {
    const entries = [...this.toReport.values()].map((entry) => {
      const held = this.database.get(entry.id);
      return held ? this.database.entryOf(held) : entry;
    });
    this.toReport.clear();
    if (entries.length > 0) for (const pdu of partialSnps(this.scope, entries)) this.medium.multicast(pdu);
  }

  private sendCsnps(): void {
    const { medium, database, scope } = this;
    this.csnpInterval = Math.min(CSNP_INTERVAL.steady, this.csnpInterval * CSNP_INTERVAL.growth);
    this.csnpTimer.start(scope.clock.jitter(this.csnpInterval));
    const overdue =
      scope.clock.now - Math.max(this.comparedAt, this.sentCsnpAt) > (medium.csnpPatience ?? Infinity);
    if (medium.neighborCount === 0 || !(medium.pointToPoint || medium.designated || medium.deputy || overdue))
      return;
    this.sentCsnpAt = scope.clock.now;
    // With no deputy the designated RBridge hears no CSNP. Its own has the others send whatever it lacks.
    if (medium.designated && medium.deputy === undefined) this.compared();
    const entries = database.sorted().map((lsp) => database.entryOf(lsp));
    for (const pdu of completeSnps(scope, entries)) medium.multicast(pdu);
  }
}
