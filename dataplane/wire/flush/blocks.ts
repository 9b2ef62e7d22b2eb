// Sets of labels or MACs as inclusive blocks, so that no operation depends on how wide a block is.

import type { Mac } from '../ids.ts';
import type { DataLabel } from '../label.ts';

export interface Block<Member extends DataLabel | Mac> {
  readonly first: Member;
  readonly last: Member;
}

export function only<Member extends DataLabel | Mac>(member: Member): Block<Member> {
  return { first: member, last: member };
}

/** 48 bits fit a double exactly. */
export function ordinal(member: DataLabel | Mac): number {
  return typeof member === 'number' ? member : parseInt(member.replaceAll(':', ''), 16);
}

/** The same set in ascending blocks that neither overlap nor touch. */
export function mergeBlocks<Member extends DataLabel | Mac>(
  blocks: readonly Block<Member>[],
): Block<Member>[] {
  const merged: { first: Member; last: Member }[] = [];
  for (const { first, last } of blocks.toSorted((a, b) => (a.first < b.first ? -1 : +(a.first > b.first)))) {
    const previous = merged.at(-1);
    if (!previous || ordinal(first) > ordinal(previous.last) + 1) merged.push({ first, last });
    else if (last > previous.last) previous.last = last;
  }
  return merged;
}

/** A binary search of merged blocks. */
export function covers<Member extends DataLabel | Mac>(
  blocks: readonly Block<Member>[],
  member: Member,
): boolean {
  let low = 0;
  let high = blocks.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    const block = blocks[middle];
    if (!block || member < block.first) high = middle;
    else if (member > block.last) low = middle + 1;
    else return true;
  }
  return false;
}
