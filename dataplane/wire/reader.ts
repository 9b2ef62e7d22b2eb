import { isisIdAt, lspIdAt, macAt, octetsAt, systemIdAt } from './ids.ts';
import type { IsisId, LspId, Mac, Nickname, SystemId } from './ids.ts';
import { formatIpv4, formatIpv6 } from './ip-address.ts';
import type { TlvIgnoreReason } from './tlv/types.ts';

/** Ends the reading of one TLV. It never leaves the codecs. */
export class Unusable extends Error {
  constructor(
    readonly reason: TlvIgnoreReason,
    detail: string,
  ) {
    super(detail);
  }
}

/** A cursor over part of a PDU. Offsets count from the PDU's start, so that errors can quote them. */
export class Reader {
  constructor(
    private readonly source: Buffer,
    public offset = 0,
    private readonly end = source.length,
  ) {}

  get remaining(): number {
    return this.end - this.offset;
  }

  /** Steps over `size` bytes, and gives the offset of the first. */
  skip(size: number): number {
    const { offset } = this;
    if (offset + size > this.end) {
      const detail = `a ${size}-byte field at offset ${this.offset} has room for ${this.remaining}`;
      throw new Unusable('tlv-bad-length', detail);
    }
    this.offset = offset + size;
    return offset;
  }

  uint(size: number): number {
    let value = 0;
    for (let at = this.skip(size); at < this.offset; at++) value = value * 256 + (this.source[at] ?? 0);
    return value;
  }

  /** A VLAN or topology ID, under four bits that are ignored on receipt. */
  uint12(): number {
    return this.uint(2) & 0xfff;
  }

  bytes(size = this.remaining): Buffer {
    return this.source.subarray(this.skip(size), this.offset);
  }

  /** A reader for the next `size` bytes alone. */
  part(size: number): Reader {
    return new Reader(this.source, this.skip(size), this.offset);
  }

  nickname(): Nickname {
    return this.uint(2) as Nickname;
  }

  mac(): Mac {
    return macAt(this.source, this.skip(6));
  }

  ipv4(): string {
    return formatIpv4(this.source, this.skip(4));
  }

  ipv6(): string {
    return formatIpv6(this.source, this.skip(16));
  }

  octets(size: number): string {
    return octetsAt(this.source, this.skip(size), size);
  }

  systemId(): SystemId {
    return systemIdAt(this.source, this.skip(6));
  }

  isisId(): IsisId {
    return isisIdAt(this.source, this.skip(7));
  }

  lspId(): LspId {
    return lspIdAt(this.source, this.skip(8));
  }

  /** Reads items until the bytes run out. */
  list<Item>(read: () => Item): Item[] {
    const items: Item[] = [];
    while (this.offset < this.end) items.push(read());
    return items;
  }
}

export function isSet(field: number, mask: number): boolean {
  return (field & mask) !== 0;
}
