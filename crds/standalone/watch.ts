import { type FSWatcher, lstatSync, watch } from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { type Changes, Folder } from './folder.ts';
import { listFolder, RESOURCE_FILE, type Stamp, stampOf, unreadable } from './listing.ts';
import type { Loaded } from './load.ts';
import { Pacer, type Steps } from './steps.ts';

export interface WatchTiming {
  /** How long a file that is written in place must stay the same before it is taken to be complete. */
  readonly quietMs: number;
  /** inotify misses a link's target changing elsewhere, and a folder that does not exist yet. */
  readonly pollMs: number;
}

const DEFAULT_TIMING: WatchTiming = { quietMs: 100, pollMs: 2000 };
/** A folder of very many files is polled less often, so that polling takes this share of the time at most. */
const POLLING_SHARE = 0.02;

/** Follows the resource files in a folder, without holding up the event loop. */
export class FolderWatcher {
  private readonly stop = new AbortController();
  private readonly folder: Folder;
  private onLoad: ((loaded: Loaded) => void) | undefined;
  private inotify: FSWatcher | undefined;
  private nextLook: NodeJS.Timeout | undefined;
  private nextPoll: NodeJS.Timeout | undefined;
  private looking = false;
  private lookAgain = false;
  /** Loads run one at a time. */
  private queue: Promise<unknown> = Promise.resolve();
  /** Names that have come or gone since they were read, and have not been written to since. */
  private readonly renamed = new Set<string>();
  /** Names that have been written to since the last look. */
  private readonly written = new Set<string>();
  /** What the last look found changed, and is waiting out. */
  private unsettled: Changes = new Map();
  private renamesQueued = false;

  constructor(
    private readonly path: string,
    private readonly timing = DEFAULT_TIMING,
  ) {
    this.folder = new Folder(path, this.stop.signal);
  }

  /** The folder as it is now. Call it once, before `follow`. */
  async load(): Promise<Loaded> {
    const loaded = await this.folder.apply(await listFolder(this.path, new Pacer(this.stop.signal)));
    if (typeof loaded === 'string') throw new Error(`${this.path} has been loaded already`);
    return loaded;
  }

  /** Calls back whenever the resource files have changed, also if they did so since `load`. */
  follow(onLoad: (loaded: Loaded) => void): void {
    this.onLoad = onLoad;
    void this.look();
  }

  close(): void {
    this.stop.abort();
    clearTimeout(this.nextLook);
    clearTimeout(this.nextPoll);
    this.inotify?.close();
  }

  /** A watch follows the inode, so it is renewed in case the folder has been replaced. */
  private renewWatch(): void {
    const old = this.inotify;
    try {
      this.inotify = watch(this.path, (event, name) => this.notice(event, name ?? ''));
      this.inotify.on('error', () => this.lookSoon());
    } catch {
      // The listing reports a missing folder, and the poll covers a host that is out of inotify watches.
      this.inotify = undefined;
    }
    old?.close();
  }

  private notice(event: string, name: string): void {
    this.lookSoon();
    if (!RESOURCE_FILE.test(name)) return;
    if (event === 'change') {
      this.renamed.delete(name);
      this.written.add(name);
      return;
    }
    this.renamed.add(name);
    if (!this.renamesQueued) void this.enqueue(() => this.takeRenames());
    this.renamesQueued = true;
  }

  /** A file that was renamed into place is complete, and needs no waiting out. */
  private async takeRenames(): Promise<void> {
    this.renamesQueued = false;
    const changes = await new Pacer(this.stop.signal).finish(this.arrivals());
    // Creating a file also shows as a rename. If that is how these got their bytes, inotify says so next.
    await setImmediate();
    await setImmediate();
    if (changes?.size && this.written.size === 0 && this.unsettled.size === 0) await this.apply(changes);
  }

  /** Undefined if a name has gone, is empty or is a link: each is usually one step of a larger change. */
  private *arrivals(): Steps<Changes | undefined> {
    const changes = new Map<string, Stamp>();
    for (const name of this.renamed) {
      const stamp = stampOf(this.path, name);
      if (!stamp?.size || !isRegularFile(join(this.path, name))) return undefined;
      changes.set(name, stamp);
      yield;
    }
    for (const name of changes.keys()) this.renamed.delete(name);
    return changes;
  }

  /** An event never postpones a look, or a busy log file in the folder would hold off every reload. */
  private lookSoon(): void {
    if (this.looking) this.lookAgain = true;
    else if (!this.stop.signal.aborted)
      this.nextLook ??= setTimeout(() => void this.look(), this.timing.quietMs);
  }

  private async look(): Promise<void> {
    clearTimeout(this.nextPoll);
    [this.nextLook, this.looking, this.lookAgain] = [undefined, true, false];
    this.renewWatch();
    const start = performance.now();
    const pacer = new Pacer(this.stop.signal);
    // Listing is slow in a folder of many files, so it stays out of the queue and renames go past it.
    const listed = listFolder(this.path, pacer).then((all) => pacer.finish(this.folder.changesIn(all)));
    await listed.catch(() => undefined);
    const pollMs = Math.max(this.timing.pollMs, (performance.now() - start) / POLLING_SHARE);
    await this.enqueue(async () => {
      const changes = await pacer.finish(this.upToDate(await listed));
      const steady = await pacer.finish(this.isSteady(changes));
      this.renamed.clear();
      this.written.clear();
      this.unsettled = steady ? new Map() : changes;
      if (!steady) this.lookSoon();
      else await this.apply(changes);
    });
    this.looking = false;
    if (this.lookAgain) this.lookSoon();
    else if (!this.stop.signal.aborted) this.nextPoll = setTimeout(() => this.lookSoon(), pollMs);
  }

  /** Leaves out the renames that went past the listing, and adds the writes that came after it. */
  private *upToDate(listed: Changes): Steps<Changes> {
    const changes = new Map(listed);
    for (const name of this.written) this.folder.distrust(name);
    for (const name of new Set([...listed.keys(), ...this.written])) {
      yield;
      if (!isRegularFile(join(this.path, name))) continue;
      const stamp = stampOf(this.path, name);
      if (this.folder.hasRead(name, stamp)) changes.delete(name);
      else changes.set(name, stamp);
    }
    return changes;
  }

  /** A file that is being rewritten in place is incomplete for a moment, and a part of it may be valid. */
  private *isSteady(changes: Changes): Steps<boolean> {
    for (const [name, stamp] of changes) {
      const asBefore = this.unsettled.has(name) && this.unsettled.get(name)?.version === stamp?.version;
      // Or a file that is replaced many times a second would hold off every other change.
      const arrived = this.renamed.has(name) && Boolean(stamp?.size) && isRegularFile(join(this.path, name));
      if (this.written.has(name) || !(asBefore || arrived)) return false;
      yield;
    }
    return true;
  }

  private async apply(changes: Changes): Promise<void> {
    let outcome: Awaited<ReturnType<Folder['apply']>>;
    try {
      outcome = await this.folder.apply(changes);
    } catch (error) {
      outcome = { ok: false, problems: [unreadable(this.path, error)] };
    }
    if (outcome === 'moving') this.lookSoon();
    else if (outcome !== 'unchanged' && !this.stop.signal.aborted) this.onLoad?.(outcome);
  }

  private enqueue(task: () => Promise<void>): Promise<unknown> {
    this.queue = this.queue.then(task).catch((error: unknown) => {
      if (!this.stop.signal.aborted) throw error;
    });
    return this.queue;
  }
}

function isRegularFile(path: string): boolean {
  try {
    return lstatSync(path).isFile();
  } catch {
    return false;
  }
}
