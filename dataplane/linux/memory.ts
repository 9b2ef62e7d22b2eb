// Node.js and glibc are tuned for a server that has the machine to itself. An agent is a guest on every node.
import { createRequire } from 'node:module';
import { setFlagsFromString } from 'node:v8';

const V8_FLAGS = [
  // The young generation stays at its first size, where any busy second would take it to 32 MiB or more.
  '--semi-space-growth-factor=1',
  // So small a one is collected before a second thread could be woken to help.
  '--no-parallel-scavenge',
  // The old one is collected when it has grown by a tenth, and not when it has doubled or more.
  '--heap-growing-percent=10',
  // This middle tier compiles whatever is lukewarm. What is hot is still optimized.
  '--no-maglev',
  // Code that runs a few times a second never repays its compiling, so that takes nine times the usual use.
  parseInt(process.versions.v8) < 12 ? '--interrupt-budget=600000' : '--invocation-count-for-turbofan=27000',
];
/** Once a flag has changed, V8 refuses Node's compiled copies of these, and parses them. */
const BUILTINS = [
  'cluster',
  'crypto',
  'fs/promises',
  'http',
  'perf_hooks',
  'timers/promises',
  'worker_threads',
];
const TRIM_EVERY_MS = 5000;
const M_ARENA_MAX = -8;

/** Call before the bulk of the program is loaded. V8 reads these flags as it goes, so no launcher is needed. */
export async function economizeMemory(): Promise<void> {
  const require = createRequire(import.meta.url);
  for (const name of BUILTINS) require(`node:${name}`);
  for (const flag of V8_FLAGS) setFlagsFromString(flag);
  const { libcFunction } = await import('./libc.ts');
  try {
    // glibc keeps what the compilers and buffers have freed, until it is asked.
    const trim = libcFunction<(keep: number) => number>('int malloc_trim(size_t)');
    setInterval(() => trim(0), TRIM_EVERY_MS).unref();
    // It would also keep a separate store for each of V8's threads.
    libcFunction<(setting: number, value: number) => number>('int mallopt(int, int)')(M_ARENA_MAX, 1);
  } catch {
    // musl has no such functions, and gives memory back unasked.
  }
}
