// Nothing here is recursive, so a mistyped folder loses no file of anyone else's.
import { readdirSync, rmdirSync, statSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { hasErrorCode } from './libc.ts';

/** Removes the files of a folder whose names match, and returns their paths. */
export function removeFiles(folder: string, ours: RegExp): string[] {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return [];
  const paths = readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isFile() && ours.test(entry.name))
    .map(({ name }) => join(folder, name));
  for (const path of paths) unlinkSync(path);
  return paths;
}

/** Returns whether it went. A mount point stays. */
export function removeIfEmpty(folder: string): boolean {
  try {
    rmdirSync(folder);
    return true;
  } catch (error) {
    if (hasErrorCode(error, 'ENOENT', 'ENOTEMPTY', 'ENOTDIR', 'EBUSY', 'EROFS')) return false;
    throw error;
  }
}

/** Removes the matching files, and the folder if that empties it. Returns the folder, or else the files. */
export function removeFolderOf(folder: string, ours: RegExp): string[] {
  const files = removeFiles(folder, ours);
  return removeIfEmpty(folder) ? [folder] : files;
}
