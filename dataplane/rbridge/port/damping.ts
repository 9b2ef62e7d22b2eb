import type { Mac } from '../../wire/ids.ts';
import { SECOND, Timer, type Clock } from '../clock.ts';

/** Each flap adds one. So the third in quick succession damps the link, for 10 to 27 s after the last. */
const PENALTY = { damps: 2.5, releases: 1.25, most: 8, forgotten: 0.1 };
const HALF_LIFE = 10 * SECOND;
/** How long a damped link has to stay up before it is used at all. */
const PROBATION = SECOND;

/** A link that is `withheld` is in no LSP. One that is `avoided` has the highest cost, and is the last resort. */
export type Damped = 'withheld' | 'avoided';

interface History {
  readonly penalty: number;
  readonly at: number;
  readonly dampedUntil: number;
  withheldUntil: number;
}

/** Keeps traffic off one port's links to neighbours that come and go. */
export class Damping {
  private readonly records = new Map<Mac, History>();
  private readonly timer: Timer;

  constructor(
    private readonly clock: Clock,
    changed: () => void,
  ) {
    this.timer = new Timer(clock, () => {
      this.arm();
      changed();
    });
  }

  of(mac: Mac): Damped | undefined {
    const record = this.records.get(mac);
    const { now } = this.clock;
    if (!record || now >= record.dampedUntil) return undefined;
    return now < record.withheldUntil ? 'withheld' : 'avoided';
  }

  lost(mac: Mac): void {
    const { now } = this.clock;
    const before = this.records.get(mac);
    const penalty = Math.min(PENALTY.most, (before ? this.decayed(before) : 0) + 1);
    const damped = penalty >= PENALTY.damps || this.of(mac) !== undefined;
    const dampedUntil = damped ? now + HALF_LIFE * Math.log2(penalty / PENALTY.releases) : -Infinity;
    this.records.delete(mac);
    this.records.set(mac, { penalty, at: now, dampedUntil, withheldUntil: -Infinity });
    for (const [oldest, record] of this.records) {
      if (this.decayed(record) > PENALTY.forgotten) break;
      this.records.delete(oldest);
    }
  }

  regained(mac: Mac): void {
    const record = this.records.get(mac);
    if (!record || !this.of(mac)) return;
    record.withheldUntil = this.clock.now + PROBATION;
    this.arm();
  }

  close(): void {
    this.timer.stop();
  }

  private decayed({ penalty, at }: History): number {
    return penalty * 2 ** ((at - this.clock.now) / HALF_LIFE);
  }

  private arm(): void {
    const { now } = this.clock;
    for (const { withheldUntil, dampedUntil } of this.records.values())
      for (const time of [withheldUntil, dampedUntil])
        if (time > now) this.timer.within(Math.ceil(time - now));
  }
}
