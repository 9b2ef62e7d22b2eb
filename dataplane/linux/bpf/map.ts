import { constants } from 'node:os';
import { libbpfFunction, optionsStruct, succeeded } from './libbpf.ts';

const { EEXIST, ENOENT, ENOSPC } = constants.errno;
/** Most maps are nearly empty, and room for a full batch of each would set off a collection in every round of repair. */
const BATCH_ENTRIES = { first: 32, most: 1024 };
const BPF_F_NO_PREALLOC = 1;
const BPF_NOEXIST = 1;

const lookup = libbpfFunction<(fd: number, key: Buffer, value: Buffer) => number>(
  'int bpf_map_lookup_elem(int, const void *, void *)',
);
const update = libbpfFunction<(fd: number, key: Buffer, value: Buffer, flags: number) => number>(
  'int bpf_map_update_elem(int, const void *, const void *, uint64_t)',
);
const remove = libbpfFunction<(fd: number, key: Buffer) => number>(
  'int bpf_map_delete_elem(int, const void *)',
);
const lookupBatch = libbpfFunction<
  (
    fd: number,
    from: Buffer | null,
    next: Buffer,
    keys: Buffer,
    values: Buffer,
    n: Buffer,
    opts: null,
  ) => number
>('int bpf_map_lookup_batch(int, void *, void *, void *, void *, void *, void *)');

const updateBatch = libbpfFunction<
  (fd: number, keys: Buffer, values: Buffer, n: Buffer, opts: null) => number
>('int bpf_map_update_batch(int, const void *, const void *, void *, void *)');

const deleteBatch = libbpfFunction<(fd: number, keys: Buffer, n: Buffer, opts: null) => number>(
  'int bpf_map_delete_batch(int, const void *, void *, void *)',
);

const create = libbpfFunction<
  (type: number, name: null, keySize: number, valueSize: number, capacity: number, options: Buffer) => number
>('int bpf_map_create(int, const char *, uint32_t, uint32_t, uint32_t, const void *)');

/** BPF_MAP_TYPE_* */
export const MAP_TYPES = {
  HASH: 1,
  ARRAY: 2,
  PERCPU_HASH: 5,
  PERCPU_ARRAY: 6,
  LRU_HASH: 9,
  LPM_TRIE: 11,
  RINGBUF: 27,
} as const;

export interface MapForm {
  readonly type: keyof typeof MAP_TYPES;
  readonly keySize: number;
  readonly valueSize: number;
  readonly capacity: number;
}

/** Returns its descriptor. */
export function createMap({ type, keySize, valueSize, capacity }: MapForm): number {
  const options = optionsStruct(32);
  if (type === 'HASH' || type === 'LPM_TRIE') options.writeUInt32LE(BPF_F_NO_PREALLOC, 28);
  return succeeded('make a map', create(MAP_TYPES[type], null, keySize, valueSize, capacity, options));
}

/** A per-CPU map's value has a part for each of these, online or not. */
export const possibleCpus = libbpfFunction<() => number>('int libbpf_num_possible_cpus()');

/** A hash or array map, as bytes. It does not own the descriptor. */
export class BpfMap {
  readonly name: string;
  readonly #fd: number;
  protected readonly keySize: number;
  protected readonly valueSize: number;

  constructor(name: string, fd: number, keySize: number, valueSize: number) {
    this.name = name;
    this.#fd = fd;
    this.keySize = keySize;
    this.valueSize = valueSize;
  }

  get(key: Buffer): Buffer | undefined {
    const value = Buffer.allocUnsafe(this.valueSize);
    const result = lookup(this.#fd, key, value);
    if (result === -ENOENT) return undefined;
    succeeded(`read map ${this.name}`, result);
    return value;
  }

  /** Throws E2BIG if the map is full. */
  set(key: Buffer, value: Buffer): void {
    succeeded(`write map ${this.name}`, update(this.#fd, key, value, 0));
  }

  /** Like `set`, but false if the key is there already, and then it changes nothing. */
  protected add(key: Buffer, value: Buffer): boolean {
    const result = update(this.#fd, key, value, BPF_NOEXIST);
    if (result !== -EEXIST) succeeded(`write map ${this.name}`, result);
    return result === 0;
  }

  /** Writes the first `count` in order with one system call. False if it stopped short, and `set` will say why. */
  setBatch(keys: Buffer, values: Buffer, count: number): boolean {
    if (keys.length < count * this.keySize || values.length < count * this.valueSize)
      throw new RangeError(`the buffers for map ${this.name} hold fewer than ${count} entries`);
    const counter = Buffer.alloc(4);
    counter.writeUInt32LE(count);
    return updateBatch(this.#fd, keys, values, counter, null) === 0;
  }

  delete(key: Buffer): void {
    const result = remove(this.#fd, key);
    if (result !== -ENOENT) succeeded(`delete from map ${this.name}`, result);
  }

  /** Deletes the first `count` with one system call. False if it stopped short, as at one that is not there. */
  deleteBatch(keys: Buffer, count: number): boolean {
    if (keys.length < count * this.keySize)
      throw new RangeError(`the buffer for map ${this.name} holds fewer than ${count} keys`);
    const counter = Buffer.alloc(4);
    counter.writeUInt32LE(count);
    return deleteBatch(this.#fd, keys, counter, null) === 0;
  }

  /** Goes by hash bucket, so that changes made meanwhile neither repeat nor hide other entries. */
  *entries(): Generator<[key: Buffer, value: Buffer]> {
    for (const { count, keys, values } of this.batches()) {
      for (let at = 0; at < count; at++) {
        yield [
          keys.subarray(at * this.keySize, (at + 1) * this.keySize),
          values.subarray(at * this.valueSize, (at + 1) * this.valueSize),
        ];
      }
    }
  }

  count(): number {
    let total = 0;
    for (const { count } of this.batches()) total += count;
    return total;
  }

  protected *batches(): Generator<{ count: number; keys: Buffer; values: Buffer }> {
    let position: Buffer | null = null;
    for (let room = BATCH_ENTRIES.first; ;) {
      const keys = Buffer.alloc(room * this.keySize);
      const values = Buffer.alloc(room * this.valueSize);
      const next = Buffer.alloc(Math.max(this.keySize, 4));
      const count = Buffer.alloc(4);
      count.writeUInt32LE(room);
      const result = lookupBatch(this.#fd, position, next, keys, values, count, null);
      if (result === -ENOSPC) {
        room *= 2;
        continue;
      }
      // ENOENT comes with the last entries.
      if (result !== -ENOENT) succeeded(`list map ${this.name}`, result);
      yield { count: count.readUInt32LE(), keys, values };
      if (result === -ENOENT) return;
      position = next;
      if (room < BATCH_ENTRIES.most) room *= 2;
    }
  }
}
