// The model's view of a frame. Everything is hex, so offsets and lengths count two for a byte.
import type { DropReason } from '../../../dataplane/bpf/drop-reasons.ts';
import { hex } from '../../datapath/frames.ts';

export const bytes = (text: string, at: number, count = Infinity): string =>
  text.slice(2 * at, 2 * (at + count));
export const number = (text: string, at: number, count = 1): number => parseInt(bytes(text, at, count), 16);
export const size = (text: string): number => text.length / 2;

/** The reasons whose condition holds. The manual gives them no order, so any one of them is right. */
export function broken(rules: Partial<Record<DropReason, boolean>>): DropReason[] {
  return Object.keys(rules).filter((reason) => rules[reason]);
}

export interface Native {
  readonly to: string;
  readonly from: string;
  readonly type: string;
  readonly payload: string;
}

export const readNative = (frame: string): Native => ({
  to: bytes(frame, 0, 6),
  from: bytes(frame, 6, 6),
  type: bytes(frame, 12, 2),
  payload: bytes(frame, 14),
});

export const writeNative = ({ to, from, type, payload }: Native, tags = ''): string =>
  hex(to, from, tags, type, payload);

export const isGroup = (mac: string): boolean => number(mac, 0) % 2 === 1;
export const isStation = (mac: string): boolean => !isGroup(mac) && mac !== '000000000000';
/** RFC 6325 §1.4, and per-VLAN spanning tree. */
export const isLinkControl = (mac: string): boolean => /^(0180c20000(0.|21)|01000ccccccd)$/.test(mac);
/** RFC 6325 §7.2. */
export const isTrillGroup = (mac: string): boolean => mac.startsWith('0180c200004');
export const isTagged = ({ type }: Native): boolean => ['8100', '88a8', '9100', '893b'].includes(type);
export const isTrills = ({ type, to }: Native): boolean =>
  ['22f3', '22f4', '8946'].includes(type) || isTrillGroup(to);

export const UNSPECIFIED = '0'.repeat(32);

/** RFC 4291 Appendix A. */
export function linkLocalOf(mac: string): string {
  const first = (number(mac, 0) ^ 2).toString(16).padStart(2, '0');
  return hex('fe80 0000 0000 0000', first, bytes(mac, 1, 2), 'fffe', bytes(mac, 3));
}

export interface Ipv6 {
  readonly source: string;
  readonly destination: string;
  readonly hopLimit: number;
  readonly protocol: number;
  readonly fragment: 'none' | 'first' | 'later';
  /** What follows the extension headers, to the frame's end. */
  readonly body: string;
  /** The length of the body by the IP header. */
  readonly length: number;
}

const [FRAGMENT, AUTHENTICATION] = [44, 51];
const EXTENSIONS = [0, 43, FRAGMENT, AUTHENTICATION, 60];

/** RFC 8200 §4. Undefined if the headers are cut short, or more than eight. */
export function readIpv6(packet: string): Ipv6 | undefined {
  if (size(packet) < 40) return undefined;
  let [protocol, at] = [number(packet, 6), 40];
  let fragment: Ipv6['fragment'] = 'none';
  for (let seen = 0; EXTENSIONS.includes(protocol) && fragment !== 'later'; seen++) {
    if (seen === 8 || size(packet) < at + 8) return undefined;
    if (protocol === FRAGMENT) fragment = number(packet, at + 2, 2) >> 3 === 0 ? 'first' : 'later';
    const units = protocol === FRAGMENT ? 0 : number(packet, at + 1);
    [protocol, at] = [number(packet, at), at + 8 + units * (protocol === AUTHENTICATION ? 4 : 8)];
  }
  const [source, destination] = [bytes(packet, 8, 16), bytes(packet, 24, 16)];
  const length = 40 + number(packet, 4, 2) - at;
  return {
    source,
    destination,
    hopLimit: number(packet, 7),
    protocol,
    fragment,
    body: bytes(packet, at),
    length,
  };
}

export const isIcmpv6 = (packet: Ipv6): boolean => packet.protocol === 58 && packet.fragment !== 'later';

/** RFC 4861 §4.6. An option of length 0 ends the list. `value` is its first six bytes. */
export function readOptions(text: string): { type: number; units: number; value: string }[] {
  const options = [];
  for (let at = 0, units = 1; units > 0 && at + 8 <= size(text); at += 8 * units) {
    units = number(text, at + 1);
    options.push({ type: number(text, at), units, value: bytes(text, at + 2, 6) });
  }
  return options;
}

/** RFC 826. Undefined unless it is whole, and maps IPv4 to MACs. */
export function readArp(packet: string) {
  if (size(packet) < 28 || bytes(packet, 2, 4) !== '08000604') return undefined;
  return {
    hardware: bytes(packet, 0, 2),
    operation: number(packet, 6, 2),
    senderMac: bytes(packet, 8, 6),
    senderIp: bytes(packet, 14, 4),
    targetMac: bytes(packet, 18, 6),
    targetIp: bytes(packet, 24, 4),
  };
}
