import { Timer, type Clock } from './clock.ts';

const STEP = 100;

/** A wait for others to speak. It goes in steps, so that a pause of our own, in which none is heard, uses up only one. */
export class Patience {
  private left = 0;
  private readonly step: Timer;

  constructor(clock: Clock, over: () => void) {
    this.step = new Timer(clock, () => (this.left > 0 ? this.start(this.left) : over()));
  }

  get running(): boolean {
    return this.step.running;
  }

  start(delay: number): void {
    this.left = delay - STEP;
    this.step.start(Math.min(delay, STEP));
  }

  stop(): void {
    this.step.stop();
  }
}
