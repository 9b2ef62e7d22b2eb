// The capability sub-TLVs that speak of VLANs and labels (RFC 7176 §2.3.6 to §2.3.8, §2.3.11).

import type { Nickname } from '../ids.ts';
import { HIGHEST_FGL } from '../label.ts';
import { isSet, Unusable } from '../reader.ts';
import type { Reader } from '../reader.ts';
import { flag, within } from '../writer.ts';
import type { Writer } from '../writer.ts';
import { bitmapMembers, consecutiveRuns } from './bitmap.ts';
import type { Codecs } from './family.ts';
import type {
  CapabilitySubTlv,
  Interest,
  InterestedLabels,
  InterestedVlans,
  LearningGroup,
  Range,
} from './types.ts';
import { checkVlanRange, receivedVlanRange } from './vlan-range.ts';

// The flag byte of INT-LABEL. INT-VLAN has the same high and low halves, each above a VLAN ID.
const M4 = 0x80;
const M6 = 0x40;
const BM = 0x20;
const ES = 0x10;
const PUL = 0x02;
const NOD = 0x01;

/** The VLANs or FGLs that a sub-TLV names, whichever form it uses. */
export function interestedRanges(tlv: InterestedVlans | InterestedLabels): Range[] {
  if (!('bitmap' in tlv)) return [{ start: tlv.start, end: tlv.end }];
  const bitmap = Uint8Array.of(tlv.bitmap >> 16, tlv.bitmap >> 8, tlv.bitmap);
  const labels = bitmapMembers(bitmap, tlv.start).filter((label) => label <= HIGHEST_FGL);
  const runs = consecutiveRuns(labels);
  return runs.map(({ first, last }) => ({ start: first, end: last }));
}

function readInterest(reader: Reader, nickname: Nickname, flags: number): Interest {
  return {
    nickname,
    ipv4MulticastRouter: isSet(flags, M4),
    ipv6MulticastRouter: isSet(flags, M6),
    ...(isSet(flags, ES) && { esadi: true }),
    ...(isSet(flags, PUL) && { pullDirectory: true }),
    ...(isSet(flags, NOD) && { noData: true }),
    lostCounter: reader.uint(4),
    rootBridges: reader.list(() => reader.mac()),
  };
}

function flagsOf(tlv: Interest): number {
  const routers = flag(tlv.ipv4MulticastRouter, M4) | flag(tlv.ipv6MulticastRouter, M6);
  return routers | flag(tlv.esadi, ES) | flag(tlv.pullDirectory, PUL) | flag(tlv.noData, NOD);
}

function writeCounterAndRoots(writer: Writer, tlv: Interest): void {
  writer.uint(4, tlv.lostCounter, 'the status lost counter');
  for (const bridge of tlv.rootBridges) writer.id(6, bridge);
}

function membersOf({ primary, secondaries }: LearningGroup): number[] {
  if (secondaries.length === 0) throw new RangeError('a VLAN or label group needs a secondary member');
  return [primary, ...secondaries];
}

export const INTEREST_SUB_TLVS = {
  'interested-vlans': {
    type: 10,
    read(reader) {
      const nickname = reader.nickname();
      const start = reader.uint(2);
      const end = reader.uint(2);
      const interest = readInterest(reader, nickname, ((start >> 8) & 0xf0) | (end >> 12));
      return { kind: 'interested-vlans', ...receivedVlanRange(start & 0xfff, end & 0xfff), ...interest };
    },
    write(writer, tlv) {
      checkVlanRange(tlv);
      const flags = flagsOf(tlv);
      writer.uint(2, tlv.nickname, 'a nickname');
      writer
        .uint12(tlv.start, 'a VLAN ID', (flags & 0xf0) << 8)
        .uint12(tlv.end, 'a VLAN ID', (flags & 0xf) << 12);
      writeCounterAndRoots(writer, tlv);
    },
  },
  'vlan-group': {
    type: 14,
    read: (reader) => ({
      kind: 'vlan-group',
      primary: reader.uint12(),
      secondaries: [reader.uint12(), ...reader.list(() => reader.uint12())],
    }),
    write: (writer, tlv) => membersOf(tlv).forEach((vlan) => writer.uint12(vlan, 'a VLAN ID')),
  },
  // The text gives a length of 11 + 6n, but the fields of its figure add up to 13 + 6n.
  'interested-labels': {
    type: 15,
    read(reader) {
      const nickname = reader.nickname();
      const flags = reader.uint(1);
      const start = reader.uint(3);
      const last = reader.uint(3);
      const interest = readInterest(reader, nickname, flags);
      if (isSet(flags, BM)) return { kind: 'interested-labels', start, bitmap: last, ...interest };
      if (last < start) throw new Unusable('tlv-empty-range', `${start} to ${last} holds no label`);
      return { kind: 'interested-labels', start, end: last, ...interest };
    },
    write(writer, tlv) {
      writer.uint(2, tlv.nickname, 'a nickname').uint(1, flagsOf(tlv) | flag('bitmap' in tlv, BM), 'flags');
      writer.uint(3, tlv.start, 'an FGL');
      if ('bitmap' in tlv) writer.uint(3, tlv.bitmap, 'a label bit-map');
      else writer.uint(3, within(tlv.end, tlv.start, HIGHEST_FGL, 'the last FGL of a range'), 'an FGL');
      writeCounterAndRoots(writer, tlv);
    },
  },
  'label-group': {
    type: 18,
    read: (reader) => ({
      kind: 'label-group',
      primary: reader.uint(3),
      secondaries: [reader.uint(3), ...reader.list(() => reader.uint(3))],
    }),
    write: (writer, tlv) => membersOf(tlv).forEach((fgl) => writer.uint(3, fgl, 'an FGL')),
  },
} satisfies Partial<Codecs<CapabilitySubTlv>>;
