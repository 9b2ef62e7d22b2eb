import { join } from 'node:path';
import { removeFiles, removeFolderOf } from '../linux/remove-files.ts';

/** Removes the files that an agent writes in its state folder, and returns what went. */
export function removeState(stateDir: string): string[] {
  return [
    ...removeFolderOf(join(stateDir, 'attachments'), /^trl[\da-f]{12}\.json(?:\.partial)?$/),
    ...removeFolderOf(join(stateDir, 'kubernetes'), /^(?:settings|entries)\.json(?:\.partial)?$/),
    ...removeFiles(stateDir, /^identity\.json(?:\.damaged|\.partial)?$/),
  ];
}
