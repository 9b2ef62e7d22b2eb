// The address families that every TRILL switch knows (RFC 7961 §5.1, §6), between bytes and text.

import { formatIpv4, formatIpv6, ipv4Bytes, ipv6Bytes } from '../ip-address.ts';
import type { Reader } from '../reader.ts';
import type { Writer } from '../writer.ts';

export const AFN = {
  ipv4: 1,
  ipv6: 2,
  mac48: 0x4005,
  mac64: 0x4006,
  oui: 0x4007,
  mac24: 0x4008,
  mac40: 0x4009,
  ipv6Prefix: 0x400a,
  port: 0x400b,
} as const;

export interface AddressFormat {
  readonly size: number;
  read(reader: Reader): string;
  write(writer: Writer, address: string): void;
}

export function hexFormat(size: number): AddressFormat {
  return {
    size,
    read: (reader) => reader.octets(size),
    write: (writer, address) => writer.id(size, address),
  };
}

/** The /64 that holds an address, of which the first 8 bytes are enough. */
export function formatPrefix(bytes: Buffer): string {
  return `${formatIpv6(Buffer.concat([bytes.subarray(0, 8)], 16))}/64`;
}

export function prefixBytes(prefix: string): Buffer {
  const bytes = prefix.endsWith('/64') && ipv6Bytes(prefix.slice(0, -3));
  if (!bytes || bytes.readBigUInt64BE(8) !== 0n) throw new RangeError(`"${prefix}" is not an IPv6 /64`);
  return bytes.subarray(0, 8);
}

export const KNOWN_FORMATS: ReadonlyMap<number, AddressFormat> = new Map<number, AddressFormat>([
  [
    AFN.ipv4,
    {
      size: 4,
      read: (reader) => formatIpv4(reader.bytes(4)),
      write: (writer, address) => writer.bytes(ipv4Bytes(address)),
    },
  ],
  [
    AFN.ipv6,
    {
      size: 16,
      read: (reader) => formatIpv6(reader.bytes(16)),
      write: (writer, address) => writer.bytes(ipv6Bytes(address)),
    },
  ],
  [AFN.mac48, hexFormat(6)],
  [AFN.mac64, hexFormat(8)],
  [AFN.oui, hexFormat(3)],
  [AFN.mac24, hexFormat(3)],
  [AFN.mac40, hexFormat(5)],
  [
    AFN.ipv6Prefix,
    {
      size: 8,
      read: (reader) => formatPrefix(reader.bytes(8)),
      write: (writer, prefix) => writer.bytes(prefixBytes(prefix)),
    },
  ],
  [
    AFN.port,
    {
      size: 2,
      read: (reader) => `${reader.uint(2)}`,
      write: (writer, port) => writer.uint(2, Number(port), 'a port ID'),
    },
  ],
]);

export function repeated(afn: number, count: number): number[] {
  return Array<number>(count).fill(afn);
}
