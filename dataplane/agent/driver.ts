import type { RBridge } from '../rbridge/rbridge.ts';
import type { PortId } from '../wire/ids.ts';

/** Runs the pure core in real time: tells it the time before each input, and wakes it at its deadlines. */
export class Driver {
  running = true;
  private timer: NodeJS.Timeout | undefined;
  private wakeAt = Infinity;
  private readonly inbox: [PortId, Buffer][] = [];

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
    if (this.wakeAt < Infinity) clearTimeout(this.timer);
    this.wakeAt = deadline;
    this.timer = setTimeout(
      () => {
        this.wakeAt = Infinity;
        this.run();
      },
      Math.max(0, Math.ceil(deadline - performance.now())),
    );
  }

  /**
   * Frames that were read together go in at one instant. With the time told before each, an agent that is behind would
   * keep acting on part of the news, and so fall further behind.
   */
  receive(port: PortId, frame: Buffer): void {
    if (this.inbox.push([port, frame]) > 1) return;
    process.nextTick(() => {
      const frames = this.inbox.splice(0);
      this.run(() => this.takeIn(frames));
    });
  }

  stop(): void {
    this.running = false;
    clearTimeout(this.timer);
  }

  private takeIn(frames: readonly [PortId, Buffer][]): void {
    for (const [port, frame] of frames) {
      try {
        this.rbridge.receive(port, frame);
      } catch (error) {
        this.failed(error);
      }
    }
  }
}
