import { mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { LAYOUT_VERSION, MAPS, RINGS } from '../../bpf/layout.ts';
import { ensureBpffs, isOnBpffs, unmountIfEmpty } from '../../linux/bpf/filesystem.ts';
import { BpfObject } from '../../linux/bpf/object.ts';
import { LINK_PIN } from '../../linux/bpf/tcx.ts';
import { removeFolderOf, removeIfEmpty } from '../../linux/remove-files.ts';

/** Tests run this file from the source tree, and the object is only ever under dist. */
const OBJECT_PATH = fileURLToPath(
  new URL(
    import.meta.url.endsWith('.ts') ? '../../../dist/dataplane/bpf/datapath.o' : '../../bpf/datapath.o',
    import.meta.url,
  ),
);
const MAPS_FOLDER = `maps-v${LAYOUT_VERSION}`;

export function pinsFolder(stateDir: string): string {
  return join(stateDir, 'bpf');
}

/** Links have no version, so that programs with a new layout can take them over. */
export function linksFolder(stateDir: string): string {
  return join(pinsFolder(stateDir), 'links');
}

/** Loads new programs on the maps that are pinned, making those that are not. Attaches nothing. */
export function loadPrograms(stateDir: string): BpfObject {
  const root = pinsFolder(stateDir);
  ensureBpffs(root);
  const foreign = readdirSync(root).find((name) => name.startsWith('maps-v') && name !== MAPS_FOLDER);
  if (foreign) {
    throw new Error(
      `${join(root, foreign)} holds another version's maps, and this one reads ${MAPS_FOLDER}: ` +
        `run that version, or unmount ${root} to stop forwarding and start afresh`,
    );
  }
  mkdirSync(join(root, MAPS_FOLDER), { recursive: true });
  const names = [...Object.keys(MAPS), ...Object.keys(RINGS)];
  return BpfObject.load(OBJECT_PATH, new Map(names.map((name) => [name, join(root, MAPS_FOLDER, name)])));
}

/** Returns what went. A bpffs that held nothing of ours, or holds more, is someone else's and stays. */
export function removePins(stateDir: string): string[] {
  const root = pinsFolder(stateDir);
  const maps = isOnBpffs(root) ? readdirSync(root).filter((name) => /^maps-v\d+$/.test(name)) : [];
  const removed = [
    ...removeFolderOf(linksFolder(stateDir), LINK_PIN),
    // Another version's maps have names that this one does not know.
    ...maps.flatMap((name) => removeFolderOf(join(root, name), /./)),
  ];
  if (removed.length > 0) unmountIfEmpty(root);
  removeIfEmpty(root);
  return removed;
}
