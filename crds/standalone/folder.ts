import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { LARGEST_FILE_BYTES, type SourceFile, TOO_LARGE } from './documents.ts';
import { type Loaded, loadFiles } from './load.ts';
import { presentable, type Problem } from './problem.ts';

const LARGEST_FOLDER_BYTES = 64 * 1024 * 1024;
/** Editors' locks, swap files and backups start with one of these characters, or have another ending. */
const RESOURCE_FILE = /^[^.#~].*\.(?:ya?ml|json)$/is;

const REASONS: Partial<Record<string, string>> = {
  EACCES: 'permission is denied',
  EISDIR: 'it is a folder',
  ELOOP: 'it is a loop of symbolic links',
  ENOENT: 'it does not exist, or links to something that does not',
  ENOTDIR: 'it is not a folder',
};

export interface FolderContents {
  readonly files: readonly SourceFile[];
  readonly problems: readonly Problem[];
}

export function loadFolder(folder: string): Loaded {
  return loadContents(readFolder(folder));
}

export function loadContents({ files, problems }: FolderContents): Loaded {
  return problems.length === 0 ? loadFiles(files) : { ok: false, problems: presentable(problems) };
}

/** Follows symbolic links, as a mounted ConfigMap needs, and does not descend into folders. */
export function readFolder(folder: string): FolderContents {
  let names: string[];
  try {
    names = readdirSync(folder).filter((name) => RESOURCE_FILE.test(name));
  } catch (error) {
    return { files: [], problems: [unreadable(folder, error)] };
  }
  const files: SourceFile[] = [];
  const problems: Problem[] = [];
  let total = 0;
  for (const name of names.sort()) {
    try {
      const stats = statSync(join(folder, name));
      if (stats.isDirectory()) continue;
      // Reading a FIFO would block the agent.
      if (!stats.isFile()) problems.push({ file: name, message: 'is not a regular file: remove it' });
      else if (stats.size > LARGEST_FILE_BYTES) problems.push({ file: name, message: TOO_LARGE });
      else if ((total += stats.size) <= LARGEST_FOLDER_BYTES) {
        files.push({ name, content: readFileSync(join(folder, name)) });
      }
    } catch (error) {
      problems.push(unreadable(name, error));
    }
  }
  if (total > LARGEST_FOLDER_BYTES) {
    problems.push({
      file: folder,
      message: `holds more than ${LARGEST_FOLDER_BYTES / 2 ** 20} MiB of resources`,
    });
  }
  return { files, problems };
}

export function unreadable(file: string, error: unknown): Problem {
  const { code = '', message } = error as NodeJS.ErrnoException;
  return { file, message: `cannot be read: ${REASONS[code] ?? message}` };
}
