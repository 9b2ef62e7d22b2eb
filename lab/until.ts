import { setTimeout as pause } from 'node:timers/promises';

const DEADLINE_MS = 180_000;

/** Polls a condition, and returns the time at which it was seen to hold. */
export async function until(
  what: string,
  holds: () => boolean | Promise<boolean>,
  { signal, pollMs = 50 }: { signal: AbortSignal; pollMs?: number },
): Promise<number> {
  const deadline = performance.now() + DEADLINE_MS;
  while (!(await holds())) {
    if (performance.now() > deadline) throw new Error(`waited ${DEADLINE_MS / 1000} s in vain for ${what}`);
    await pause(pollMs, undefined, { signal });
  }
  return performance.now();
}
