/** Times how long each object has been in one state, so that a passing one is not acted on. */
export class Patience {
  private readonly seen = new Map<string, { state: string; since: number }>();

  /** What is left of `ms` since the key came into this state. No state ends the wait. */
  remaining(key: string, state: string | undefined, ms: number): number {
    if (state === undefined) {
      this.forget(key);
      return 0;
    }
    const known = this.seen.get(key);
    const since = known?.state === state ? known.since : performance.now();
    this.seen.set(key, { state, since });
    return Math.max(0, since + ms - performance.now());
  }

  forget(key: string): void {
    this.seen.delete(key);
  }
}
