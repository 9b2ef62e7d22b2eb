import type { LspId } from '../../wire/ids.ts';
import { SECOND, type Clock } from '../clock.ts';

const LONGEST = 10 * SECOND;

/**
 * The LSPs that have crossed a link, and that a slow neighbour may still have in its queue. Its CSNPs and
 * PSNPs show them as missing meanwhile, and sending them again would only make the queue longer.
 */
export class Backlog {
  private readonly readBy = new Map<LspId, number>();
  private emptyAt = -Infinity;

  constructor(
    private readonly clock: Clock,
    private readonly readingTime: number,
  ) {}

  add(id: LspId): void {
    if (this.readingTime === 0) return;
    const { now } = this.clock;
    if (this.emptyAt <= now) this.readBy.clear();
    this.emptyAt = Math.min(Math.max(this.emptyAt, now) + this.readingTime, now + LONGEST);
    this.readBy.set(id, this.emptyAt);
  }

  has(id: LspId): boolean {
    return (this.readBy.get(id) ?? -Infinity) > this.clock.now;
  }
}
