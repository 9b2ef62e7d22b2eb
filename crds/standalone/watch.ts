import { createHash } from 'node:crypto';
import { type FSWatcher, watch } from 'node:fs';
import { type FolderContents, loadContents, readFolder } from './folder.ts';
import type { Loaded } from './load.ts';

export interface WatchTiming {
  /** How long the files must stay the same before they are taken to be completely written. */
  readonly quietMs: number;
  /** inotify misses a link's target changing elsewhere, and a folder that does not exist yet. */
  readonly pollMs: number;
}

const DEFAULT_TIMING: WatchTiming = { quietMs: 100, pollMs: 2000 };

export interface FolderWatcher {
  close(): void;
}

/** Calls back once before it returns, and then whenever the resource files change. */
export function watchFolder(
  folder: string,
  onLoad: (loaded: Loaded) => void,
  { quietMs, pollMs }: WatchTiming = DEFAULT_TIMING,
): FolderWatcher {
  let watcher: FSWatcher | undefined;
  let pending: NodeJS.Timeout | undefined;

  // An event never postpones a look, or a busy log file in the folder would hold off every reload.
  const lookSoon = (): void => {
    pending ??= setTimeout(look, quietMs);
  };

  // A watch follows the inode, so it is renewed in case the folder has been replaced.
  const watchAndRead = (): FolderContents => {
    watcher?.close();
    try {
      watcher = watch(folder, lookSoon).on('error', lookSoon);
    } catch {
      // The read reports a missing folder, and the poll covers a host that is out of inotify watches.
      watcher = undefined;
    }
    return readFolder(folder);
  };

  const first = watchAndRead();
  let delivered = digestOf(first);
  let lastSeen = delivered;
  let filled = new Set<string>();

  function look(): void {
    pending = undefined;
    const contents = watchAndRead();
    const digest = digestOf(contents);
    const steady = digest === lastSeen;
    lastSeen = digest;
    if (digest === delivered) return;
    // A file that is being rewritten in place is incomplete for a moment, and a part of it may be valid.
    if (!steady) return lookSoon();
    delivered = digest;
    deliver(contents);
  }

  // `command > keys.yaml` leaves an empty file while it runs, and for good if it fails. Loading that would
  // silently take the file's labels or keys out of force.
  function deliver({ files, problems }: FolderContents): void {
    const emptied = files
      .filter(({ name, content }) => content.length === 0 && filled.has(name))
      .map(({ name }) => ({ file: name, message: 'has become empty: to remove its resources, delete it' }));
    const loaded = loadContents({ files, problems: [...problems, ...emptied] });
    if (loaded.ok)
      filled = new Set(files.filter(({ content }) => content.length > 0).map(({ name }) => name));
    onLoad(loaded);
  }

  const poll = setInterval(lookSoon, pollMs);
  const close = (): void => {
    clearInterval(poll);
    clearTimeout(pending);
    watcher?.close();
  };
  try {
    deliver(first);
  } catch (error) {
    close();
    throw error;
  }
  return { close };
}

function digestOf({ files, problems }: FolderContents): string {
  const hash = createHash('sha256').update(JSON.stringify(problems));
  for (const { name, content } of files) hash.update(`${name}\0${content.length}\0`).update(content);
  return hash.digest('hex');
}
