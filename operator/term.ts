import { setMaxListeners } from 'node:events';

/** One spell as leader. It ends by itself unless it is extended, whatever the election is waiting for. */
export class Term {
  private readonly controller = new AbortController();
  readonly signal = this.controller.signal;
  private deadline = Infinity;
  private timer: NodeJS.Timeout | undefined;

  constructor() {
    setMaxListeners(0, this.signal);
  }

  /** `deadline` is by `performance.now()`. */
  extend(deadline: number): void {
    if (!this.active) return;
    this.deadline = deadline;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.expire(), deadline - performance.now());
  }

  /** Reads the clock, since a process that was paused may run other callbacks before its timers. */
  get active(): boolean {
    if (performance.now() >= this.deadline) this.expire();
    return !this.signal.aborted;
  }

  /** The options for a request, which is cancelled when the term ends. Throws if it has ended. */
  call(): { signal: AbortSignal } {
    if (!this.active) this.signal.throwIfAborted();
    return { signal: this.signal };
  }

  end(why: string): void {
    clearTimeout(this.timer);
    this.controller.abort(new Error(why));
  }

  private expire(): void {
    this.end('the Lease was not renewed in time');
  }
}
