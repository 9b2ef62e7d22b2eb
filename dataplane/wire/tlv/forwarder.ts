// The APPsub-TLVs of Appointed Forwarders (RFC 8139 §10.2 to §10.5).

import { HIGHEST_FGL, isVlanId } from '../label.ts';
import { bitmapMembers } from './bitmap.ts';
import type { Codecs } from './family.ts';
import type { AppointmentBitmap, AppSubTlv, FglVlanBitmap, FglVlanPair, ForwarderSubTlv } from './types.ts';

export const FORWARDER_SUB_TLVS: Codecs<AppSubTlv, ForwarderSubTlv['kind']> = {
  'appointment-bitmap': {
    type: 17,
    read: (reader) => ({
      kind: 'appointment-bitmap',
      nickname: reader.nickname(),
      start: reader.uint12(),
      bitmap: reader.bytes(),
    }),
    write: (writer, { nickname, start, bitmap }) =>
      writer.uint(2, nickname, 'a nickname').uint12(start, 'a VLAN ID').bytes(bitmap),
  },
  'appointment-list': {
    type: 18,
    read: (reader) => ({
      kind: 'appointment-list',
      nickname: reader.nickname(),
      vlans: reader.list(() => reader.uint12()).filter(isVlanId),
    }),
    write(writer, { nickname, vlans }) {
      writer.uint(2, nickname, 'a nickname');
      for (const vlan of vlans) writer.uint12(vlan, 'a VLAN ID');
    },
  },
  'fgl-vlan-bitmap': {
    type: 19,
    read: (reader) => ({
      kind: 'fgl-vlan-bitmap',
      vlan: reader.uint12(),
      fgl: reader.uint(3),
      bitmap: reader.bytes(),
    }),
    write: (writer, { vlan, fgl, bitmap }) =>
      writer.uint12(vlan, 'a VLAN ID').uint(3, fgl, 'an FGL').bytes(bitmap),
  },
  'fgl-vlan-pairs': {
    type: 20,
    read: (reader) => ({
      kind: 'fgl-vlan-pairs',
      pairs: reader
        .list(() => ({ vlan: reader.uint12(), fgl: reader.uint(3) }))
        .filter(({ vlan }) => isVlanId(vlan)),
    }),
    write(writer, { pairs }) {
      for (const { vlan, fgl } of pairs) writer.uint12(vlan, 'a VLAN ID').uint(3, fgl, 'an FGL');
    },
  },
};

export function vlansInBitmap({ start, bitmap }: AppointmentBitmap): number[] {
  return bitmapMembers(bitmap, start).filter(isVlanId);
}

export function pairsInBitmap({ vlan, fgl, bitmap }: FglVlanBitmap): FglVlanPair[] {
  return bitmapMembers(bitmap, 0)
    .map((bit) => ({ vlan: vlan + bit, fgl: fgl + bit }))
    .filter((pair) => isVlanId(pair.vlan) && pair.fgl <= HIGHEST_FGL);
}
