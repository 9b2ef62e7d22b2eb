import { isDeepStrictEqual } from 'node:util';
import type { Client } from '../../../crds/client/client.ts';
import { fieldsEqual } from '../../../crds/client/collection.ts';
import { INTERFACE_ADDRESSES } from '../../../crds/client/kinds.ts';
import { Mirror } from '../../../crds/client/mirror.ts';
import { isRefused } from '../../../crds/conditions.ts';
import { interfaceAddressSpec, type InterfaceAddressSpec } from '../../../crds/interface-address.ts';
import { readSpec } from '../../../crds/object.ts';
import type { InterfaceAddressObject } from '../../../crds/status.ts';
import type { Entries } from './cache.ts';

type EntryMirror = Mirror<InterfaceAddressObject, InterfaceAddressSpec | undefined>;

/** The entries to push, watched only for the labels whose directory this node serves. */
export class ServedEntries {
  readonly mirrors = new Map<string, EntryMirror>();
  private readonly known: Map<string, Map<string, InterfaceAddressSpec>>;

  constructor(
    private readonly client: Client,
    cached: Entries,
    private readonly changed: () => void,
  ) {
    this.known = new Map([...cached].map(([label, entries]) => [label, new Map(entries)]));
  }

  /** A label is here only once all its entries are. */
  get byLabel(): Entries {
    return this.known;
  }

  serve(labels: readonly string[]): void {
    for (const label of new Set([...this.mirrors.keys(), ...this.known.keys()])) {
      if (labels.includes(label)) continue;
      this.mirrors.get(label)?.stop();
      this.mirrors.delete(label);
      if (this.known.delete(label)) this.changed();
    }
    for (const label of labels) if (!this.mirrors.has(label)) this.mirrors.set(label, this.watch(label));
  }

  private watch(label: string): EntryMirror {
    const entries = new Map<string, InterfaceAddressSpec>();
    return new Mirror(this.client.of(INTERFACE_ADDRESSES), {
      fieldSelector: fieldsEqual({ 'spec.label': label }),
      project: pushed,
      onChange: (name, after) => {
        if (isDeepStrictEqual(after, entries.get(name))) return;
        if (after) entries.set(name, after);
        else entries.delete(name);
        this.changed();
      },
      onList: () => {
        this.known.set(label, entries);
        this.changed();
      },
    });
  }
}

/** The operator reports on an entry that cannot be read. */
function pushed(object: InterfaceAddressObject): InterfaceAddressSpec | undefined {
  if (object.spec.parked || isRefused(object)) return undefined;
  const { owner: _owner, ...written } = object.spec;
  const read = readSpec(interfaceAddressSpec, written);
  return read.ok ? read.spec : undefined;
}
