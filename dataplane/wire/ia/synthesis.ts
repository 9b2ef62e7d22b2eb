// What an Address Set stands for, once fixed addresses join it and parts are combined (RFC 7961 §7).

import { formatIpv6 } from '../ip-address.ts';
import { AFN, prefixBytes } from './afn.ts';
import type { Address, IaDialect, InterfaceAddresses } from './types.ts';

const LOCAL_BIT = 0x02;
const PARTS: ReadonlySet<number> = new Set([AFN.oui, AFN.mac24, AFN.mac40, AFN.ipv6Prefix]);

/**
 * The low half of the IPv6 addresses that a 48-bit or 64-bit MAC makes (RFC 7042 §2.2.1). The draft's example
 * leaves the Local/Global bit as it is.
 */
export function interfaceId(mac: string, dialect: IaDialect): Buffer {
  const digits = mac.replaceAll(':', '');
  const id = Buffer.from(
    digits.length === 12 ? `${digits.slice(0, 6)}fffe${digits.slice(6)}` : digits,
    'hex',
  );
  if (dialect === 'rfc7961') id.writeUInt8(id.readUInt8(0) ^ LOCAL_BIT);
  return id;
}

function fixedAddresses({ subTlvs }: InterfaceAddresses): Address[] {
  return subTlvs.flatMap((tlv) =>
    tlv.kind === 'fixed-address' ? { afn: tlv.afn, address: tlv.address } : [],
  );
}

/** The whole addresses of each set. A part that has nothing to combine with is left out. */
export function addressSetsOf(ia: InterfaceAddresses): Address[][] {
  const fixed = fixedAddresses(ia);
  const hasParts = ia.template.some((afn) => PARTS.has(afn)) || fixed.some(({ afn }) => PARTS.has(afn));
  return ia.sets.map((set) => {
    const members = set.map((address, at): Address => ({ afn: ia.template[at] ?? 0, address })).concat(fixed);
    return hasParts ? synthesize(members, ia.dialect) : members;
  });
}

function synthesize(members: readonly Address[], dialect: IaDialect): Address[] {
  const whole = members.filter(({ afn }) => !PARTS.has(afn));
  for (const oui of members.filter(({ afn }) => afn === AFN.oui)) {
    for (const { afn, address } of members) {
      if (afn !== AFN.mac24 && afn !== AFN.mac40) continue;
      whole.push({ afn: afn === AFN.mac24 ? AFN.mac48 : AFN.mac64, address: `${oui.address}:${address}` });
    }
  }
  const macs = whole.filter(({ afn }) => afn === AFN.mac48 || afn === AFN.mac64);
  for (const prefix of members.filter(({ afn }) => afn === AFN.ipv6Prefix)) {
    for (const mac of macs) {
      const bytes = Buffer.concat([prefixBytes(prefix.address), interfaceId(mac.address, dialect)]);
      whole.push({ afn: AFN.ipv6, address: formatIpv6(bytes) });
    }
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
