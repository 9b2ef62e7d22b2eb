// One line about a station's packet. It is not ours to judge, so nothing here counts as corrupt.

import { ETHERTYPE } from '../../dataplane/wire/ethernet.ts';
import { formatIpv4, formatIpv6 } from '../../dataplane/wire/ip-address.ts';
import { Reader, Unusable } from '../../dataplane/wire/reader.ts';
import { counted, hex } from './phrases.ts';

const PROTOCOL = { hopByHop: 0, icmp: 1, igmp: 2, tcp: 6, udp: 17, icmpv6: 58 };
const TCP_FLAGS = ['FIN', 'SYN', 'RST', 'PSH', 'ACK', 'URG'];
const ICMP_TYPES: Partial<Record<number, string>> = {
  0: 'echo reply',
  3: 'unreachable',
  8: 'echo request',
  11: 'time exceeded',
};
const ICMPV6_TYPES: Partial<Record<number, string>> = {
  1: 'unreachable',
  2: 'packet too big',
  3: 'time exceeded',
  128: 'echo request',
  129: 'echo reply',
  133: 'router solicitation',
  134: 'router advertisement',
  135: 'neighbor solicitation',
  136: 'neighbor advertisement',
  143: 'multicast listener report',
};

const SUMMARIES = new Map<number, (reader: Reader) => string | undefined>([
  [ETHERTYPE.arp, arp],
  [ETHERTYPE.ipv4, ipv4],
  [ETHERTYPE.ipv6, ipv6],
]);

export function summarisePayload(ethertype: number, payload: Buffer): string {
  const plain = `ethertype ${hex(ethertype, 4)}, ${counted(payload.length, 'byte')}`;
  try {
    return SUMMARIES.get(ethertype)?.(new Reader(payload)) ?? plain;
  } catch (error) {
    if (!(error instanceof Unusable)) throw error;
    return `${plain}, cut short`;
  }
}

function arp(reader: Reader): string | undefined {
  reader.skip(4);
  if (reader.uint(1) !== 6 || reader.uint(1) !== 4) return undefined;
  const operation = reader.uint(2);
  const mac = reader.mac();
  const sender = formatIpv4(reader.bytes(4));
  reader.skip(6);
  if (operation === 1) return `ARP who has ${formatIpv4(reader.bytes(4))}, tell ${sender}`;
  return operation === 2 ? `ARP ${sender} is at ${mac}` : undefined;
}

function ipv4(reader: Reader): string | undefined {
  const headerSize = (reader.uint(1) & 0x0f) * 4;
  if (headerSize < 20) return undefined;
  reader.skip(5);
  const fragmentOffset = reader.uint(2) & 0x1fff;
  reader.skip(1);
  const protocol = reader.uint(1);
  reader.skip(2);
  const source = formatIpv4(reader.bytes(4));
  const destination = formatIpv4(reader.bytes(4));
  reader.skip(headerSize - 20);
  if (fragmentOffset > 0) return `${source} > ${destination} fragment of protocol ${protocol}`;
  return transport(reader, protocol, source, destination);
}

function ipv6(reader: Reader): string {
  reader.skip(6);
  let protocol = reader.uint(1);
  reader.skip(1);
  const source = formatIpv6(reader.bytes(16));
  const destination = formatIpv6(reader.bytes(16));
  if (protocol === PROTOCOL.hopByHop) {
    protocol = reader.uint(1);
    reader.skip(reader.uint(1) * 8 + 6);
  }
  return transport(reader, protocol, source, destination);
}

function transport(reader: Reader, protocol: number, source: string, destination: string): string {
  if (protocol === PROTOCOL.tcp || protocol === PROTOCOL.udp) {
    const withPort = (address: string): string =>
      `${address.includes(':') ? `[${address}]` : address}:${reader.uint(2)}`;
    const ends = `${withPort(source)} > ${withPort(destination)}`;
    if (protocol === PROTOCOL.udp) return `${ends} UDP`;
    reader.skip(9);
    const flags = reader.uint(1);
    return [ends, 'TCP', ...TCP_FLAGS.filter((_, bit) => flags & (1 << bit))].join(' ');
  }
  const ends = `${source} > ${destination}`;
  if (protocol === PROTOCOL.icmp || protocol === PROTOCOL.icmpv6) {
    const [name, types] = protocol === PROTOCOL.icmp ? ['ICMP', ICMP_TYPES] : ['ICMPv6', ICMPV6_TYPES];
    const type = reader.uint(1);
    return `${ends} ${name} ${types[type] ?? `type ${type}`}`;
  }
  return `${ends} ${protocol === PROTOCOL.igmp ? 'IGMP' : `protocol ${protocol}`}`;
}
