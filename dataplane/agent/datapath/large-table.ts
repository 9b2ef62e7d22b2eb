import { encode } from '../../bpf/c-types.ts';
import { MAPS, type MapLayout } from '../../bpf/layout.ts';
import { BpfMap } from '../../linux/bpf/map.ts';
import type { BpfObject } from '../../linux/bpf/object.ts';
import { hasErrorCode } from '../../linux/libc.ts';
import type { Glance } from './finding.ts';
import { registerOf, type Register } from './register.ts';
import { SealedMap } from './sealed-map.ts';
import type { EntryOf, KeyOf, MapName } from './table.ts';

/** A map of which the agent keeps no copy, so that every call asks the kernel. */
export class LargeTable<Name extends MapName> {
  readonly #layout: MapLayout<KeyOf<Name>, EntryOf<Name>>;
  readonly #map: BpfMap;
  readonly #register: Register;

  constructor(object: BpfObject, name: Name, map = openMap(BpfMap, object, name)) {
    this.#layout = MAPS[name] as MapLayout<KeyOf<Name>, EntryOf<Name>>;
    this.#map = map;
    this.#register = registerOf(object);
  }

  get(key: KeyOf<Name>): EntryOf<Name> | undefined {
    const value = this.#map.get(encode(this.#layout.key, key));
    return value && this.#layout.value.read(value, 0);
  }

  *keys(): Generator<KeyOf<Name>> {
    for (const [key] of this.#map.entries()) yield this.#layout.key.read(key, 0);
  }

  *entries(): Generator<[KeyOf<Name>, EntryOf<Name>]> {
    for (const [key, value] of this.#map.entries())
      yield [this.#layout.key.read(key, 0), this.#layout.value.read(value, 0)];
  }

  set(key: KeyOf<Name>, value: EntryOf<Name>): void {
    try {
      this.#map.set(encode(this.#layout.key, key), encode(this.#layout.value, value));
    } catch (error) {
      if (!hasErrorCode(error, 'E2BIG')) throw error;
      throw this.#register.refuse(this.#map.name, this.#layout.capacity, 'all are in use');
    }
  }

  delete(key: KeyOf<Name>): void {
    this.#map.delete(encode(this.#layout.key, key));
  }
}

/** One that the programs only read, and so can be checked for others' writes. */
export class SealedTable<Name extends MapName> extends LargeTable<Name> {
  readonly #sealed: SealedMap;

  constructor(object: BpfObject, name: Name) {
    const map = openMap(SealedMap, object, name);
    super(object, name, map);
    this.#sealed = map;
  }

  glance(): Promise<Glance> {
    return this.#sealed.glance();
  }

  close(): void {
    this.#sealed.close();
  }
}

function openMap<Kind extends BpfMap>(
  Opened: new (...given: ConstructorParameters<typeof BpfMap>) => Kind,
  object: BpfObject,
  name: MapName,
): Kind {
  return new Opened(name, object.mapFd(name), MAPS[name].key.size, MAPS[name].value.size);
}
