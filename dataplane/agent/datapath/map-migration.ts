// Moves the entries of one map into its successor, while programs may be using both.
import { conversion, isZero, type Conversion } from '../../bpf/conversion.ts';
import { sizeOf, type MapDescription, type Storage } from '../../bpf/description.ts';
import { KERNEL_WRITTEN } from '../../bpf/layout.ts';
import { BpfMap, createMap, possibleCpus, type MapForm } from '../../linux/bpf/map.ts';
import { hasForm, pin, unpin, withPinned } from '../../linux/bpf/pin.ts';
import { close, hasErrorCode } from '../../linux/libc.ts';

interface PinnedMap extends MapDescription {
  readonly path: string;
}

export function formOf(storage: Storage): MapForm {
  const { type, capacity } = storage;
  if (storage.type === 'RINGBUF') return { type, capacity, keySize: 0, valueSize: 0 };
  return { type, capacity, keySize: sizeOf(storage.key), valueSize: sizeOf(storage.value) };
}

export class MapMigration {
  readonly name: string;
  readonly #from: PinnedMap;
  readonly #to: PinnedMap;
  /** What `fill` copied, which tells later who has changed an entry. It is pinned, so that it outlives a kill. */
  readonly #snapshot: PinnedMap;
  readonly #key: Conversion;
  readonly #value: Conversion;

  constructor(name: string, from: PinnedMap, to: PinnedMap) {
    [this.name, this.#from, this.#to] = [name, from, to];
    const value = { octets: valueBytes(from) };
    // A listing can show more entries than a map holds at any one time.
    this.#snapshot = {
      ...from,
      type: 'HASH',
      capacity: 2 * from.capacity,
      value,
      path: `${from.path}-copied`,
    };
    if (isPerCpu(from) !== isPerCpu(to))
      throw new Error(`${name} is per CPU in one layout only: it needs a new name`);
    this.#key = conversion(from.key, to.key, `the key of ${name}`);
    const convert = conversion(from.value, to.value, `the value of ${name}`);
    this.#value = isPerCpu(from) ? forEachCpu(convert, from, to) : convert;
  }

  /** Before the new programs are attached. Throws rather than lose an entry that the agent wrote. */
  fill(): void {
    const learned = KERNEL_WRITTEN.has(this.name);
    if (learned) pinEmpty(this.#snapshot);
    const copy = (from: BpfMap, to: BpfMap, snapshot?: BpfMap): void => {
      for (const [key, value] of from.entries()) {
        if (isArray(this.#from) && isZero(value)) continue;
        const [newKey, newValue] = [this.#key(key), this.#value(value)];
        if (newKey && newValue && setIfRoom(to, newKey, newValue)) {
          if (snapshot) setIfRoom(snapshot, key, value);
        } else if (!learned) {
          const why =
            newKey && newValue ? `there is room for only ${this.#to.capacity}` : 'a value does not fit';
          throw new Error(
            `cannot migrate entry ${key.toString('hex')} of ${this.#from.path} to this release's layout, since ${why}: ` +
              'nothing has changed, so run the earlier release',
          );
        }
      }
    };
    using(this.#from, (from) =>
      using(this.#to, (to) =>
        learned ? using(this.#snapshot, (snapshot) => copy(from, to, snapshot)) : copy(from, to),
      ),
    );
  }

  /** After the old programs have gone. An entry that the new ones have changed too stays as they left it. */
  carryOver(): void {
    using(this.#snapshot, (snapshot) =>
      using(this.#from, (from) =>
        using(this.#to, (to) => {
          for (const [key, value] of from.entries()) this.#carry(key, value, snapshot, to);
          for (const [key] of snapshot.entries())
            if (!from.get(key)) this.#carry(key, undefined, snapshot, to);
        }),
      ),
    );
  }

  #carry(key: Buffer, value: Buffer | undefined, snapshot: BpfMap, to: BpfMap): void {
    const copied =
      snapshot.get(key) ?? (isArray(this.#from) ? Buffer.alloc(valueBytes(this.#from)) : undefined);
    const newKey = this.#key(key);
    if (!newKey || same(copied, value)) return;
    const [base, theirs, ours] = [copied && this.#value(copied), value && this.#value(value), to.get(newKey)];
    if (value && base && theirs && ours && isArray(this.#to)) {
      // First, so that a kill in between counts nothing twice.
      snapshot.set(key, value);
      to.set(newKey, (holdsCounters(this.#to) ? addCounts : mergeBytes)(base, theirs, ours));
    } else if (same(base, ours)) {
      if (theirs) setIfRoom(to, newKey, theirs);
      else to.delete(newKey);
    }
  }
}

function addCounts(base: Buffer, theirs: Buffer, ours: Buffer): Buffer {
  for (let at = 0; at < ours.length; at += 8) {
    const sum = ours.readBigUInt64LE(at) + theirs.readBigUInt64LE(at) - base.readBigUInt64LE(at);
    ours.writeBigUInt64LE(BigInt.asUintN(64, sum), at);
  }
  return ours;
}

/** An array's element is a row of flags, and each side may have set some. */
function mergeBytes(base: Buffer, theirs: Buffer, ours: Buffer): Buffer {
  for (const [at, byte] of theirs.entries()) if (ours[at] === base[at]) ours[at] = byte;
  return ours;
}

function same(one: Buffer | undefined, other: Buffer | undefined): boolean {
  return one && other ? one.equals(other) : one === other;
}

function setIfRoom(map: BpfMap, key: Buffer, value: Buffer): boolean {
  try {
    map.set(key, value);
    return true;
  } catch (error) {
    if (hasErrorCode(error, 'E2BIG', 'ENOSPC')) return false;
    throw error;
  }
}

/** Does nothing if the pin is missing or is another map, whose entries would overrun our buffers. */
function using(map: PinnedMap, use: (map: BpfMap) => void): void {
  withPinned(map.path, 'map', (fd) => {
    if (hasForm(fd, formOf(map))) use(new BpfMap(map.path, fd, sizeOf(map.key), valueBytes(map)));
  });
}

function pinEmpty(map: PinnedMap): void {
  unpin(map.path);
  const fd = createMap(formOf(map));
  try {
    pin(fd, map.path);
  } finally {
    close(fd);
  }
}

function forEachCpu(convert: Conversion, from: MapDescription, to: MapDescription): Conversion {
  return (bytes) => {
    const converted = Buffer.alloc(valueBytes(to));
    for (let cpu = 0; cpu < possibleCpus(); cpu++) {
      const part = convert(bytes.subarray(cpu * stride(from)));
      if (!part) return undefined;
      converted.set(part, cpu * stride(to));
    }
    return converted;
  };
}

const isPerCpu = ({ type }: MapDescription): boolean => type.startsWith('PERCPU');
const isArray = ({ type }: MapDescription): boolean => type.endsWith('ARRAY');
const holdsCounters = (map: MapDescription): boolean => isPerCpu(map) && sizeOf(map.value) === 8;
const stride = ({ value }: MapDescription): number => 8 * Math.ceil(sizeOf(value) / 8);
const valueBytes = (map: MapDescription): number =>
  isPerCpu(map) ? stride(map) * possibleCpus() : sizeOf(map.value);
