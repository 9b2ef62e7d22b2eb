import { Timer } from '../clock.ts';
import type { ForwarderHost } from './host.ts';

/** A mapping bridge has a handful of rules. More than this are not told apart. */
const MOST_PAIRS = 64;

/** The VLANs that something in a link maps to each other, each for two Holding Times (RFC 6325 §4.4.5). */
export class VlanMapping {
  private readonly seen = new Map<string, { readonly vlans: readonly number[]; readonly timer: Timer }>();

  constructor(private readonly host: ForwarderHost) {}

  get detected(): boolean {
    return this.seen.size > 0;
  }

  get pairs(): (readonly number[])[] {
    return [...this.seen.values()].map(({ vlans }) => vlans);
  }

  saw(port: string, sent: number, arrived: number, holdingTime: number): void {
    if (this.keep([sent, arrived], 2 * holdingTime))
      this.host.report({ kind: 'vlan-mapping', port, sent, arrived });
  }

  absorb(other: VlanMapping): void {
    for (const { vlans, timer } of other.seen.values()) this.keep(vlans, timer.remaining);
  }

  /** Returns whether the pair is new. */
  private keep(pair: readonly number[], duration: number): boolean {
    const vlans = pair.toSorted((a, b) => a - b);
    const key = vlans.join();
    const known = this.seen.get(key);
    if (!known && this.seen.size >= MOST_PAIRS) return false;
    const timer =
      known?.timer ??
      new Timer(this.host.clock, () => {
        this.seen.delete(key);
        this.host.review();
      });
    timer.start(Math.max(duration, timer.remaining));
    this.seen.set(key, { vlans, timer });
    return !known;
  }
}
