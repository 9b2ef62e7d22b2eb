import { setImmediate } from 'node:timers/promises';

/** Long work that yields wherever it may be paused. */
export type Steps<Result> = Generator<undefined, Result, undefined>;

const SLICE_MS = 8;

export function finish<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/** Shares the event loop between long work and everything else, so that Hellos leave on time. */
export class Pacer {
  private sliceStart = performance.now();

  constructor(private readonly signal: AbortSignal) {}

  private get due(): boolean {
    return performance.now() - this.sliceStart > SLICE_MS;
  }

  /** Lets other events run, if this work has had its turn. */
  async pause(): Promise<void> {
    if (!this.due) return;
    await setImmediate();
    this.signal.throwIfAborted();
    this.sliceStart = performance.now();
  }

  async finish<Result>(steps: Steps<Result>): Promise<Result> {
    for (;;) {
      if (this.due) await this.pause();
      const step = steps.next();
      if (step.done) return step.value;
    }
  }
}
