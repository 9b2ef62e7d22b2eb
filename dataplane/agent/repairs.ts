import type { Logger } from 'pino';
import { REPAIR_KINDS, type OnRepair, type RepairKind } from './datapath/finding.ts';

/** A flushed map is thousands of repairs. */
const LOGGED_PER_SECOND = 20;

/** Logs and counts what the agent has put right. */
export class Repairs {
  readonly counts = Object.fromEntries(REPAIR_KINDS.map((kind) => [kind, 0])) as Record<RepairKind, number>;
  private readonly logged = new Map<RepairKind, number>();
  private second = 0;

  constructor(private readonly log: Logger) {}

  readonly record: OnRepair = (kind, what) => {
    const count = ++this.counts[kind];
    const second = Math.floor(performance.now() / 1000);
    if (second !== this.second) this.logged.clear();
    this.second = second;
    const logged = this.logged.get(kind) ?? 0;
    this.logged.set(kind, logged + 1);
    if (logged < LOGGED_PER_SECOND) this.log.warn({ kind, count }, `repaired: ${what}`);
  };
}
