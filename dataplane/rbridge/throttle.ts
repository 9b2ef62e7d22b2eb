import { Timer, type Clock } from './clock.ts';

/** Reports at once after a quiet spell, and then once an interval: the latest, and how many it stands for. */
export class Throttle<Item> {
  private readonly timer: Timer;
  private held: { item: Item; suppressed: number } | undefined;

  constructor(
    clock: Clock,
    private readonly interval: number,
    private readonly report: (item: Item, suppressed: number) => void,
  ) {
    this.timer = new Timer(clock, () => this.release());
  }

  /** `item` is the latest of `count` that came together. */
  add(item: Item, count = 1): void {
    this.held = { item, suppressed: (this.held?.suppressed ?? -1) + count };
    if (!this.timer.running) this.release();
  }

  private release(): void {
    const { held } = this;
    if (!held) return;
    this.held = undefined;
    this.timer.start(this.interval);
    this.report(held.item, held.suppressed);
  }
}
