// The Group Address TLV (RFC 7176 §2.1).

import { formatIpv4, formatIpv6, ipv4Bytes, ipv6Bytes } from '../ip-address.ts';
import type { Reader } from '../reader.ts';
import type { Writer } from '../writer.ts';
import { Family } from './family.ts';
import type { Codec, Codecs } from './family.ts';
import type { GroupAddresses, GroupSubTlv, OfKind, Tlv } from './types.ts';

interface Field<Value> {
  read(reader: Reader): Value;
  write(writer: Writer, value: Value): void;
}

const MAC: Field<string> = { read: (reader) => reader.mac(), write: (writer, mac) => writer.id(6, mac) };
const IPV4: Field<string> = {
  read: (reader) => formatIpv4(reader.bytes(4)),
  write: (writer, address) => writer.bytes(ipv4Bytes(address)),
};
const IPV6: Field<string> = {
  read: (reader) => formatIpv6(reader.bytes(16)),
  write: (writer, address) => writer.bytes(ipv6Bytes(address)),
};
const VLAN: Field<number> = {
  read: (reader) => reader.uint12(),
  write: (writer, vlan) => writer.uint12(vlan, 'a VLAN ID'),
};
const FGL: Field<number> = {
  read: (reader) => reader.uint(3),
  write: (writer, fgl) => writer.uint(3, fgl, 'an FGL'),
};

function groups<Kind extends GroupAddresses['kind']>(
  kind: Kind,
  type: number,
  label: Field<number>,
  address: Field<string>,
): Codec<OfKind<GroupAddresses, Kind>> {
  return {
    type,
    read: (reader) => ({
      kind,
      topology: reader.uint12(),
      label: label.read(reader),
      records: Array.from({ length: reader.uint(1) }, () => {
        const length = reader.uint(1);
        return { group: address.read(reader), sources: Array.from({ length }, () => address.read(reader)) };
      }),
    }),
    write(writer, tlv) {
      label.write(writer.uint12(tlv.topology, 'a topology ID'), tlv.label);
      writer.uint(1, tlv.records.length, 'the number of groups');
      for (const { group, sources } of tlv.records) {
        writer.uint(1, sources.length, 'the number of sources');
        for (const each of [group, ...sources]) address.write(writer, each);
      }
    },
  };
}

const SUB_TLVS = new Family<GroupSubTlv>({
  'group-mac': groups('group-mac', 1, VLAN, MAC),
  'group-ipv4': groups('group-ipv4', 2, VLAN, IPV4),
  'group-ipv6': groups('group-ipv6', 3, VLAN, IPV6),
  'group-labeled-mac': groups('group-labeled-mac', 4, FGL, MAC),
  'group-labeled-ipv4': groups('group-labeled-ipv4', 5, FGL, IPV4),
  'group-labeled-ipv6': groups('group-labeled-ipv6', 6, FGL, IPV6),
});

export const GROUP_ADDRESS_TLVS: Codecs<Tlv, 'group-addresses'> = {
  'group-addresses': {
    type: 142,
    read: (reader, placement) => ({ kind: 'group-addresses', subTlvs: SUB_TLVS.read(reader, placement) }),
    write: (writer, { subTlvs }, extended) => SUB_TLVS.write(writer, subTlvs, extended),
  },
};
