import { isDeepStrictEqual } from 'node:util';
import type { Client } from '../../../crds/client/client.ts';
import { fieldsEqual } from '../../../crds/client/collection.ts';
import { INTERFACE_ADDRESSES } from '../../../crds/client/kinds.ts';
import { Mirror } from '../../../crds/client/mirror.ts';
import { isRefused } from '../../../crds/conditions.ts';
import {
  compacted,
  interfaceAddressSpec,
  type InterfaceAddressSpec,
} from '../../../crds/interface-address.ts';
import { readSpec } from '../../../crds/object.ts';
import type { InterfaceAddressObject } from '../../../crds/status.ts';
import { ShardedMap } from '../../wire/sharded-map.ts';
import type { Entries, LabelEntries } from './cache.ts';

type EntryMirror = Mirror<InterfaceAddressObject, InterfaceAddressSpec | undefined>;

/** The entries to push, watched only for the labels whose directory this node serves. */
export class ServedEntries {
  readonly mirrors = new Map<string, EntryMirror>();
  /** Each label's entries: the cache's until they have been listed, and then the mirror's own. */
  private readonly known = new Map<string, LabelEntries>();
  private readonly all = new ShardedMap<InterfaceAddressSpec>();

  constructor(
    private readonly client: Client,
    cached: Entries,
    private readonly changed: () => void,
  ) {
    for (const [label, entries] of cached) this.replace(label, entries);
  }

  /** A label is here only once all its entries are. */
  get byLabel(): Entries {
    return this.known;
  }

  /** Those of every label, by name. It costs little, and so does comparing it with the last. */
  snapshot(): ReadonlyMap<string, InterfaceAddressSpec> {
    return this.all.copy();
  }

  serve(labels: readonly string[]): void {
    for (const label of new Set([...this.mirrors.keys(), ...this.known.keys()])) {
      if (labels.includes(label)) continue;
      this.mirrors.get(label)?.stop();
      this.mirrors.delete(label);
      if (!this.known.has(label)) continue;
      this.replace(label, undefined);
      this.changed();
    }
    for (const label of labels) if (!this.mirrors.has(label)) this.mirrors.set(label, this.watch(label));
  }

  private watch(label: string): EntryMirror {
    const mirror: EntryMirror = new Mirror(this.client.of(INTERFACE_ADDRESSES), {
      fieldSelector: fieldsEqual({ 'spec.label': label }),
      project: (object) => {
        // The same object for the same entry, so that nothing downstream has to look at it again.
        const [spec, held] = [pushed(object), this.all.get(object.metadata.name)];
        return isDeepStrictEqual(spec, held) ? held : spec;
      },
      projectsAlike: true,
      onChange: (name, spec) => {
        // The changes that a list brings are taken together, below.
        if (this.known.get(label) === mirror.items && this.follow(name, spec)) this.changed();
      },
      onList: () => {
        this.replace(label, mirror.items);
        this.changed();
      },
    });
    return mirror;
  }

  private replace(label: string, entries: LabelEntries | undefined): void {
    const before = this.known.get(label);
    if (entries) this.known.set(label, entries);
    else this.known.delete(label);
    for (const name of before?.keys() ?? []) if (!entries?.has(name)) this.follow(name, undefined);
    for (const [name, spec] of entries ?? []) this.follow(name, spec);
  }

  /** Returns whether that is a change. An entry that has left a label may have reached another one already. */
  private follow(name: string, given: InterfaceAddressSpec | undefined): boolean {
    const spec = given ?? [...this.known.values()].find((entries) => entries.get(name))?.get(name);
    if (spec === this.all.get(name)) return false;
    if (spec) this.all.set(name, spec);
    else this.all.delete(name);
    return true;
  }
}

/** The operator reports on an entry that cannot be read. */
function pushed(object: InterfaceAddressObject): InterfaceAddressSpec | undefined {
  if (object.spec.parked || isRefused(object)) return undefined;
  const { owner: _owner, ...written } = object.spec;
  const read = readSpec(interfaceAddressSpec, written);
  return read.ok ? compacted(read.spec) : undefined;
}
