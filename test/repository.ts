import { fileURLToPath } from 'node:url';

/** The tests run this file where it is, and the benchmarks run its copy in dist/. */
const ROOT = new URL(import.meta.url.endsWith('.ts') ? '../' : '../../', import.meta.url);

export function inRepository(path: string): string {
  return fileURLToPath(new URL(path, ROOT));
}
