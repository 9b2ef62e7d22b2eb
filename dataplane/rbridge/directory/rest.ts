import { Timer, type Clock } from '../clock.ts';

const TICKS = 32;

/**
 * A pause between two batches of long work. It counts separate moves of the clock, a millisecond or more each.
 * A plain delay would be used up by the batch itself, and then every waiting frame would set off another.
 */
export class Rest {
  private left = 0;
  private readonly tick: Timer;

  constructor(clock: Clock, over: () => void) {
    this.tick = new Timer(clock, () => (--this.left > 0 ? this.tick.start(1) : over()));
  }

  get running(): boolean {
    return this.tick.running;
  }

  start(): void {
    this.left = TICKS;
    this.tick.start(1);
  }

  stop(): void {
    this.tick.stop();
  }
}
