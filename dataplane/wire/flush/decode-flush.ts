// Address Flush messages, from K-nicks on (RFC 8383 §2.1, §2.2).

import type { Mac } from '../ids.ts';
import { fglLabel, HIGHEST_FGL, HIGHEST_VLAN, isVlanId, vlanLabel, type DataLabel } from '../label.ts';
import { rejected } from '../pdu-header.ts';
import type { Rejected } from '../pdu.ts';
import { Reader, Unusable } from '../reader.ts';
import { bitmapMembers } from '../tlv/bitmap.ts';
import { mergeBlocks, only, type Block } from './blocks.ts';
import { FLUSH_TLV, type Flush } from './flush.ts';

export type FlushRejection = 'flush-truncated' | 'flush-tlv-overrun' | 'flush-bad-tlv-length';

export interface DecodedFlush {
  readonly ok: true;
  readonly form: 'vlan-blocks' | 'extensible';
  /** Its blocks are merged. */
  readonly flush: Flush;
  /** The parts that a receiver passes over, in words. */
  readonly ignored: readonly string[];
}

export type FlushResult = DecodedFlush | Rejected<FlushRejection>;

interface Gathered {
  allLabels: boolean;
  readonly labels: Block<DataLabel>[];
  readonly macs: Block<Mac>[];
  readonly ignored: string[];
}

interface LengthRule {
  readonly words: string;
  allows(length: number): boolean;
}

interface TlvReader {
  readonly name: string;
  readonly length: LengthRule;
  read(value: Reader, into: Gathered): void;
}

const multipleOf = (size: number): LengthRule => ({
  words: `a multiple of ${size}`,
  allows: (length) => length % size === 0,
});
const atLeast = (size: number): LengthRule => ({
  words: `at least ${size}`,
  allows: (length) => length >= size,
});

const TLVS: Partial<Record<number, TlvReader>> = {
  [FLUSH_TLV.vlanBlocks]: { name: 'Blocks of VLANs', length: multipleOf(4), read: readVlanBlocks },
  [FLUSH_TLV.vlanBitmap]: {
    name: 'Bit Map of VLANs',
    length: atLeast(2),
    read(value, { labels }) {
      const start = value.uint12();
      for (const vlan of bitmapMembers(value.bytes(), start))
        if (isVlanId(vlan)) labels.push(only(vlanLabel(vlan)));
    },
  },
  [FLUSH_TLV.fglBlocks]: {
    name: 'Blocks of FGLs',
    length: multipleOf(6),
    read(value, { labels, ignored }) {
      for (const [start, end] of value.list(() => [value.uint(3), value.uint(3)] as const)) {
        if (end < start) ignored.push(`the empty block of FGLs ${start}-${end}`);
        else labels.push({ first: fglLabel(start), last: fglLabel(end) });
      }
    },
  },
  [FLUSH_TLV.fglList]: {
    name: 'List of FGLs',
    length: multipleOf(3),
    read: (value, { labels }) => labels.push(...value.list(() => only(fglLabel(value.uint(3))))),
  },
  [FLUSH_TLV.fglBitmap]: {
    name: 'Bit Map of FGLs',
    length: atLeast(3),
    read(value, { labels }) {
      const start = value.uint(3);
      for (const fgl of bitmapMembers(value.bytes(), start))
        if (fgl <= HIGHEST_FGL) labels.push(only(fglLabel(fgl)));
    },
  },
  [FLUSH_TLV.allLabels]: {
    name: 'All Data Labels',
    length: { words: '0', allows: (length) => length === 0 },
    read: (_, into) => (into.allLabels = true),
  },
  [FLUSH_TLV.macList]: {
    name: 'MAC Address List',
    length: multipleOf(6),
    read: (value, { macs }) => macs.push(...value.list(() => only(value.mac()))),
  },
  [FLUSH_TLV.macBlocks]: {
    name: 'MAC Address Blocks',
    length: multipleOf(12),
    read(value, { macs, ignored }) {
      for (const block of value.list(() => ({ first: value.mac(), last: value.mac() }))) {
        if (block.last < block.first) ignored.push(`the empty block of MACs ${block.first}-${block.last}`);
        else macs.push(block);
      }
    },
  },
};

/** It never throws. */
export function decodeFlush(bytes: Buffer): FlushResult {
  try {
    return readFlush(new Reader(bytes));
  } catch (error) {
    if (!(error instanceof Unusable)) throw error;
    return rejected('flush-truncated', error.message);
  }
}

function readFlush(reader: Reader): FlushResult {
  const listed = reader.part(2 * reader.uint(1));
  const nicknames = listed.list(() => listed.nickname());
  const gathered: Gathered = { allLabels: false, labels: [], macs: [], ignored: [] };
  const vlanBlocks = reader.uint(1);
  if (vlanBlocks > 0) {
    // Whatever follows the counted blocks is the link's padding.
    readVlanBlocks(reader.part(4 * vlanBlocks), gathered);
  } else {
    const corrupt = readTlvs(reader, gathered);
    if (corrupt) return corrupt;
  }
  const { allLabels, labels, macs, ignored } = gathered;
  return {
    ok: true,
    form: vlanBlocks > 0 ? 'vlan-blocks' : 'extensible',
    flush: {
      nicknames,
      labels: allLabels ? 'all' : mergeBlocks(labels),
      macs: macs.length === 0 ? 'all' : mergeBlocks(macs),
    },
    ignored,
  };
}

function readTlvs(reader: Reader, into: Gathered): Rejected<FlushRejection> | undefined {
  while (reader.remaining > 0) {
    const { offset } = reader;
    const type = reader.uint(1);
    // Ethernet's padding reads as empty TLVs of type 0, and may leave one byte over.
    if (type === 0 && reader.remaining === 0) break;
    const tlv = TLVS[type];
    const where = `TLV ${type}${tlv ? ` (${tlv.name})` : ''} at offset ${offset}`;
    if (reader.remaining === 0) return rejected('flush-tlv-overrun', `${where} has no length`);
    const length = reader.uint(1);
    if (length > reader.remaining)
      return rejected('flush-tlv-overrun', `${where} has length ${length}, and room for ${reader.remaining}`);
    if (tlv && !tlv.length.allows(length))
      return rejected(
        'flush-bad-tlv-length',
        `${where} has length ${length}, which must be ${tlv.length.words}`,
      );
    const value = reader.part(length);
    if (tlv) tlv.read(value, into);
    else if (type !== 0 || length !== 0) into.ignored.push(`the unknown ${where}`);
  }
  return undefined;
}

function readVlanBlocks(value: Reader, { labels, ignored }: Gathered): void {
  for (const [start, end] of value.list(() => [value.uint12(), value.uint12()] as const)) {
    const block = { first: vlanLabel(Math.max(start, 1)), last: vlanLabel(Math.min(end, HIGHEST_VLAN)) };
    if (block.last < block.first) ignored.push(`the empty block of VLANs ${start}-${end}`);
    else labels.push(block);
  }
}
