// The address families that every TRILL switch knows (RFC 7961 §5.1, §6), between bytes and text.

import { formatIpv6Groups, ipv6Groups } from '../ip-address.ts';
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

/** From its four 16-bit groups. */
export function formatPrefix(groups: readonly number[]): string {
  return `${formatIpv6Groups([...groups, 0, 0, 0, 0])}/64`;
}

export function prefixGroups(prefix: string): number[] {
  const groups = prefix.endsWith('/64') && ipv6Groups(prefix.slice(0, -3));
  if (!groups || groups.some((group, at) => at >= 4 && group !== 0))
    throw new RangeError(`"${prefix}" is not an IPv6 /64`);
  return groups.slice(0, 4);
}

export const KNOWN_FORMATS: ReadonlyMap<number, AddressFormat> = new Map<number, AddressFormat>([
  [
    AFN.ipv4,
    {
      size: 4,
      read: (reader) => reader.ipv4(),
      write: (writer, address) => writer.ipv4(address),
    },
  ],
  [
    AFN.ipv6,
    {
      size: 16,
      read: (reader) => reader.ipv6(),
      write: (writer, address) => writer.ipv6(address),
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
      read: (reader) => formatPrefix(Array.from({ length: 4 }, () => reader.uint(2))),
      write: (writer, prefix) => prefixGroups(prefix).forEach((group) => writer.uint(2, group, 'a prefix')),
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
