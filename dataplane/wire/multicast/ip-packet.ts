// The IP packets that carry IGMP, MLD and PIM.

import { internetChecksum, ipv6Checksum } from '../checksum.ts';
import { ETHERTYPE, type EthernetFrame } from '../ethernet.ts';
import { formatIpv4, formatIpv6 } from '../ip-address.ts';
import { Reader } from '../reader.ts';
import { Writer } from '../writer.ts';
import { addressBytes, groupMac, PROXY_SOURCE, type IpFamily } from './groups.ts';

export const PROTOCOL = { hopByHop: 0, igmp: 2, icmpv6: 58, destinationOptions: 60, pim: 103 } as const;

const IPV4_HEADER_SIZE = 20;
const FRAGMENT_BITS = 0x3fff;
const INTERNETWORK_CONTROL = 0xc0;
/** RFC 2113, and RFC 2711 with two bytes of padding. */
const ROUTER_ALERT = { ipv4: Uint8Array.of(0x94, 4, 0, 0), ipv6: Uint8Array.of(5, 2, 0, 0, 1, 0) };

export interface IpPacket {
  readonly family: IpFamily;
  readonly source: string;
  readonly protocol: number;
  readonly message: Buffer;
}

/** Absent unless it is a whole packet whose checksums are right. Throws `Unusable` if it is cut short. */
export function readIpPacket({ ethertype, payload }: EthernetFrame): IpPacket | undefined {
  if (ethertype === ETHERTYPE.ipv4) return readIpv4(new Reader(payload), payload);
  return ethertype === ETHERTYPE.ipv6 ? readIpv6(new Reader(payload)) : undefined;
}

function readIpv4(reader: Reader, payload: Buffer): IpPacket | undefined {
  const fixed = reader.bytes(IPV4_HEADER_SIZE);
  const [version, size, total] = [
    fixed.readUInt8(0) >> 4,
    (fixed.readUInt8(0) & 0xf) * 4,
    fixed.readUInt16BE(2),
  ];
  if (version !== 4 || size < IPV4_HEADER_SIZE || total < size) return undefined;
  reader.skip(size - IPV4_HEADER_SIZE);
  const message = reader.bytes(total - size);
  if (fixed.readUInt16BE(6) & FRAGMENT_BITS) return undefined;
  if (internetChecksum(payload.subarray(0, size)) || internetChecksum(message)) return undefined;
  return { family: 'ipv4', source: formatIpv4(fixed, 12), protocol: fixed.readUInt8(9), message };
}

function readIpv6(reader: Reader): IpPacket | undefined {
  const fixed = reader.bytes(8);
  const [source, destination] = [reader.bytes(16), reader.bytes(16)];
  const body = reader.part(fixed.readUInt16BE(4));
  let protocol = fixed.readUInt8(6);
  while (protocol === PROTOCOL.hopByHop || protocol === PROTOCOL.destinationOptions) {
    protocol = body.uint(1);
    body.skip(body.uint(1) * 8 + 6);
  }
  const message = body.bytes();
  if (fixed.readUInt8(0) >> 4 !== 6 || ipv6Checksum(source, destination, protocol, message)) return undefined;
  return { family: 'ipv6', source: formatIpv6(source), protocol, message };
}

/** A frame that lacks only its sender's MAC, and a tag if it needs one. */
export type ProxyFrame = Pick<EthernetFrame, 'destination' | 'ethertype' | 'payload'>;

/** Wraps an IGMP or ICMPv6 message for one hop, with Router Alert, and fills in its checksum. */
export function proxyFrame(family: IpFamily, group: string, message: Buffer): ProxyFrame {
  const [from, to] = [addressBytes(PROXY_SOURCE[family]), addressBytes(group)];
  const packet = new Writer();
  if (family === 'ipv4') {
    message.writeUInt16BE(internetChecksum(message), 2);
    const header = new Writer()
      .bytes(Uint8Array.of(0x46, INTERNETWORK_CONTROL))
      .uint(2, IPV4_HEADER_SIZE + ROUTER_ALERT.ipv4.length + message.length, 'a length')
      .bytes(Uint8Array.of(0, 0, 0x40, 0, 1, PROTOCOL.igmp, 0, 0, ...from, ...to, ...ROUTER_ALERT.ipv4))
      .finish();
    header.writeUInt16BE(internetChecksum(header), 10);
    packet.bytes(header);
  } else {
    message.writeUInt16BE(ipv6Checksum(from, to, PROTOCOL.icmpv6, message), 2);
    packet.bytes(Uint8Array.of(0x60, 0, 0, 0)).uint(2, 8 + message.length, 'a length');
    packet.bytes(
      Uint8Array.of(PROTOCOL.hopByHop, 1, ...from, ...to, PROTOCOL.icmpv6, 0, ...ROUTER_ALERT.ipv6),
    );
  }
  return {
    destination: groupMac(group),
    ethertype: ETHERTYPE[family],
    payload: packet.bytes(message).finish(),
  };
}
