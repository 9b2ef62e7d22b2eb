// Which resource files a folder has, and whether they have changed, without reading them.
import { statSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { LARGEST_FILE_BYTES, TOO_LARGE } from './documents.ts';
import type { Problem } from './problem.ts';
import type { Pacer, Steps } from './steps.ts';

/** Editors' locks, swap files and backups start with one of these characters, or have another ending. */
export const RESOURCE_FILE = /^[^.#~].*\.(?:ya?ml|json)$/is;

const REASONS: Partial<Record<string, string>> = {
  EACCES: 'permission is denied',
  EISDIR: 'it is a folder',
  ELOOP: 'it is a loop of symbolic links',
  ENOENT: 'it does not exist, or links to something that does not',
  ENOTDIR: 'it is not a folder',
};

export interface Stamp {
  /** Differs whenever the file does. */
  readonly version: string;
  readonly size: number;
  /** Why it cannot be read. */
  readonly problem?: Problem;
}

/** A folder that cannot be read is listed as the one file ".". */
export async function listFolder(folder: string, pacer: Pacer): Promise<Map<string, Stamp>> {
  let names: string[];
  try {
    names = await readdir(folder);
  } catch (error) {
    return new Map([['.', refused(unreadable(folder, error))]]);
  }
  return pacer.finish(stampAll(folder, names));
}

function* stampAll(folder: string, names: readonly string[]): Steps<Map<string, Stamp>> {
  const stamps = new Map<string, Stamp>();
  for (const name of names) {
    const stamp = RESOURCE_FILE.test(name) ? stampOf(folder, name) : undefined;
    if (stamp) stamps.set(name, stamp);
    yield;
  }
  return stamps;
}

/** Follows symbolic links, as a mounted ConfigMap needs. A subfolder has no stamp. */
export function stampOf(folder: string, file: string): Stamp | undefined {
  try {
    const stats = statSync(join(folder, file));
    if (stats.isDirectory()) return undefined;
    // Reading a FIFO would block the agent.
    if (!stats.isFile()) return refused({ file, message: 'is not a regular file: remove it' });
    if (stats.size > LARGEST_FILE_BYTES) return refused({ file, message: TOO_LARGE });
    return { version: [stats.ino, stats.size, stats.mtimeMs, stats.ctimeMs].join(), size: stats.size };
  } catch (error) {
    return refused(unreadable(file, error));
  }
}

function refused(problem: Problem): Stamp {
  return { version: problem.message, size: 0, problem };
}

export function unreadable(file: string, error: unknown): Problem {
  const { code = '', message } = error as NodeJS.ErrnoException;
  return { file, message: `cannot be read: ${REASONS[code] ?? message}` };
}
