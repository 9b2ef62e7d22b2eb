import { join } from 'node:path';
import { removeFiles, removeFolderOf } from '../linux/remove-files.ts';

/** A state file, its copy that was kept aside, and what a kill left of either. */
function stateFiles(names: string): RegExp {
  return new RegExp(String.raw`^(?:${names})\.json(?:\.damaged|\.newer)?(?:\.partial)?$`);
}

/** Removes the files that an agent writes in its state folder, and returns what went. */
export function removeState(stateDir: string): string[] {
  return [
    ...removeFolderOf(join(stateDir, 'attachments'), stateFiles('trl[0-9a-f]{12}')),
    ...removeFolderOf(join(stateDir, 'kubernetes'), stateFiles('settings|entries')),
    ...removeFiles(stateDir, stateFiles('identity|identity-spare|links')),
  ];
}
