// IP multicast groups, and the MACs that they map to.

import { macAt, type Mac } from '../ids.ts';
import { ipv4Bytes, ipv6Bytes } from '../ip-address.ts';

export const IP_FAMILIES = ['ipv4', 'ipv6'] as const;
export type IpFamily = (typeof IP_FAMILIES)[number];
export type ByFamily<Value> = Readonly<Record<IpFamily, Value>>;

export function byFamily<Value>(valueOf: (family: IpFamily) => Value): Record<IpFamily, Value> {
  return { ipv4: valueOf('ipv4'), ipv6: valueOf('ipv6') };
}

/** RFC 4286 §8. */
export const ALL_SNOOPERS: ByFamily<string> = { ipv4: '224.0.0.106', ipv6: 'ff02::6a' };

/**
 * The sources of a switch's own messages, which show no router. RFC 4541 §2.1.1 gives the first. MLD needs a
 * link-local address, and this one loses every querier election.
 */
export const PROXY_SOURCE: ByFamily<string> = { ipv4: '0.0.0.0', ipv6: 'fe80::ffff:ffff:ffff:ffff' };

export function addressBytes(address: string): Buffer {
  return address.includes(':') ? ipv6Bytes(address) : ipv4Bytes(address);
}

/** RFC 1112 §6.4 and RFC 2464 §7. */
export function groupMac(group: string): Mac {
  const bytes = addressBytes(group);
  const mac = Buffer.concat([Buffer.of(0x33, 0x33), bytes.subarray(-4)]);
  if (bytes.length === 4) mac.writeUInt32BE(0x0100_5e00 | (bytes.readUInt8(1) & 0x7f));
  return macAt(mac, 0);
}

/** Absent for a MAC that no IP group maps to. */
export function familyOfMac(mac: Mac): IpFamily | undefined {
  if (mac.startsWith('33:33')) return 'ipv6';
  return mac >= '01:00:5e:00' && mac < '01:00:5e:80' ? 'ipv4' : undefined;
}

/** False for 224.0.0.0/24 and ff00:: to ff02::/16, which always flood, and for what is not a group. */
export function isPrunable(group: string): boolean {
  const bytes = addressBytes(group);
  if (bytes.length === 16) return bytes.readUInt16BE(0) > 0xff02;
  return bytes.readUInt8(0) >> 4 === 0xe && bytes.readUIntBE(0, 3) !== 0xe0_0000;
}
