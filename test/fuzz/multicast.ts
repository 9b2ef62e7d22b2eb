import assert from 'node:assert/strict';
import { isIP } from 'node:net';
import { internetChecksum, ipv6Checksum } from '../../dataplane/wire/checksum.ts';
import { groupMac, isPrunable } from '../../dataplane/wire/multicast/groups.ts';
import { decodeSnooped } from '../../dataplane/wire/multicast/snooped.ts';
import { igmpRecords, LINUX, overIpv4, overIpv6, PIM_HELLO } from '../wire/multicast-frames.ts';
import { bytesLike, type Target } from './target.ts';

const ETHERNET_HEADER = 14;
const IPV6_HEADER = 40;

const mutated = bytesLike([
  ...Object.values(LINUX),
  PIM_HELLO,
  igmpRecords('join', ['ef010203', 'ef010204']),
  overIpv4('6a', '02', '3014 .... 007d 0002'),
  overIpv6('6a', '3a', '9714 .... 007d 0002'),
]);

/** Sets the packet's length and its checksums. */
function seal(packet: Buffer): void {
  const sum = (bytes: Buffer, at: number, of: (bytes: Buffer) => number) => {
    if (bytes.length >= at + 2) bytes.writeUInt16BE(of(bytes.fill(0, at, at + 2)), at);
  };
  if (packet[0]! >> 4 === 4 && packet.length >= 20) {
    const header = (packet[0]! & 0xf) * 4;
    packet.writeUInt16BE(packet.length, 2);
    sum(packet.subarray(0, header), 10, internetChecksum);
    sum(packet.subarray(header), 2, internetChecksum);
  } else if (packet.length > IPV6_HEADER + 2) {
    packet.writeUInt16BE(packet.length - IPV6_HEADER, 4);
    const options = packet[6] === 0 ? 8 + 8 * packet[IPV6_HEADER + 1]! : 0;
    const protocol = packet[options ? IPV6_HEADER : 6]!;
    const [source, destination] = [packet.subarray(8, 24), packet.subarray(24, 40)];
    sum(packet.subarray(IPV6_HEADER + options), 2, (message) =>
      ipv6Checksum(source, destination, protocol, message),
    );
  }
}

export const SNOOPING_TARGET: Target = {
  quick: 1000,
  generate(random) {
    const frame = Buffer.from(mutated(random));
    if (random() < 0.9) seal(frame.subarray(ETHERNET_HEADER));
    return frame;
  },
  run(input) {
    const snooped = decodeSnooped(input);
    if (snooped.kind === 'router') assert(Number.isInteger(snooped.seconds) && snooped.seconds >= 0);
    for (const { group } of snooped.kind === 'report' ? snooped.changes : []) {
      assert(isIP(group));
      if (isPrunable(group)) assert.match(groupMac(group), /^(?:01:00:5e|33:33):/);
    }
    return snooped.kind === 'router' || snooped.kind === 'report';
  },
};
