// The MT-Port-Cap TLV of Hellos (RFC 6165 §2.1, RFC 7176 §2.2).

import type { PortId } from '../ids.ts';
import { HIGHEST_VLAN, isVlanId } from '../label.ts';
import { isSet, Unusable } from '../reader.ts';
import { flag, within } from '../writer.ts';
import { bitmapMembers, bitmapOf } from './bitmap.ts';
import { Family } from './family.ts';
import type { Codec, Codecs } from './family.ts';
import type { OfKind, PortSubTlv, Tlv, VlanBitmap } from './types.ts';
import { checkVlanRange, receivedVlanRange } from './vlan-range.ts';

const AF = 0x8000;
const AC = 0x4000;
const VM = 0x2000;
const BY = 0x1000;
const TR = 0x8000;

function vlanBitmap<Kind extends VlanBitmap['kind']>(
  kind: Kind,
  type: number,
): Codec<OfKind<VlanBitmap, Kind>> {
  return {
    type,
    read(reader) {
      const start = reader.uint12();
      if (reader.remaining === 0) throw new Unusable('tlv-bad-length', 'it has no bit-map');
      const vlans = bitmapMembers(reader.bytes(), start).filter(isVlanId);
      return { kind, vlans };
    },
    write(writer, { vlans }) {
      for (const vlan of vlans) within(vlan, 1, HIGHEST_VLAN, 'a VLAN ID');
      const start = vlans.length > 0 ? Math.min(...vlans) : 1;
      writer.uint12(start, 'a VLAN ID').bytes(bitmapOf(vlans, start));
    },
  };
}

export const PORT_SUB_TLVS = new Family<PortSubTlv>({
  'vlan-flags': {
    type: 1,
    read(reader) {
      const portId = reader.uint(2) as PortId;
      const nickname = reader.nickname();
      const outer = reader.uint(2);
      const designated = reader.uint(2);
      return {
        kind: 'vlan-flags',
        portId,
        nickname,
        appointedForwarder: isSet(outer, AF),
        accessPort: isSet(outer, AC),
        vlanMapping: isSet(outer, VM),
        bypassPseudonode: isSet(outer, BY),
        trunkPort: isSet(designated, TR),
        outerVlan: outer & 0xfff,
        designatedVlan: designated & 0xfff,
      };
    },
    write(writer, tlv) {
      const flags =
        flag(tlv.appointedForwarder, AF) |
        flag(tlv.accessPort, AC) |
        flag(tlv.vlanMapping, VM) |
        flag(tlv.bypassPseudonode, BY);
      writer.uint(2, tlv.portId, 'a port ID').uint(2, tlv.nickname, 'a nickname');
      writer.uint12(tlv.outerVlan, 'the outer VLAN', flags);
      writer.uint12(tlv.designatedVlan, 'the Designated VLAN', flag(tlv.trunkPort, TR));
    },
  },
  'enabled-vlans': vlanBitmap('enabled-vlans', 2),
  'appointed-forwarders': {
    type: 3,
    read: (reader) => ({
      kind: 'appointed-forwarders',
      appointments: reader.list(() => ({
        nickname: reader.nickname(),
        ...receivedVlanRange(reader.uint12(), reader.uint12()),
      })),
    }),
    write(writer, { appointments }) {
      for (const { nickname, start, end } of appointments) {
        checkVlanRange({ start, end });
        writer.uint(2, nickname, 'a nickname').uint12(start, 'a VLAN ID').uint12(end, 'a VLAN ID');
      }
    },
  },
  'port-trill-version': {
    type: 7,
    read: (reader) => ({
      kind: 'port-trill-version',
      maxVersion: reader.uint(1),
      capabilities: reader.uint(4),
    }),
    write: (writer, tlv) =>
      writer.uint(1, tlv.maxVersion, 'a version').uint(4, tlv.capabilities, 'capabilities'),
  },
  'appointed-vlans': vlanBitmap('appointed-vlans', 8),
});

export const PORT_CAPABILITY_TLVS: Codecs<Tlv, 'port-capability'> = {
  'port-capability': {
    type: 143,
    read: (reader, placement) => ({
      kind: 'port-capability',
      topology: reader.uint12(),
      subTlvs: PORT_SUB_TLVS.read(reader, placement),
    }),
    write: (writer, { topology, subTlvs }, extended) =>
      PORT_SUB_TLVS.write(writer.uint12(topology, 'a topology ID'), subTlvs, extended),
  },
};

/** Those of the base topology. */
export function portSubTlvsIn(tlvs: readonly Tlv[]): PortSubTlv[] {
  return tlvs.flatMap((tlv) => (tlv.kind === 'port-capability' && tlv.topology === 0 ? tlv.subTlvs : []));
}
