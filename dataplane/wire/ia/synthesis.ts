// What an Address Set stands for, once fixed addresses join it and parts are combined (RFC 7961 §7).

import { hexValue } from '../hex-digits.ts';
import { formatIpv6Groups } from '../ip-address.ts';
import { AFN, prefixGroups } from './afn.ts';
import type { Address, IaDialect, InterfaceAddresses } from './types.ts';

const LOCAL_BIT = 0x0200;
const MAC48_TEXT_LENGTH = 17;

/**
 * The last four groups of the IPv6 addresses that a 48-bit or 64-bit MAC makes (RFC 7042 §2.2.1). The
 * draft's example leaves the Local/Global bit as it is.
 */
export function interfaceId(mac: string, dialect: IaDialect): number[] {
  const byte = (at: number): number =>
    hexValue(mac.charCodeAt(at * 3)) * 16 + hexValue(mac.charCodeAt(at * 3 + 1));
  const group = (at: number): number => byte(at) * 256 + byte(at + 1);
  const first = group(0) ^ (dialect === 'draft' ? 0 : LOCAL_BIT);
  if (mac.length > MAC48_TEXT_LENGTH) return [first, group(2), group(4), group(6)];
  return [first, byte(2) * 256 + 0xff, 0xfe00 + byte(3), group(4)];
}

function fixedAddresses({ subTlvs }: InterfaceAddresses): Address[] {
  return subTlvs.flatMap((tlv) =>
    tlv.kind === 'fixed-address' ? { afn: tlv.afn, address: tlv.address } : [],
  );
}

/** One of the addresses that every set of an APPsub-TLV has, and how to get it from a set. */
export interface Column {
  readonly afn: number;
  readonly fixed?: string;
  readonly of: (set: readonly string[]) => string;
}

/** The whole addresses of a set. A part that has nothing to combine with is left out. */
export function columnsOf(ia: InterfaceAddresses): Column[] {
  // With no sets, nothing has limited what the fixed parts multiply to.
  if (ia.sets.length === 0) return [];
  const given = [
    ...ia.template.map((afn, at): Column => ({ afn, of: (set) => set[at] ?? '' })),
    ...fixedAddresses(ia).map(({ afn, address }): Column => ({ afn, fixed: address, of: () => address })),
  ];
  const ouis = given.filter(({ afn }) => afn === AFN.oui);
  const whole = given.flatMap((column): Column[] => {
    if (column.afn === AFN.oui || column.afn === AFN.ipv6Prefix) return [];
    if (column.afn !== AFN.mac24 && column.afn !== AFN.mac40) return [column];
    const afn = column.afn === AFN.mac24 ? AFN.mac48 : AFN.mac64;
    return ouis.map((oui) => ({ afn, of: (set) => `${oui.of(set)}:${column.of(set)}` }));
  });
  const prefixes = given.filter(({ afn }) => afn === AFN.ipv6Prefix);
  const macs = whole.filter(({ afn }) => afn === AFN.mac48 || afn === AFN.mac64);
  return [...whole, ...macs.flatMap((mac) => prefixes.map((prefix) => ipv6Column(prefix, mac, ia.dialect)))];
}

function ipv6Column(prefix: Column, mac: Column, dialect: IaDialect): Column {
  const fixed = prefix.fixed === undefined ? undefined : prefixGroups(prefix.fixed);
  return {
    afn: AFN.ipv6,
    of: (set) =>
      formatIpv6Groups([...(fixed ?? prefixGroups(prefix.of(set))), ...interfaceId(mac.of(set), dialect)]),
  };
}

export function addressSetsOf(ia: InterfaceAddresses): Address[][] {
  const columns = columnsOf(ia);
  return ia.sets.map((set) => columns.map((column) => ({ afn: column.afn, address: column.of(set) })));
}

/** How many pairs of a MAC and an address the sets stand for, counted without making them. */
export function expansionOf(ia: InterfaceAddresses): number {
  const afns = [...ia.template, ...fixedAddresses(ia).map(({ afn }) => afn)];
  const count = (afn: number): number => afns.filter((each) => each === afn).length;
  const synthesized = count(AFN.oui) * (count(AFN.mac24) + count(AFN.mac40));
  const macs = count(AFN.mac48) + count(AFN.mac64) + synthesized;
  const addresses = afns.length + synthesized + macs * count(AFN.ipv6Prefix);
  return ia.sets.length * Math.max(macs, 1) * addresses;
}
