/**
 * Lets callers who want the same thing at the same time share one read. Each gets a read that began after it asked,
 * so nobody sees less than a read of its own would have shown.
 */
export class SharedReads<Value> {
  /** By key, the latest read, and whether it has yet to begin. */
  private readonly reads = new Map<string, { result: Promise<Value>; waiting: boolean }>();

  constructor(private readonly read: (key: string) => Promise<Value>) {}

  get(key: string): Promise<Value> {
    const last = this.reads.get(key);
    if (last?.waiting) return last.result;
    const begin = async (): Promise<Value> => {
      next.waiting = false;
      try {
        return await this.read(key);
      } finally {
        if (this.reads.get(key) === next) this.reads.delete(key);
      }
    };
    const next = { result: Promise.resolve(last?.result).then(begin, begin), waiting: true };
    this.reads.set(key, next);
    return next.result;
  }
}
