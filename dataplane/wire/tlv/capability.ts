// The Router Capability and MT-Capability TLVs of LSPs (RFC 7981 §2, RFC 7176 §2.3).

import { isSet, Unusable } from '../reader.ts';
import { flag, within } from '../writer.ts';
import { bitmapMembers, bitmapOf, runsOf } from './bitmap.ts';
import { Family } from './family.ts';
import type { Codec, Codecs } from './family.ts';
import { INTEREST_SUB_TLVS } from './interest.ts';
import type { CapabilitySubTlv, ChannelProtocols, OfKind, Tlv, TreeIds } from './types.ts';

const DOMAIN_WIDE = 0x01;
const LEAKED_DOWN = 0x02;
const TOPOLOGY_OVERLOAD = 0x8000;
const HIGHEST_CHANNEL_PROTOCOL = 0xfff;
const LONGEST_BIT_VECTOR = 127;

function treeIds<Kind extends TreeIds['kind']>(kind: Kind, type: number): Codec<OfKind<TreeIds, Kind>> {
  return {
    type,
    read: (reader) => ({ kind, firstTree: reader.uint(2), nicknames: reader.list(() => reader.nickname()) }),
    write(writer, { firstTree, nicknames }) {
      writer.uint(2, firstTree, 'a tree number');
      for (const nickname of nicknames) writer.uint(2, nickname, 'a nickname');
    },
  };
}

/** RFC 7176 §2.3.9. */
const CHANNEL_PROTOCOLS: Codec<ChannelProtocols> = {
  type: 16,
  read(reader) {
    const protocols = new Set<number>();
    while (reader.remaining > 2) {
      const head = reader.uint(2);
      if (head >> 9 > reader.remaining) break;
      for (const protocol of bitmapMembers(reader.bytes(head >> 9), (head & 0x1ff) * 8)) {
        if (protocol <= HIGHEST_CHANNEL_PROTOCOL) protocols.add(protocol);
      }
    }
    // A vector that runs past the end is ignored, as are one or two spare bytes.
    reader.skip(reader.remaining);
    return { kind: 'channel-protocols', protocols: [...protocols].sort((a, b) => a - b) };
  },
  write(writer, { protocols }) {
    for (const protocol of protocols) within(protocol, 0, HIGHEST_CHANNEL_PROTOCOL, 'a channel protocol');
    // A new vector costs two bytes, so it pays off after three empty ones.
    const vectors = runsOf(
      protocols,
      (next, first, last) =>
        (next >> 3) - (last >> 3) <= 3 && (next >> 3) - (first >> 3) < LONGEST_BIT_VECTOR,
    );
    for (const { first, members } of vectors) {
      const bits = bitmapOf(members, first & ~7);
      writer.uint(2, (bits.length << 9) | (first >> 3), 'a bit vector header').bytes(bits);
    }
  },
};

export const CAPABILITY_SUB_TLVS = new Family<CapabilitySubTlv>({
  ...INTEREST_SUB_TLVS,
  nicknames: {
    type: 6,
    read: (reader) => ({
      kind: 'nicknames',
      records: reader.list(() => ({
        priority: reader.uint(1),
        treeRootPriority: reader.uint(2),
        nickname: reader.nickname(),
      })),
    }),
    write(writer, { records }) {
      for (const { priority, treeRootPriority, nickname } of records) {
        writer.uint(1, priority, 'a nickname priority').uint(2, treeRootPriority, 'a tree root priority');
        writer.uint(2, nickname, 'a nickname');
      }
    },
  },
  trees: {
    type: 7,
    read: (reader) => ({
      kind: 'trees',
      toCompute: reader.uint(2),
      maximum: reader.uint(2),
      toUse: reader.uint(2),
    }),
    write(writer, { toCompute, maximum, toUse }) {
      for (const count of [toCompute, maximum, toUse]) writer.uint(2, count, 'a number of trees');
    },
  },
  'tree-roots': treeIds('tree-roots', 8),
  'trees-used': treeIds('trees-used', 9),
  'trill-version': {
    type: 13,
    read(reader, { outsideLspZero }) {
      if (outsideLspZero) throw new Unusable('tlv-outside-lsp-zero', 'it counts only in LSP number zero');
      // RFC 6326 §2.3.1 ends after the version.
      const maxVersion = reader.uint(1);
      return { kind: 'trill-version', maxVersion, capabilities: reader.remaining > 0 ? reader.uint(4) : 0 };
    },
    write: (writer, tlv) =>
      writer.uint(1, tlv.maxVersion, 'a version').uint(4, tlv.capabilities, 'capabilities'),
  },
  'channel-protocols': CHANNEL_PROTOCOLS,
  affinity: {
    type: 17,
    read: (reader) => ({
      kind: 'affinity',
      records: reader.list(() => {
        const nickname = reader.nickname();
        reader.skip(1);
        return { nickname, trees: Array.from({ length: reader.uint(1) }, () => reader.uint(2)) };
      }),
    }),
    write(writer, { records }) {
      for (const { nickname, trees } of records) {
        writer.uint(2, nickname, 'a nickname').zeros(1).uint(1, trees.length, 'a number of trees');
        for (const tree of trees) writer.uint(2, tree, 'a tree number');
      }
    },
  },
});

export const CAPABILITY_TLVS: Codecs<Tlv, 'router-capability' | 'mt-capability'> = {
  'mt-capability': {
    type: 144,
    read(reader, placement) {
      const field = reader.uint(2);
      return {
        kind: 'mt-capability',
        topology: field & 0xfff,
        overload: isSet(field, TOPOLOGY_OVERLOAD),
        // Here TRILL-VER may be in any fragment (RFC 7176 §2.3.1).
        subTlvs: CAPABILITY_SUB_TLVS.read(reader, { ...placement, outsideLspZero: false }),
      };
    },
    write(writer, tlv, extended) {
      writer.uint12(tlv.topology, 'a topology ID', flag(tlv.overload, TOPOLOGY_OVERLOAD));
      CAPABILITY_SUB_TLVS.write(writer, tlv.subTlvs, extended);
    },
  },
  'router-capability': {
    type: 242,
    read(reader, placement) {
      const routerId = reader.uint(4);
      const flags = reader.uint(1);
      return {
        kind: 'router-capability',
        routerId,
        ...(isSet(flags, DOMAIN_WIDE) && { domainWide: true }),
        ...(isSet(flags, LEAKED_DOWN) && { leakedDown: true }),
        subTlvs: CAPABILITY_SUB_TLVS.read(reader, placement),
      };
    },
    write(writer, tlv, extended) {
      writer.uint(4, tlv.routerId, 'a router ID');
      writer.uint(1, flag(tlv.domainWide, DOMAIN_WIDE) | flag(tlv.leakedDown, LEAKED_DOWN), 'flags');
      CAPABILITY_SUB_TLVS.write(writer, tlv.subTlvs, extended);
    },
  },
};
