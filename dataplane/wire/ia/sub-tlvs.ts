// The sub-sub-TLVs of the Interface Addresses APPsub-TLV (RFC 7961 §3).

import { fglLabel, isFgl, vlanLabel } from '../label.ts';
import { Unusable } from '../reader.ts';
import { Family } from '../tlv/family.ts';
import { hexFormat, KNOWN_FORMATS } from './afn.ts';
import type { AddressFormat } from './afn.ts';
import type { IaSubTlv } from './types.ts';

export const IA_SUB_TLVS = new Family<IaSubTlv>(
  {
    'afn-sizes': {
      type: 1,
      read: (reader) => ({
        kind: 'afn-sizes',
        sizes: reader.list(() => ({ afn: reader.uint(2), size: reader.uint(1) })),
      }),
      write(writer, { sizes }) {
        for (const { afn, size } of sizes) writer.uint(2, afn, 'an AFN').uint(1, size, 'an address size');
      },
    },
    'fixed-address': {
      type: 2,
      read(reader) {
        const afn = reader.uint(2);
        // An AFN Size Record has one byte for a size, so no family's addresses are longer.
        const format = KNOWN_FORMATS.get(afn) ?? hexFormat(Math.min(reader.remaining, 255));
        if (format.size !== reader.remaining) {
          const detail = `an address of AFN ${afn} cannot have ${reader.remaining} bytes`;
          throw new Unusable('ia-bad-fixed-address', detail);
        }
        return { kind: 'fixed-address', afn, address: format.read(reader) };
      },
      write(writer, { afn, address }) {
        const format = KNOWN_FORMATS.get(afn) ?? hexFormat(Math.ceil(address.length / 3));
        format.write(writer.uint(2, afn, 'an AFN'), address);
      },
    },
    'data-label': {
      type: 3,
      read: (reader) => ({
        kind: 'data-label',
        label: reader.remaining === 3 ? fglLabel(reader.uint(3)) : vlanLabel(reader.uint12()),
      }),
      write: (writer, { label }) =>
        isFgl(label) ? writer.uint(3, label - fglLabel(0), 'an FGL') : writer.uint12(label, 'a VLAN ID'),
    },
    topology: {
      type: 4,
      read: (reader) => ({ kind: 'topology', topology: reader.uint12() }),
      write: (writer, { topology }) => writer.uint12(topology, 'a topology ID'),
    },
  },
  'ia-unknown-sub-tlv',
);

/** How to read and write each address of a set, given what the AFN Size sub-sub-TLVs add (RFC 7961 §3.1). */
export function formatsOf(template: readonly number[], subTlvs: readonly IaSubTlv[]): AddressFormat[] {
  const declared = new Map<number, AddressFormat>();
  const formatOf = (afn: number): AddressFormat | undefined => KNOWN_FORMATS.get(afn) ?? declared.get(afn);
  for (const { afn, size } of subTlvs.flatMap((subTlv) =>
    subTlv.kind === 'afn-sizes' ? subTlv.sizes : [],
  )) {
    const known = formatOf(afn);
    if (!known) declared.set(afn, hexFormat(size));
    else if (known.size !== size) {
      throw new Unusable('ia-afn-size-mismatch', `AFN ${afn} is given ${size} bytes, and has ${known.size}`);
    }
  }
  return template.map((afn) => {
    const format = formatOf(afn);
    if (format) return format;
    throw new Unusable('ia-unknown-afn', `AFN ${afn} is not known, and no AFN Size sub-sub-TLV covers it`);
  });
}
