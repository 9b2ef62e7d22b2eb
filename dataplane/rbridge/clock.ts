import { MinHeap } from './heap.ts';

export const SECOND = 1000;
const SWEEP_FROM = 256;
/**
 * Waking is most of what an agent costs at rest, and it wakes at every multiple of this for BFD Echo anyway. So
 * whatever is far off, and free to come early, comes at one of those.
 */
const BEAT = 50;
const FAR_OFF = SECOND;

function onBeat(time: number): number {
  return time - (time % BEAT);
}

/** With no `ring`, it has been cancelled. */
interface Alarm {
  readonly time: number;
  ring: (() => void) | undefined;
}

/** The core's only source of time and chance. Time is in milliseconds, and moves when the caller says so. */
export class Clock {
  private alarms = new MinHeap<Alarm>();
  private cancelled = 0;

  constructor(
    public now: number,
    /** Uniform in [0, 1). */
    readonly random: () => number,
  ) {}

  /** Infinity when nothing is scheduled. */
  get nextDeadline(): number {
    for (; this.alarms.first && !this.alarms.first.ring; this.cancelled--) this.alarms.pop();
    return this.alarms.smallestKey;
  }

  /** Moves to `now`, and runs what is due in order. */
  advance(now: number): void {
    this.now = now;
    while (this.nextDeadline <= now) this.alarms.pop()?.ring?.();
  }

  schedule(time: number, ring: () => void): Alarm {
    const alarm = { time, ring };
    this.alarms.push(time, alarm);
    return alarm;
  }

  /** Cancelled alarms are swept out once they are the majority, so that no stream of frames can pile them up. */
  cancel(alarm: Alarm): void {
    alarm.ring = undefined;
    if (++this.cancelled < Math.max(SWEEP_FROM, this.alarms.size / 2)) return;
    const all = this.alarms;
    this.alarms = new MinHeap();
    this.cancelled = 0;
    for (let each = all.pop(); each; each = all.pop()) if (each.ring) this.alarms.push(each.time, each);
  }

  /** Up to a quarter less than the interval, so that RBridges do not fall into step (RFC 1142 §10.1). */
  jitter(interval: number): number {
    const early = (this.random() * interval) / 4;
    if (interval <= FAR_OFF) return interval - early;
    return Math.max(0.75 * interval, onBeat(this.now + interval - early) - this.now);
  }
}

/** A restartable timer. Putting it off costs nothing, since every Hello does that to a holding timer. */
export class Timer {
  private due = Infinity;
  private alarm: Alarm | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly expire: () => void,
  ) {}

  get running(): boolean {
    return this.due !== Infinity;
  }

  get remaining(): number {
    return this.running ? Math.max(0, this.due - this.clock.now) : 0;
  }

  start(delay: number): void {
    this.due = this.clock.now + delay;
    this.arm();
  }

  /** Expires after `delay`, unless it is to expire sooner already. */
  within(delay: number): void {
    if (this.clock.now + delay < this.due) this.start(delay);
  }

  stop(): void {
    this.due = Infinity;
    if (this.alarm) this.clock.cancel(this.alarm);
    this.alarm = undefined;
  }

  private arm(): void {
    if (this.alarm && this.alarm.time <= this.due) return;
    if (this.alarm) this.clock.cancel(this.alarm);
    // Most long timers are put off before they expire, which the beat before is as good a time to find out.
    const time = this.due - this.clock.now > FAR_OFF ? onBeat(this.due) : this.due;
    this.alarm = this.clock.schedule(time, () => {
      this.alarm = undefined;
      if (this.due > this.clock.now) return this.arm();
      this.stop();
      this.expire();
    });
  }
}

/** Runs work at once after a quiet spell, and ever less often while requests keep coming. */
export class Backoff {
  private readonly timer: Timer;
  private gap = 0;
  private lastRun = -Infinity;

  constructor(
    private readonly clock: Clock,
    gaps: { readonly shortest: number; readonly longest: number },
    work: () => void,
  ) {
    this.timer = new Timer(clock, () => {
      const quiet = clock.now - this.lastRun > 2 * this.gap;
      this.gap = quiet ? gaps.shortest : Math.min(gaps.longest, 2 * this.gap);
      this.lastRun = clock.now;
      work();
    });
  }

  get pending(): boolean {
    return this.timer.running;
  }

  /** Even the first run waits a millisecond, so that one event's several requests share it. */
  request(): void {
    this.timer.within(Math.max(1, this.lastRun + this.gap - this.clock.now));
  }

  cancel(): void {
    this.timer.stop();
  }
}
