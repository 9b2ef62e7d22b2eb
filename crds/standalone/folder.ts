import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type Declaration, refusal } from './declarations.ts';
import { EntryIndex } from './entry-index.ts';
import { type Stamp, stampOf, unreadable } from './listing.ts';
import { combine, type Loaded } from './load.ts';
import { Membership } from './membership.ts';
import { Parser } from './parser.ts';
import type { Problem } from './problem.ts';
import { Pacer, type Steps } from './steps.ts';

const LARGEST_FOLDER_BYTES = 128 * 2 ** 20;
/** Reading or hashing this much takes about a millisecond. */
const CHUNK_BYTES = 256 * 1024;

/** By file name. A file that has gone has no stamp. */
export type Changes = ReadonlyMap<string, Stamp | undefined>;

interface KnownFile {
  readonly stamp: Stamp;
  readonly digest: string;
  readonly declarations: readonly Declaration[];
}

interface Reading {
  readonly name: string;
  readonly stamp: Stamp;
  readonly content: Buffer<ArrayBuffer> | Problem;
}

/** What each file of a folder said when it was last read, so that only changed files are read again. */
export class Folder {
  private readonly files = new Map<string, KnownFile>();
  private readonly membership = new Membership();
  private readonly index = new EntryIndex();
  /** The keys of `files`, sorted. */
  private names: string[] = [];
  /** The files that had bytes in the last good configuration. */
  private readonly filled = new Set<string>();
  private readonly changedSinceGood = new Set<string>();
  private bytes = 0;
  private oversized = false;
  private reported = false;

  constructor(
    private readonly path: string,
    private readonly signal: AbortSignal,
  ) {}

  hasRead(name: string, stamp: Stamp | undefined): boolean {
    return this.files.get(name)?.stamp.version === stamp?.version;
  }

  /** Has the file read again. Two writes within one tick of the kernel's clock can leave one stamp. */
  distrust(name: string): void {
    const known = this.files.get(name);
    if (known) this.files.set(name, { ...known, stamp: { ...known.stamp, version: '' } });
  }

  /** How a listing differs from what has been read. */
  *changesIn(listing: ReadonlyMap<string, Stamp>): Steps<Map<string, Stamp | undefined>> {
    const changes = new Map<string, Stamp | undefined>();
    for (const [name, stamp] of listing) {
      if (!this.hasRead(name, stamp)) changes.set(name, stamp);
      yield;
    }
    for (const name of this.names) {
      if (!listing.has(name)) changes.set(name, undefined);
      yield;
    }
    return changes;
  }

  /** One call at a time. `moving` means that a file no longer has its stamp, and that nothing was taken. */
  async apply(changes: Changes): Promise<Loaded | 'unchanged' | 'moving'> {
    const pacer = new Pacer(this.signal);
    let bytes = this.bytes;
    for (const [name, stamp] of changes)
      bytes += (stamp?.size ?? 0) - (this.files.get(name)?.stamp.size ?? 0);
    if (bytes > LARGEST_FOLDER_BYTES) return this.refuseSize();

    // All are read before any is parsed, so that they are of nearly one moment.
    const readings: Reading[] = [];
    for (const [name, stamp] of changes) {
      if (!stamp) continue;
      readings.push({ name, stamp, content: stamp.problem ?? (await this.read(name, stamp)) });
      if (this.reported && !stamp.problem && stampOf(this.path, name)?.version !== stamp.version)
        return 'moving';
      await pacer.pause();
    }
    const parsed = await this.parse(readings, pacer);
    const differs = await pacer.finish(this.take(changes, parsed));
    const news = differs || this.oversized || !this.reported;
    [this.bytes, this.oversized, this.reported] = [bytes, false, true];
    return news ? pacer.finish(this.load()) : 'unchanged';
  }

  private refuseSize(): Loaded | 'unchanged' {
    if (this.oversized) return 'unchanged';
    this.oversized = true;
    const message = `holds more than ${LARGEST_FOLDER_BYTES / 2 ** 20} MiB of resources: remove some`;
    return { ok: false, problems: [{ file: this.path, message }] };
  }

  private async read(name: string, { size }: Stamp): Promise<Reading['content']> {
    const path = join(this.path, name);
    try {
      return size <= CHUNK_BYTES ? readFileSync(path) : await readFile(path);
    } catch (error) {
      return unreadable(name, error);
    }
  }

  private async parse(readings: readonly Reading[], pacer: Pacer): Promise<Map<string, KnownFile>> {
    const parsed = new Map<string, KnownFile>();
    const parser = new Parser(pacer, this.signal);
    try {
      for (const { name, stamp, content } of readings) {
        if (!Buffer.isBuffer(content)) {
          // With no version, a read that failed is tried again at the next look.
          const retried = stamp.problem ? stamp : { ...stamp, version: '' };
          parsed.set(name, { stamp: retried, digest: content.message, declarations: [refusal(content)] });
          continue;
        }
        const digest = await pacer.finish(digestOf(content));
        const known = this.files.get(name);
        const declarations =
          known?.digest === digest ? known.declarations : await parser.parse(name, content);
        parsed.set(name, { stamp, digest, declarations });
      }
    } finally {
      parser.close();
    }
    return parsed;
  }

  /** Whether any file's bytes differ from before. */
  private *take(changes: Changes, parsed: ReadonlyMap<string, KnownFile>): Steps<boolean> {
    let differs = false;
    let gone = false;
    const count = this.names.length;
    for (const name of changes.keys()) {
      const [before, after] = [this.files.get(name), parsed.get(name)];
      differs ||= before?.digest !== after?.digest;
      this.changedSinceGood.add(name);
      if (after) this.files.set(name, after);
      else gone = this.files.delete(name) || gone;
      if (after && !before) this.names.push(name);
      yield;
    }
    if (this.names.length > count) this.names.sort();
    if (gone) this.names = this.names.filter((name) => this.files.has(name));
    return differs;
  }

  private *load(): Steps<Loaded> {
    const files = this.names.map((name) => this.files.get(name)?.declarations ?? []);
    // `command > keys.yaml` leaves an empty file while it runs, and for good if it fails. Loading that would
    // silently take the file's labels or keys out of force.
    for (const file of this.changedSinceGood) {
      const stamp = this.files.get(file)?.stamp;
      if (stamp?.size === 0 && !stamp.problem && this.filled.has(file)) {
        files.push([refusal({ file, message: 'has become empty: to remove its resources, delete it' })]);
      }
      yield;
    }
    const loaded = yield* combine(files, this.membership, this.index);
    if (!loaded.ok) return loaded;
    for (const file of this.changedSinceGood) {
      if (this.files.get(file)?.stamp.size) this.filled.add(file);
      else this.filled.delete(file);
      yield;
    }
    this.changedSinceGood.clear();
    return loaded;
  }
}

function* digestOf(content: Buffer): Steps<string> {
  const hash = createHash('sha256');
  for (let start = 0; start < content.length; start += CHUNK_BYTES) {
    hash.update(content.subarray(start, start + CHUNK_BYTES));
    yield;
  }
  return hash.digest('base64');
}
