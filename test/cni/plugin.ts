import { execFile } from 'node:child_process';
import { join } from 'node:path';
import type { CniResult } from '../../dataplane/cni/result.ts';

export const DIST = join(import.meta.dirname, '../../dist');
export const EXECUTABLE = join(DIST, 'trill-cni');
export const REFERENCE_PLUGINS = '/usr/lib/cni';

/** A result or an error, whichever was printed. */
export type Answer = CniResult & { exit: number; code?: number; msg?: string; details?: string };
export type Variables = Record<string, string | undefined>;

/** Runs a plugin as a runtime would. A string is sent as it is, and anything else as JSON. */
export function runPlugin(
  [program, args]: [string, string[]],
  env: Variables,
  config: unknown,
): Promise<Answer> {
  return new Promise((resolve) => {
    const child = execFile(program, args, { env: { PATH: process.env['PATH'], ...env } }, (_, stdout) => {
      resolve({ ...(JSON.parse(stdout || '{}') as CniResult), exit: child.exitCode ?? -1 });
    });
    child.stdin
      ?.on('error', () => undefined)
      .end(typeof config === 'string' ? config : JSON.stringify(config));
  });
}
