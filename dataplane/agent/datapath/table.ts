import { encode } from '../../bpf/c-types.ts';
import { MAPS, type MapLayout } from '../../bpf/layout.ts';
import { BpfMap } from '../../linux/bpf/map.ts';
import type { BpfObject } from '../../linux/bpf/object.ts';
import { hasErrorCode } from '../../linux/libc.ts';
import { entryFinding, type Finding } from './finding.ts';
import { registerOf, type Register } from './register.ts';

export type MapName = keyof typeof MAPS;
export type KeyOf<Name extends MapName> = ReturnType<(typeof MAPS)[Name]['key']['read']>;
export type EntryOf<Name extends MapName> = ReturnType<(typeof MAPS)[Name]['value']['read']>;

const SMALLEST_BATCH = 16;

/** The two halves of making a table hold exactly what is wanted. The caller chooses their order. */
export interface Difference {
  write(): void;
  deleteStale(): void;
}

/** A map that only the agent writes. A copy is kept, so that a write that changes nothing is skipped. */
export class Table<Name extends MapName> {
  readonly #layout: MapLayout<KeyOf<Name>, EntryOf<Name>>;
  readonly #map: BpfMap;
  readonly #register: Register;
  /** Bytes as Latin-1 strings, which compare by value and take little room. */
  readonly #held = new Map<string, string>();

  constructor(object: BpfObject, name: Name) {
    this.#layout = MAPS[name] as MapLayout<KeyOf<Name>, EntryOf<Name>>;
    this.#map = new BpfMap(name, object.mapFd(name), this.#layout.key.size, this.#layout.value.size);
    for (const [key, value] of this.#map.entries()) this.#held.set(text(key), text(value));
    this.#register = registerOf(object);
    this.#register.checks.push({ name, findings: () => this.#findings() });
  }

  get(key: KeyOf<Name>): EntryOf<Name> | undefined {
    const value = this.#held.get(this.#keyText(key));
    return value === undefined ? undefined : this.#layout.value.read(bytes(value), 0);
  }

  keys(): KeyOf<Name>[] {
    return [...this.#held.keys()].map((key) => this.#layout.key.read(bytes(key), 0));
  }

  /** Asks the kernel, and not the copy. */
  read(): [KeyOf<Name>, EntryOf<Name>][] {
    const { key, value } = this.#layout;
    return Array.from(this.#map.entries(), (entry) => [key.read(entry[0], 0), value.read(entry[1], 0)]);
  }

  set(key: KeyOf<Name>, value: EntryOf<Name>): void {
    this.#write(this.#keyText(key), text(encode(this.#layout.value, value)));
  }

  /** Like `set` for each in turn. No key may come twice, and it is quickest where those in a row share a value object. */
  setAll(entries: readonly (readonly [KeyOf<Name>, EntryOf<Name>])[]): void {
    if (entries.length < SMALLEST_BATCH) return entries.forEach(([key, value]) => this.set(key, value));
    const { key: keyType, value: valueType } = this.#layout;
    const keys = Buffer.alloc(entries.length * keyType.size);
    const values = Buffer.alloc(entries.length * valueType.size);
    const changed: string[] = [];
    const texts: string[] = [];
    let last: EntryOf<Name> | undefined;
    let value = '';
    entries.forEach((pair) => {
      const keyAt = changed.length * keyType.size;
      const valueAt = changed.length * valueType.size;
      keyType.write(keys, keyAt, pair[0]);
      const key = keys.toString('latin1', keyAt, keyAt + keyType.size);
      if (pair[1] === last) values.write(value, valueAt, 'latin1');
      else {
        valueType.write(values, valueAt, (last = pair[1]));
        value = values.toString('latin1', valueAt, valueAt + valueType.size);
      }
      if (this.#held.get(key) === value) {
        keys.fill(0, keyAt, keyAt + keyType.size);
        values.fill(0, valueAt, valueAt + valueType.size);
        return;
      }
      changed.push(key);
      texts.push(value);
    });
    const written = changed.length === 0 || this.#map.setBatch(keys, values, changed.length);
    changed.forEach((key, at) => {
      if (written) this.#held.set(key, texts[at] ?? '');
      else this.#write(key, texts[at] ?? '');
    });
  }

  delete(key: KeyOf<Name>): void {
    this.#delete(this.#keyText(key));
  }

  /** Like `delete` for each. No key may come twice. */
  deleteAll(stale: readonly KeyOf<Name>[]): void {
    // A batch stops at the first key that is not there.
    const keys = stale.map((key) => this.#keyText(key)).filter((key) => this.#held.has(key));
    const deleted = keys.length >= SMALLEST_BATCH && this.#map.deleteBatch(bytes(keys.join('')), keys.length);
    for (const key of keys) {
      if (deleted) this.#held.delete(key);
      else this.#delete(key);
    }
  }

  /** Changes nothing yet, and throws if the entries cannot fit. They are written in the order given. */
  differenceTo(entries: Iterable<readonly [KeyOf<Name>, EntryOf<Name>]>): Difference {
    const wanted = new Map<string, string>();
    for (const [key, value] of entries)
      wanted.set(this.#keyText(key), text(encode(this.#layout.value, value)));
    if (wanted.size > this.#layout.capacity) throw this.#full(`${wanted.size} are wanted`);
    const deleteStale = (): void => {
      for (const key of this.#held.keys()) if (!wanted.has(key)) this.#delete(key);
    };
    const write = (): void => {
      for (const [key, value] of wanted) {
        if (this.#held.size === this.#layout.capacity && !this.#held.has(key)) deleteStale();
        this.#write(key, value);
      }
    };
    return { write, deleteStale };
  }

  replaceAll(entries: Iterable<readonly [KeyOf<Name>, EntryOf<Name>]>): void {
    const difference = this.differenceTo(entries);
    difference.deleteStale();
    difference.write();
  }

  /** Strays come first, since they may take the room of what is missing. */
  *#findings(): Generator<Finding | undefined> {
    let matched = 0;
    for (const [key, value] of this.#map.entries()) {
      const same = this.#held.get(text(key)) === text(value);
      if (same) matched++;
      yield same ? undefined : this.#findingAt(text(key), true);
    }
    if (matched === this.#held.size) return;
    for (const key of this.#held.keys()) yield this.#findingAt(key, false);
  }

  /** Reads afresh, since a listing may be older than our latest write. */
  #findingAt(key: string, present: boolean): Finding | undefined {
    const [wanted, found] = [this.#held.get(key), this.#map.get(bytes(key))];
    if ((found !== undefined) !== present || wanted === (found && text(found))) return undefined;
    const read = (value: Buffer | undefined): unknown => value && this.#layout.value.read(value, 0);
    const good = wanted === undefined ? undefined : bytes(wanted);
    return entryFinding(this.#map.name, this.#layout.key.read(bytes(key), 0), read(good), read(found), () =>
      good ? this.#map.set(bytes(key), good) : this.#map.delete(bytes(key)),
    );
  }

  #keyText(key: KeyOf<Name>): string {
    return text(encode(this.#layout.key, key));
  }

  #write(key: string, value: string): void {
    if (this.#held.get(key) === value) return;
    try {
      this.#map.set(bytes(key), bytes(value));
    } catch (error) {
      throw hasErrorCode(error, 'E2BIG', 'ENOSPC') ? this.#full('all are in use') : error;
    }
    this.#held.set(key, value);
  }

  #delete(key: string): void {
    if (!this.#held.has(key)) return;
    this.#map.delete(bytes(key));
    this.#held.delete(key);
  }

  #full(detail: string): Error {
    return this.#register.refuse(this.#map.name, this.#layout.capacity, detail);
  }
}

function text(buffer: Buffer): string {
  return buffer.toString('latin1');
}

function bytes(latin1: string): Buffer {
  return Buffer.from(latin1, 'latin1');
}
