// Rows that are found by a MAC or an IP address, which they keep as integers and not as text.
import { hexValue } from './hex-digits.ts';
import { isIpv6 } from './ia/entries.ts';
import { macAt, type Mac } from './ids.ts';
import { formatIpv4Number, formatIpv6Groups, ipv4Number, ipv6Groups } from './ip-address.ts';
import { NO_ROW, Rows } from './rows.ts';

/** How one kind of address is written in 32-bit words. */
export interface Spelling<Address> {
  readonly words: number;
  write(address: Address, into: Int32Array): void;
  read(rows: Rows, row: number, field: number): Address;
}

const MAC_BYTES = new Uint8Array(6);

export const MAC_SPELLING: Spelling<Mac> = {
  words: 2,
  write(mac, into) {
    into[0] = into[1] = 0;
    for (let at = 0; at < 6; at++) {
      const byte = (hexValue(mac.charCodeAt(3 * at)) << 4) | hexValue(mac.charCodeAt(3 * at + 1));
      into[at >> 2] = (into[at >> 2] ?? 0) | (byte << (8 * (at & 3)));
    }
  },
  read(rows, row, field) {
    for (let at = 0; at < 6; at++) MAC_BYTES[at] = rows.get(row, field + (at >> 2)) >> (8 * (at & 3));
    return macAt(MAC_BYTES, 0);
  },
};

/** The last word says whether it is IPv6. */
export const IP_SPELLING: Spelling<string> = {
  words: 5,
  write(ip, into) {
    const groups = isIpv6(ip) ? ipv6Groups(ip) : undefined;
    for (let at = 0; at < 4; at++) into[at] = ((groups?.[2 * at] ?? 0) << 16) | (groups?.[2 * at + 1] ?? 0);
    if (!groups) into[0] = ipv4Number(ip);
    into[4] = groups ? 1 : 0;
  },
  read(rows, row, field) {
    if (!rows.get(row, field + 4)) return formatIpv4Number(rows.get(row, field));
    const groups: number[] = [];
    for (let at = field; at < field + 4; at++)
      groups.push(rows.get(row, at) >>> 16, rows.get(row, at) & 0xffff);
    return formatIpv6Groups(groups);
  },
};

/** The caller's fields come first. */
export class AddressRows<Address> extends Rows {
  /** The first row of each chain of those that hash alike. */
  private buckets = new Int32Array(4);
  /** The fields for the next row of the chain, and for the address. */
  private readonly chain: number;
  private readonly key: number;
  /** The address in hand. */
  private readonly words: Int32Array;

  constructor(
    private readonly spelling: Spelling<Address>,
    fields: number,
  ) {
    super(fields + 1 + spelling.words);
    [this.chain, this.key] = [fields, fields + 1];
    this.words = new Int32Array(spelling.words);
  }

  find(address: Address): number {
    this.spelling.write(address, this.words);
    let row = this.buckets[this.bucket()] ?? NO_ROW;
    while (row !== NO_ROW && !this.isInHand(row)) row = this.get(row, this.chain);
    return row;
  }

  findOrAdd(address: Address): number {
    const found = this.find(address);
    if (found !== NO_ROW) return found;
    const row = this.add();
    for (let at = 0; at < this.words.length; at++) this.set(row, this.key + at, this.words[at] ?? 0);
    this.enchain(row);
    if (this.size > this.buckets.length) this.rehash();
    return row;
  }

  addressOf(row: number): Address {
    return this.spelling.read(this, row, this.key);
  }

  override remove(row: number): void {
    this.takeInHand(row);
    const [bucket, next] = [this.bucket(), this.get(row, this.chain)];
    let before = this.buckets[bucket] ?? NO_ROW;
    if (before === row) this.buckets[bucket] = next;
    else {
      while (this.get(before, this.chain) !== row) before = this.get(before, this.chain);
      this.set(before, this.chain, next);
    }
    super.remove(row);
  }

  private enchain(row: number): void {
    const bucket = this.bucket();
    this.set(row, this.chain, this.buckets[bucket] ?? NO_ROW);
    this.buckets[bucket] = row;
  }

  private rehash(): void {
    const { buckets } = this;
    this.buckets = new Int32Array(2 * buckets.length);
    for (let row of buckets) {
      while (row !== NO_ROW) {
        const next = this.get(row, this.chain);
        this.takeInHand(row);
        this.enchain(row);
        row = next;
      }
    }
  }

  private takeInHand(row: number): void {
    for (let at = 0; at < this.words.length; at++) this.words[at] = this.get(row, this.key + at);
  }

  private isInHand(row: number): boolean {
    for (let at = 0; at < this.words.length; at++)
      if (this.words[at] !== this.get(row, this.key + at)) return false;
    return true;
  }

  private bucket(): number {
    let hash = 0;
    for (let at = 0; at < this.words.length; at++) {
      hash = Math.imul(hash ^ (this.words[at] ?? 0), 0x9e37_79b1);
      hash ^= hash >>> 15;
    }
    return (Math.imul(hash, 0x85eb_ca6b) >>> 8) & (this.buckets.length - 1);
  }
}
