import type { RBridge } from '../rbridge/rbridge.ts';

/** Runs the pure core in real time: tells it the time before each input, and wakes it at its deadlines. */
export class Driver {
  running = true;
  private timer: NodeJS.Timeout | undefined;
  private wakeAt = Infinity;

  constructor(
    readonly rbridge: RBridge,
    /** Called after each input or deadline, when the core's wishes may have changed. */
    private readonly ran: () => void,
    private readonly failed: (error: unknown) => void,
  ) {}

  run(input?: (rbridge: RBridge) => void): void {
    if (!this.running) return;
    try {
      this.rbridge.advance(performance.now());
      input?.(this.rbridge);
      this.ran();
    } catch (error) {
      this.failed(error);
    }
    const deadline = this.rbridge.nextDeadline;
    if (deadline >= this.wakeAt) return;
    clearTimeout(this.timer);
    this.wakeAt = deadline;
    this.timer = setTimeout(
      () => {
        this.wakeAt = Infinity;
        this.run();
      },
      Math.max(0, Math.ceil(deadline - performance.now())),
    );
  }

  stop(): void {
    this.running = false;
    clearTimeout(this.timer);
  }
}
