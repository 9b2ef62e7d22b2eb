// The MAC-Reachability TLV (RFC 6165 §2.2), with the confidence of RFC 7357 §6.2.

import { HIGHEST_CONFIDENCE } from '../ia/codec.ts';
import { isGroupMac } from '../ids.ts';
import { Unusable } from '../reader.ts';
import { within } from '../writer.ts';
import type { Codecs } from './family.ts';
import type { Tlv } from './types.ts';

export const MAC_REACHABILITY_TLVS: Codecs<Tlv, 'mac-reachability'> = {
  'mac-reachability': {
    type: 147,
    read(reader) {
      const nickname = reader.nickname();
      const confidence = Math.min(reader.uint(1), HIGHEST_CONFIDENCE);
      const vlan = reader.uint12();
      const macs = reader.list(() => reader.mac());
      const group = macs.find(isGroupMac);
      if (group) throw new Unusable('tlv-bad-value', `${group} is a group address`);
      return { kind: 'mac-reachability', nickname, confidence, vlan, macs };
    },
    write(writer, { nickname, confidence, vlan, macs }) {
      const group = macs.find(isGroupMac);
      if (group) throw new RangeError(`${group} is a group address, and cannot be announced as reachable`);
      writer.uint(2, nickname, 'a nickname');
      writer.uint(1, within(confidence, 0, HIGHEST_CONFIDENCE, 'a confidence'), 'a confidence');
      writer.uint12(vlan, 'a VLAN ID');
      for (const mac of macs) writer.id(6, mac);
    },
  },
};
