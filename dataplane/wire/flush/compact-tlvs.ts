// Chooses among blocks, lists and bit maps for the sets of an Address Flush (RFC 8383 §2.2).

import type { Mac } from '../ids.ts';
import { isFgl, labelNumber, type DataLabel } from '../label.ts';
import { bitmapOf } from '../tlv/bitmap.ts';
import type { Range } from '../tlv/types.ts';
import { Writer } from '../writer.ts';
import { ordinal, type Block } from './blocks.ts';
import { FLUSH_TLV } from './flush.ts';

const LONGEST_VALUE = 255;
export const LONGEST_TLV = 2 + LONGEST_VALUE;

/** The bytes in one member, and the TLV types that can hold members. */
interface Space {
  readonly width: number;
  readonly blocks: number;
  readonly list?: number;
  readonly bitmap?: number;
}

const VLANS: Space = { width: 2, blocks: FLUSH_TLV.vlanBlocks, bitmap: FLUSH_TLV.vlanBitmap };
const FGLS: Space = {
  width: 3,
  blocks: FLUSH_TLV.fglBlocks,
  list: FLUSH_TLV.fglList,
  bitmap: FLUSH_TLV.fglBitmap,
};
const MACS: Space = { width: 6, blocks: FLUSH_TLV.macBlocks, list: FLUSH_TLV.macList };

export function totalSize(tlvs: readonly Buffer[]): number {
  return tlvs.reduce((sum, { length }) => sum + length, 0);
}

/** Takes merged blocks. */
export function labelTlvs(labels: 'all' | readonly Block<DataLabel>[]): Buffer[] {
  if (labels === 'all') return [Buffer.of(FLUSH_TLV.allLabels, 0)];
  const ranges = (fgl: boolean): Range[] =>
    labels
      .filter(({ first }) => isFgl(first) === fgl)
      .map(({ first, last }) => ({ start: labelNumber(first), end: labelNumber(last) }));
  return [...shortestTlvs(VLANS, ranges(false)), ...shortestTlvs(FGLS, ranges(true))];
}

/** Takes merged blocks. */
export function macTlvs(macs: 'all' | readonly Block<Mac>[]): Buffer[] {
  if (macs === 'all') return [];
  const ranges = macs.map(({ first, last }) => ({ start: ordinal(first), end: ordinal(last) }));
  return shortestTlvs(MACS, ranges);
}

/** The cheapest way to write the first `count` ranges: some earlier plan, then one range or one bit map. */
interface Plan {
  readonly count: number;
  readonly size: number;
  readonly before?: Plan;
  readonly bitmap?: number;
}

function shortestTlvs(space: Space, ranges: readonly Range[]): Buffer[] {
  const plain: Range[] = [];
  const bitmaps: Buffer[] = [];
  for (let plan = cheapestPlan(space, ranges); plan.before; plan = plan.before) {
    const taken = ranges.slice(plan.before.count, plan.count);
    if (plan.bitmap === undefined) plain.push(...taken);
    else bitmaps.push(bitmapTlv(plan.bitmap, space.width, taken));
  }
  plain.reverse();
  const listed = plain.filter((range) => isListed(space, range)).map(({ start }) => [start]);
  const blocks = plain.filter((range) => !isListed(space, range)).map(({ start, end }) => [start, end]);
  return [
    ...recordTlvs(space.blocks, space.width, blocks),
    ...(space.list === undefined ? [] : recordTlvs(space.list, space.width, listed)),
    ...bitmaps.reverse(),
  ];
}

function isListed({ list }: Space, { start, end }: Range): boolean {
  return list !== undefined && start === end;
}

/** Blocks and lists share their TLV headers, so those few bytes are left out of the reckoning. */
function cheapestPlan(space: Space, ranges: readonly Range[]): Plan {
  const { width, bitmap } = space;
  let best: Plan = { count: 0, size: 0 };
  const starts: { start: number; before: Plan }[] = [];
  for (const range of ranges) {
    const count = starts.push({ start: range.start, before: best });
    best = { count, size: best.size + (isListed(space, range) ? width : 2 * width), before: best };
    if (bitmap === undefined) continue;
    for (let index = count - 1, from; (from = starts[index]); index--) {
      const length = width + ((range.end - from.start) >> 3) + 1;
      if (length > LONGEST_VALUE) break;
      const size = from.before.size + 2 + length;
      if (size < best.size) best = { count, size, before: from.before, bitmap };
    }
  }
  return best;
}

function bitmapTlv(type: number, width: number, ranges: readonly Range[]): Buffer {
  const members = ranges.flatMap(({ start, end }) =>
    Array.from({ length: end - start + 1 }, (_, n) => start + n),
  );
  const first = Math.min(...members);
  return tlv(type, (writer) => writer.uint(width, first, 'a label').bytes(bitmapOf(members, first)));
}

function recordTlvs(type: number, width: number, records: readonly (readonly number[])[]): Buffer[] {
  const perTlv = Math.floor(LONGEST_VALUE / (width * (records[0]?.length ?? 1)));
  return Array.from({ length: Math.ceil(records.length / perTlv) }, (_, index) =>
    tlv(type, (writer) => {
      for (const member of records.slice(index * perTlv, (index + 1) * perTlv).flat())
        writer.uint(width, member, 'a label or MAC');
    }),
  );
}

function tlv(type: number, write: (writer: Writer) => void): Buffer {
  const writer = new Writer().uint(1, type, 'a TLV type');
  return writer.counted(1, 'a TLV length', () => write(writer)).finish();
}
