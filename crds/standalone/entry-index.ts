import { ShardedMap } from '../../dataplane/wire/sharded-map.ts';
import type { InterfaceAddressSpec } from '../interface-address.ts';
import type { Declaration } from './declarations.ts';
import type { Steps } from './steps.ts';

type File = readonly Declaration[];

/** The entries of a folder's files. From one load to the next, only the files that differ are gone through. */
export class EntryIndex {
  private entries = new ShardedMap<InterfaceAddressSpec>();
  /** The files that `entries` came from, each with its other declarations. */
  private files = new Map<File, File>();

  /** `others` is every declaration that is not an entry, by file. A name given twice leaves no `entries`. */
  *update(
    files: readonly File[],
  ): Steps<{ entries: ReadonlyMap<string, InterfaceAddressSpec> | undefined; others: File[] }> {
    const current = new Map<File, File>();
    for (const file of files) {
      current.set(file, this.files.get(file) ?? file.filter(({ kind }) => kind !== 'InterfaceAddress'));
      if (current.size % 512 === 0) yield;
    }
    const others = [...current.values()];
    const entries = this.entries.copy();
    for (const file of this.files.keys()) {
      if (current.has(file)) continue;
      for (const entry of file) {
        if (entry.kind === 'InterfaceAddress') entries.delete(entry.name);
        yield;
      }
    }
    for (const file of files) {
      if (this.files.has(file)) continue;
      for (const entry of file) {
        if (entry.kind !== 'InterfaceAddress') continue;
        if (entries.has(entry.name)) return { entries: undefined, others };
        if (!entry.spec.parked) entries.set(entry.name, entry.spec);
        yield;
      }
    }
    [this.entries, this.files] = [entries, current];
    return { entries, others };
  }
}
