// What a snooping switch reads in IGMP (RFC 1112, 2236, 3376), MLD (RFC 2710, 3810), Multicast Router
// Discovery (RFC 4286) and PIM Hellos (RFC 7761).

import { decodeFrame } from '../ethernet.ts';
import { Reader, Unusable } from '../reader.ts';
import { PROXY_SOURCE, type IpFamily } from './groups.ts';
import { PROTOCOL, readIpPacket, type IpPacket } from './ip-packet.ts';

export const MESSAGE_TYPES = {
  ipv4: { query: 0x11, report: 0x16, leave: 0x17, records: 0x22, advertisement: 0x30, solicitation: 0x31 },
  ipv6: { query: 130, report: 131, leave: 132, records: 143, advertisement: 151, solicitation: 152 },
} as const;
const IGMPV1_REPORT = 0x12;
const RECORD = { isInclude: 1, isExclude: 2, toInclude: 3, toExclude: 4, allow: 5, block: 6 } as const;
const PIM_V2_HELLO = 0x20;
const PIM_HOLDTIME_OPTION = 1;
const PIM_DEFAULT_HOLDTIME = 105;
/** The default Other Querier Present Interval (RFC 3376 §8.5). */
export const QUERIER_SECONDS = 255;

export interface GroupChange {
  readonly group: string;
  /** A `leave` means that the sender may have stopped listening. An IGMPv1 host will never say so. */
  readonly change: 'join' | 'igmpv1-join' | 'leave';
}

export type Snooped =
  | { readonly kind: 'report'; readonly family: IpFamily; readonly changes: readonly GroupChange[] }
  | { readonly kind: 'router'; readonly family: IpFamily; readonly seconds: number }
  | { readonly kind: 'other' | 'malformed' };

export function decodeSnooped(bytes: Uint8Array): Snooped {
  const decoded = decodeFrame(bytes);
  try {
    const packet = decoded.ok && readIpPacket(decoded.frame);
    return packet ? readMessage(packet) : { kind: 'malformed' };
  } catch (error) {
    if (error instanceof Unusable) return { kind: 'malformed' };
    throw error;
  }
}

function readMessage({ family, source, protocol, message }: IpPacket): Snooped {
  const reader = new Reader(message);
  const [type, code] = [reader.uint(1), reader.uint(1)];
  reader.skip(2);
  const router = (seconds: number): Snooped =>
    source === PROXY_SOURCE[family] || source === '::'
      ? { kind: 'other' }
      : { kind: 'router', family, seconds };
  if (protocol === PROTOCOL.pim)
    return type === PIM_V2_HELLO ? router(pimHoldtime(reader)) : { kind: 'other' };
  if (protocol !== (family === 'ipv4' ? PROTOCOL.igmp : PROTOCOL.icmpv6)) return { kind: 'other' };

  const types = MESSAGE_TYPES[family];
  const readGroup = (): string => {
    if (family === 'ipv6') reader.skip(4);
    return reader[family]();
  };
  const single = (change: GroupChange['change']): Snooped => ({
    kind: 'report',
    family,
    changes: [{ group: readGroup(), change }],
  });
  switch (type) {
    case types.query:
      readGroup();
      return router(querierSeconds(reader));
    case types.advertisement:
      // Three intervals, each with its jitter.
      return router(Math.ceil(3 * 1.025 * code));
    case types.report:
      return single('join');
    case types.leave:
      return single('leave');
    case types.records:
      return { kind: 'report', family, changes: readRecords(reader, family) };
    default:
      return family === 'ipv4' && type === IGMPV1_REPORT ? single('igmpv1-join') : { kind: 'other' };
  }
}

/** RFC 3376 §4.2 and RFC 3810 §5.2. A listener to some sources is taken for a listener to all. */
function readRecords(reader: Reader, family: IpFamily): GroupChange[] {
  const changes: GroupChange[] = [];
  reader.skip(2);
  for (let left = reader.uint(2); left > 0; left--) {
    const [type, auxiliary, sources, group] = [
      reader.uint(1),
      reader.uint(1),
      reader.uint(2),
      reader[family](),
    ];
    reader.skip(sources * (family === 'ipv4' ? 4 : 16) + auxiliary * 4);
    if (type < RECORD.isInclude || type > RECORD.block) continue;
    const excludes = type === RECORD.isExclude || type === RECORD.toExclude;
    changes.push({ group, change: excludes || (sources > 0 && type !== RECORD.block) ? 'join' : 'leave' });
  }
  return changes;
}

/** Only IGMPv3 and MLDv2 give the querier's robustness and interval (RFC 3376 §4.1.6 and §4.1.7). */
function querierSeconds(reader: Reader): number {
  if (reader.remaining < 4) return QUERIER_SECONDS;
  const [robustness, code] = [reader.uint(1) & 7 || 2, reader.uint(1)];
  const interval = code < 0x80 ? code : ((code & 0xf) | 0x10) << (((code >> 4) & 7) + 3);
  return interval === 0 ? QUERIER_SECONDS : robustness * interval + 5;
}

function pimHoldtime(reader: Reader): number {
  while (reader.remaining > 0) {
    const [type, value] = [reader.uint(2), reader.part(reader.uint(2))];
    if (type === PIM_HOLDTIME_OPTION) return value.uint(2);
  }
  return PIM_DEFAULT_HOLDTIME;
}
