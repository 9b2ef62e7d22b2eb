// Which objects must be created to hold an interface's addresses. Every version must agree on this.
import ipaddr from 'ipaddr.js';
import { claimName } from '../../../crds/names.ts';
import { type Claim, firstAddress } from '../addressing.ts';
import { contains, isIpv6, withoutLength } from '../ip.ts';
import { macForAddress } from '../naming.ts';

/** The IPv6 address in `subnet` that shares the lock of an IPv4 address, if the subnet has room for it. */
export function twinOf(ipv4: string, subnet: string): string | undefined {
  const prefix = ipaddr.parseCIDR(subnet)[0].toByteArray().slice(0, 8);
  const twin = ipaddr.fromByteArray([...prefix, 0, 0, 0, 0, ...ipaddr.parse(ipv4).toByteArray()]).toString();
  return contains(subnet, twin) ? twin : undefined;
}

/**
 * An IPv6 address whose last 64 bits are just an IPv4 address has that one's lock, whoever asks for it and with
 * whatever partner. The rule looks at the address alone, so that editing the label's subnets moves no lock.
 */
export function lockOf(label: string, ip: string): string {
  if (!isIpv6(ip)) return claimName(label, ip);
  const bytes = ipaddr.parse(ip).toByteArray();
  const embedsIpv4 = bytes.slice(8, 12).every((byte) => byte === 0) && bytes[12] !== 0;
  return claimName(label, embedsIpv4 ? bytes.slice(12).join('.') : ip);
}

/** Sorted, so that of two pods that want the same addresses one gets all. A MAC that follows from one needs none. */
export function locksOf({ label, mac, ips }: Claim): string[] {
  const first = firstAddress(ips);
  const names = new Set(ips.map((ip) => lockOf(label, withoutLength(ip))));
  if (first === undefined || mac !== macForAddress(label, first)) names.add(claimName(label, mac));
  return [...names].sort();
}
