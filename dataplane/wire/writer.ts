import { hexValue } from './hex-digits.ts';
import { ipv4Number, ipv6Groups } from './ip-address.ts';

const SEPARATORS = [':', '.', '-'].map((separator) => separator.charCodeAt(0));

/** Gives back a whole number within the bounds, and throws on any other: no field is ever truncated. */
export function within(value: number, lowest: number, highest: number, field: string): number {
  if (Number.isInteger(value) && value >= lowest && value <= highest) return value;
  throw new RangeError(`${field} must be a whole number from ${lowest} to ${highest}, not ${value}`);
}

export function flag(set: boolean | undefined, mask: number): number {
  return set ? mask : 0;
}

/** Appends big-endian fields to a buffer that grows. */
export class Writer {
  private buffer = Buffer.allocUnsafe(256);
  length = 0;

  /** Call it before reading `this.buffer`, which it may replace. */
  private claim(size: number): number {
    const offset = this.length;
    this.length += size;
    if (this.length > this.buffer.length) this.buffer = Buffer.concat([this.buffer], this.length * 2);
    return offset;
  }

  uint(size: number, value: number, field: string): this {
    const offset = this.claim(size);
    this.buffer.writeUIntBE(within(value, 0, 256 ** size - 1, field), offset, size);
    return this;
  }

  /** A VLAN or topology ID, under four bits of flags. */
  uint12(value: number, field: string, flags = 0): this {
    return this.uint(2, flags | within(value, 0, 0xfff, field), field);
  }

  bytes(bytes: Uint8Array): this {
    const offset = this.claim(bytes.length);
    this.buffer.set(bytes, offset);
    return this;
  }

  zeros(size: number): this {
    const offset = this.claim(size);
    this.buffer.fill(0, offset, this.length);
    return this;
  }

  /** An identifier written in hex, with or without separators. */
  id(size: number, id: string): this {
    const offset = this.claim(size);
    let digits = 0;
    let byte = 0;
    for (let at = 0; at < id.length; at++) {
      const value = hexValue(id.charCodeAt(at));
      if (value < 0 && SEPARATORS.includes(id.charCodeAt(at))) continue;
      if (value < 0 || digits === size * 2) throw new RangeError(`"${id}" is not ${size} bytes of hex`);
      byte = ((byte << 4) | value) & 0xff;
      this.buffer[offset + (digits++ >> 1)] = byte;
    }
    if (digits < size * 2) throw new RangeError(`"${id}" is not ${size} bytes of hex`);
    return this;
  }

  ipv4(address: string): this {
    const offset = this.claim(4);
    this.buffer.writeUInt32BE(ipv4Number(address), offset);
    return this;
  }

  ipv6(address: string): this {
    let offset = this.claim(16);
    for (const group of ipv6Groups(address)) offset = this.buffer.writeUInt16BE(group, offset);
    return this;
  }

  /** A length field of `size` bytes, then whatever `write` appends. */
  counted(size: number, field: string, write: () => void): this {
    const offset = this.claim(size);
    write();
    this.buffer.writeUIntBE(within(this.length - offset - size, 0, 256 ** size - 1, field), offset, size);
    return this;
  }

  finish(): Buffer {
    return Buffer.from(this.buffer.subarray(0, this.length));
  }
}
