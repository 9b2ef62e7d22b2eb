import type { Nickname } from '../ids.ts';
import { fglLabel, HIGHEST_FGL, isFgl, type DataLabel } from '../label.ts';
import { checkVlanRange } from '../tlv/vlan-range.ts';
import { within, Writer } from '../writer.ts';
import { mergeBlocks, type Block } from './blocks.ts';
import { labelTlvs, LONGEST_TLV, macTlvs, totalSize } from './compact-tlvs.ts';
import type { Flush } from './flush.ts';

/** K-nicks and K-VLBs are a byte each. */
const HIGHEST_COUNT = 255;
/** A full list of nicknames, a TLV of labels and one of MACs. Any Sz leaves more. */
const LEAST_LIMIT = 2 + 2 * HIGHEST_COUNT + 2 * LONGEST_TLV;

/**
 * Messages of at most `limit` bytes that together flush exactly the cross product. An empty set gives
 * none, since a message with no MACs would mean all of them.
 */
export function encodeFlush(flush: Flush, limit: number): Buffer[] {
  within(limit, LEAST_LIMIT, Number.MAX_SAFE_INTEGER, 'the room for an Address Flush');
  const { nicknames, labels, macs } = normalFlush(flush);
  if (labels.length === 0 || macs.length === 0) return [];
  const ofLabels = labelTlvs(labels);
  const ofMacs = macTlvs(macs);
  const vlanBlocks = macs === 'all' && labels !== 'all' ? vlanBlockForm(labels) : undefined;

  return nicknameLists(nicknames).flatMap((head) => {
    const room = limit - head.length - 1;
    if (vlanBlocks && vlanBlocks.length - 1 <= Math.min(room, totalSize(ofLabels)))
      return [Buffer.concat([head, vlanBlocks])];
    // Every share of the labels goes with every share of the MACs, so a small set is best kept whole.
    const labelShares = shares(ofLabels, Math.max(room >> 1, room - totalSize(ofMacs)));
    return labelShares.flatMap((some) =>
      shares(ofMacs, room - some.length).map((others) => Buffer.concat([head, Buffer.of(0), some, others])),
    );
  });
}

/** Merges the blocks and drops repeated nicknames. Throws on a block that a receiver would pass over. */
export function normalFlush({ nicknames, labels, macs }: Flush): Flush {
  for (const { first, last } of labels === 'all' ? [] : labels) {
    if (!isFgl(first)) checkVlanRange({ start: first, end: last });
    else within(last - fglLabel(0), first - fglLabel(0), HIGHEST_FGL, 'the last FGL of a block');
  }
  for (const { first, last } of macs === 'all' ? [] : macs) {
    if (last < first) throw new RangeError(`the block of MACs ${first}-${last} ends before it starts`);
  }
  return {
    nicknames: [...new Set(nicknames)],
    labels: labels === 'all' ? labels : mergeBlocks(labels),
    macs: macs === 'all' ? macs : mergeBlocks(macs),
  };
}

function nicknameLists(nicknames: readonly Nickname[]): Buffer[] {
  return Array.from({ length: Math.max(1, Math.ceil(nicknames.length / HIGHEST_COUNT)) }, (_, index) => {
    const some = nicknames.slice(index * HIGHEST_COUNT, (index + 1) * HIGHEST_COUNT);
    const writer = new Writer().uint(1, some.length, 'K-nicks');
    for (const nickname of some) writer.uint(2, nickname, 'a nickname');
    return writer.finish();
  });
}

/** RFC 8383 §2.1, from K-VLBs on, where that form can hold the labels. */
function vlanBlockForm(labels: readonly Block<DataLabel>[]): Buffer | undefined {
  if (labels.length > HIGHEST_COUNT || labels.some(({ first }) => isFgl(first))) return undefined;
  const writer = new Writer().uint(1, labels.length, 'K-VLBs');
  for (const { first, last } of labels) writer.uint12(first, 'a VLAN').uint12(last, 'a VLAN');
  return writer.finish();
}

/** One share at least, even of no TLVs. */
function shares(tlvs: readonly Buffer[], room: number): Buffer[] {
  const full: Buffer[] = [];
  let share = Buffer.alloc(0);
  for (const tlv of tlvs) {
    if (share.length + tlv.length > room) {
      full.push(share);
      share = Buffer.alloc(0);
    }
    share = Buffer.concat([share, tlv]);
  }
  return [...full, share];
}
