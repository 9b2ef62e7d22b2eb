import { MinHeap } from './heap.ts';

export const SECOND = 1000;

/** The core's only source of time and chance. Time is in milliseconds, and moves when the caller says so. */
export class Clock {
  private readonly alarms = new MinHeap<() => void>();

  constructor(
    public now: number,
    /** Uniform in [0, 1). */
    readonly random: () => number,
  ) {}

  /** Infinity when nothing is scheduled. */
  get nextDeadline(): number {
    return this.alarms.smallestKey;
  }

  /** Moves to `now`, and runs what is due in order. */
  advance(now: number): void {
    this.now = now;
    while (this.nextDeadline <= now) this.alarms.pop()?.();
  }

  schedule(time: number, alarm: () => void): void {
    this.alarms.push(time, alarm);
  }

  /** Up to a quarter less than the interval, so that RBridges do not fall into step (RFC 1142 §10.1). */
  jitter(interval: number): number {
    return interval * (1 - this.random() / 4);
  }
}

/** A restartable timer. Putting it off costs nothing, since every Hello does that to a holding timer. */
export class Timer {
  private due = Infinity;
  private alarmTime = Infinity;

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
  }

  private arm(): void {
    const time = this.due;
    if (time >= this.alarmTime) return;
    this.alarmTime = time;
    this.clock.schedule(time, () => {
      if (time !== this.alarmTime) return;
      this.alarmTime = Infinity;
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
