// Interface Addresses as a directory sees them: a MAC, its IP addresses, and where it is.

import { compareIds, isGroupMac } from '../ids.ts';
import type { Mac } from '../ids.ts';
import { AFN } from './afn.ts';
import { columnsOf } from './synthesis.ts';
import type { Column } from './synthesis.ts';
import type { IaHeader, InterfaceAddresses } from './types.ts';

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
  const columns = columnsOf(ia);
  const macColumns = columns.filter(({ afn }) => afn === AFN.mac48);
  const ipColumns = columns.filter(({ afn }) => afn === AFN.ipv4 || afn === AFN.ipv6);
  const portColumns = columns.filter(({ afn }) => afn === AFN.port);
  const entries = new Map<string, InterfaceEntry & { ips: string[] }>();
  for (const set of ia.sets) {
    const port = portOf(set, portColumns);
    for (const column of macColumns) {
      const mac = column.of(set) as Mac;
      if (isGroupMac(mac)) continue;
      const ips = ipColumns.map(({ of }) => of(set));
      let key: string = mac;
      let entry = entries.get(key);
      if (entry && entry.port !== port) {
        key = `${mac} ${port}`;
        entry = entries.get(key);
      }
      if (entry) for (const ip of ips) entry.ips.push(ip);
      else {
        entry = { mac, ips, port, nickname, confidence, directory, local };
        if (notify) entry = { ...entry, notify };
        entries.set(key, entry);
      }
    }
  }
  for (const entry of entries.values()) entry.ips = inOrder(entry.ips);
  return [...entries.values()];
}

/** A set that names different ports pins its station to none of them. */
function portOf(set: readonly string[], columns: readonly Column[]): number | undefined {
  const port = columns[0]?.of(set);
  return port !== undefined && columns.every(({ of }) => of(set) === port) ? Number(port) : undefined;
}

function inOrder(ips: string[]): string[] {
  for (let at = 1; at < ips.length; at++) {
    if (compareIps(ips[at - 1] ?? '', ips[at] ?? '') >= 0) return [...new Set(ips)].sort(compareIps);
  }
  return ips;
}
