// Interface Addresses as a directory sees them: a MAC, its IP addresses, and where it is.

import { compareIds, isGroupMac } from '../ids.ts';
import type { Mac } from '../ids.ts';
import { AFN } from './afn.ts';
import { addressSetsOf } from './synthesis.ts';
import type { Address, IaHeader, InterfaceAddresses } from './types.ts';

export interface InterfaceEntry extends IaHeader {
  readonly mac: Mac;
  /** In canonical text. */
  readonly ips: readonly string[];
  readonly port: number | undefined;
}

export function isIpv6(ip: string): boolean {
  return ip.includes(':');
}

/** The order of the `ips` that `entriesOf` gives, whatever form carried them: IPv4 first, then by text. */
export function compareIps(a: string, b: string): number {
  return Number(isIpv6(a)) - Number(isIpv6(b)) || compareIds(a, b);
}

/**
 * An entry for each unicast 48-bit MAC. Sets that share a MAC and a port make one entry (RFC 7961 §2). Data
 * Label and Topology sub-sub-TLVs are left to the caller, since their force depends on the envelope.
 */
export function entriesOf(ia: InterfaceAddresses): InterfaceEntry[] {
  const { nickname, confidence, directory, local, notify } = ia;
  const entries = new Map<string, InterfaceEntry & { ips: string[] }>();
  for (const set of addressSetsOf(ia)) {
    const port = portOf(set);
    for (const member of set) {
      const mac = member.address as Mac;
      if (member.afn !== AFN.mac48 || isGroupMac(mac)) continue;
      let key: string = mac;
      let entry = entries.get(key);
      if (entry && entry.port !== port) {
        key = `${mac} ${port}`;
        entry = entries.get(key);
      }
      if (!entry) {
        entry = { mac, ips: [], port, nickname, confidence, directory, local };
        if (notify) entry = { ...entry, notify };
        entries.set(key, entry);
      }
      for (const { afn, address } of set) if (afn === AFN.ipv4 || afn === AFN.ipv6) entry.ips.push(address);
    }
  }
  for (const entry of entries.values()) entry.ips = inOrder(entry.ips);
  return [...entries.values()];
}

/** A set that names different ports pins its station to none of them. */
function portOf(set: readonly Address[]): number | undefined {
  const port = set.find(({ afn }) => afn === AFN.port)?.address;
  if (port === undefined) return undefined;
  return set.every(({ afn, address }) => afn !== AFN.port || address === port) ? Number(port) : undefined;
}

function inOrder(ips: string[]): string[] {
  const ascending = ips.every((ip, at) => at === 0 || compareIps(ips[at - 1] ?? ip, ip) < 0);
  return ascending ? ips : [...new Set(ips)].sort(compareIps);
}
