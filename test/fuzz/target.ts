import { mutateBytes, mutateJson, mutateText, type Random } from './mutate.ts';

export type Generate = (random: Random) => Buffer;

export interface Target {
  /** How many inputs the quick run tries. */
  readonly quick: number;
  readonly generate: Generate;
  /**
   * Throws if the parser misbehaves, and otherwise says whether it took the input. It must depend on nothing
   * but the input, so that a failure can be replayed.
   */
  readonly run: (input: Buffer) => boolean | Promise<boolean>;
}

export function bytesLike(seeds: readonly Buffer[], words: readonly Buffer[] = []): Generate {
  return (random) => mutateBytes(random, random.pick(seeds), words);
}

export function textLike(...seeds: (string | Buffer)[]): Generate {
  return (random) => mutateText(random, Buffer.from(random.pick(seeds)));
}

export function jsonLike(...seeds: unknown[]): Generate {
  return (random) => mutateJson(random, Buffer.from(JSON.stringify(random.pick(seeds))));
}

/** Whether `parse` returns. It may throw only the kind of error that its callers expect. */
export function takes(parse: () => unknown, isRefusal: (error: Error) => boolean): boolean {
  try {
    parse();
    return true;
  } catch (error) {
    if (error instanceof Error && isRefusal(error)) return false;
    throw error;
  }
}
