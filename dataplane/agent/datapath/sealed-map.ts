import { setImmediate as nextTurn } from 'node:timers/promises';
import { BpfMap } from '../../linux/bpf/map.ts';
import type { Glance } from './finding.ts';

/** A larger map is read less often, so that a glance costs this much on average. */
const ENTRIES_PER_GLANCE = 8192;

/**
 * A map that only its owner should write. It keeps the sum of its entries' hashes, so that anyone else's write shows
 * without an entry being decoded or looked up. Keys and values must be whole numbers of 32-bit words.
 */
export class SealedMap extends BpfMap {
  #sum = 0;
  #entries = 0;
  #writes = 0;
  #credit = 0;
  #closed = false;

  constructor(name: string, fd: number, keySize: number, valueSize: number) {
    super(name, fd, keySize, valueSize);
    for (const { count, keys, values } of this.batches()) {
      this.#sum = (this.#sum + this.#sumOf(keys, values, count)) | 0;
      this.#entries += count;
    }
  }

  override set(key: Buffer, value: Buffer): void {
    if (!this.add(key, value)) {
      const old = this.get(key);
      if (old?.equals(value)) return;
      super.set(key, value);
      if (old) this.#account(key, old, -1);
    }
    this.#account(key, value, 1);
  }

  override delete(key: Buffer): void {
    const old = this.get(key);
    if (!old) return;
    super.delete(key);
    this.#account(key, old, -1);
  }

  /** A change is told of once: from then on the seal covers the map as it was found. */
  async glance(): Promise<Glance> {
    this.#credit += ENTRIES_PER_GLANCE;
    if (this.#credit < this.#entries) return 'nothing';
    this.#credit = 0;
    const writes = this.#writes;
    let [sum, entries] = [0, 0];
    for (const { count, keys, values } of this.batches()) {
      sum = (sum + this.#sumOf(keys, values, count)) | 0;
      entries += count;
      await nextTurn();
      if (this.#closed) return 'nothing';
      if (this.#writes !== writes) return 'unsure';
    }
    const intact = sum === this.#sum;
    [this.#sum, this.#entries] = [sum, entries];
    return intact ? 'nothing' : 'damage';
  }

  /** Ends a glance that is under way, before the descriptor becomes someone else's. */
  close(): void {
    this.#closed = true;
  }

  #account(key: Buffer, value: Buffer, change: 1 | -1): void {
    this.#sum = (this.#sum + change * this.#sumOf(key, value, 1)) | 0;
    this.#entries += change;
    this.#writes++;
  }

  #sumOf(keys: Buffer, values: Buffer, count: number): number {
    const { keySize, valueSize } = this;
    let sum = 0;
    for (let at = 0; at < count; at++)
      sum = (sum + hash(hash(1, keys, at * keySize, keySize), values, at * valueSize, valueSize)) | 0;
    return sum;
  }
}

function hash(seed: number, bytes: Buffer, offset: number, size: number): number {
  let mixed = seed;
  for (let at = offset; at < offset + size; at += 4) {
    mixed = Math.imul(mixed ^ bytes.readInt32LE(at), 0x9e37_79b1);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x85eb_ca6b);
    mixed ^= mixed >>> 13;
  }
  return mixed;
}
