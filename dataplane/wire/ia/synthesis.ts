// What an Address Set stands for, once fixed addresses join it and parts are combined (RFC 7961 §7).

import { formatIpv6Groups, hexValue } from '../ip-address.ts';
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

/** The whole addresses of each set. A part that has nothing to combine with is left out. */
export function* addressSetsOf(ia: InterfaceAddresses): Generator<Address[]> {
  const fixed = fixedAddresses(ia);
  const fixedParts = partsOf(fixed);
  const hasParts = ia.template.some((afn) => afn === AFN.oui || afn === AFN.ipv6Prefix);
  for (const set of ia.sets) {
    const members = set.map((address, at): Address => ({ afn: ia.template[at] ?? 0, address }));
    for (const address of fixed) members.push(address);
    yield synthesize(members, hasParts ? partsOf(members) : fixedParts, ia.dialect);
  }
}

interface LeadingParts {
  readonly ouis: readonly string[];
  readonly prefixes: readonly (readonly number[])[];
}

function partsOf(members: readonly Address[]): LeadingParts {
  const of = (wanted: number): string[] =>
    members.filter(({ afn }) => afn === wanted).map(({ address }) => address);
  return { ouis: of(AFN.oui), prefixes: of(AFN.ipv6Prefix).map(prefixGroups) };
}

function synthesize(
  members: readonly Address[],
  { ouis, prefixes }: LeadingParts,
  dialect: IaDialect,
): Address[] {
  const whole: Address[] = [];
  for (const member of members) {
    if (member.afn === AFN.mac24 || member.afn === AFN.mac40) {
      const afn = member.afn === AFN.mac24 ? AFN.mac48 : AFN.mac64;
      for (const oui of ouis) whole.push({ afn, address: `${oui}:${member.address}` });
    } else if (member.afn !== AFN.oui && member.afn !== AFN.ipv6Prefix) whole.push(member);
  }
  if (prefixes.length === 0) return whole;
  for (const mac of whole.filter(({ afn }) => afn === AFN.mac48 || afn === AFN.mac64)) {
    const id = interfaceId(mac.address, dialect);
    for (const prefix of prefixes)
      whole.push({ afn: AFN.ipv6, address: formatIpv6Groups([...prefix, ...id]) });
  }
  return whole;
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
