import { once } from 'node:events';
import { deserialize } from 'node:v8';
import { Worker } from 'node:worker_threads';
import { type Declaration, declarationsOf, refusal } from './declarations.ts';
import type { Pacer, Steps } from './steps.ts';

/** A document cannot be paused in the middle, and one of this size takes some tens of milliseconds at worst. */
const LARGEST_INLINE_BYTES = 32 * 1024;

/** Parses small files between other events, and large ones in a thread that lasts until `close`. */
export class Parser {
  private thread: Worker | undefined;

  constructor(
    private readonly pacer: Pacer,
    private readonly signal: AbortSignal,
  ) {}

  /** Takes `content` over. */
  async parse(name: string, content: Buffer<ArrayBuffer>): Promise<Declaration[]> {
    if (content.length <= LARGEST_INLINE_BYTES) return this.pacer.finish(declarationsOf({ name, content }));
    this.thread ??= new Worker(new URL('./parser-thread.js', import.meta.url));
    this.thread.postMessage({ name, content }, [content.buffer]);
    try {
      const [parts] = (await once(this.thread, 'message', { signal: this.signal })) as [Uint8Array[]];
      return await this.pacer.finish(unpack(parts));
    } catch (error) {
      this.close();
      if ((error as NodeJS.ErrnoException).code !== 'ERR_WORKER_OUT_OF_MEMORY') throw error;
      return [refusal({ file: name, message: 'needs too much memory to read: split it into several files' })];
    }
  }

  close(): void {
    // A thread that is being stopped has nobody left to tell of its errors.
    void this.thread?.on('error', () => undefined).terminate();
    this.thread = undefined;
  }
}

function* unpack(parts: readonly Uint8Array[]): Steps<Declaration[]> {
  const declarations: Declaration[] = [];
  for (const part of parts) {
    declarations.push(...(deserialize(part) as Declaration[]));
    yield;
  }
  return declarations;
}
