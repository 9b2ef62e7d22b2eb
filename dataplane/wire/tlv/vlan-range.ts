import { HIGHEST_VLAN } from '../label.ts';
import { Unusable } from '../reader.ts';
import { within } from '../writer.ts';
import type { Range } from './types.ts';

/** Trims 0x000 and 0xFFF off a received range, and refuses one that is left empty (RFC 7176 §2.2.3, §2.3.6). */
export function receivedVlanRange(start: number, end: number): Range {
  const range = { start: Math.max(start, 1), end: Math.min(end, HIGHEST_VLAN) };
  if (range.end < range.start) throw new Unusable('tlv-empty-range', `${start} to ${end} holds no VLAN`);
  return range;
}

export function checkVlanRange({ start, end }: Range): void {
  within(start, 1, HIGHEST_VLAN, 'the first VLAN of a range');
  within(end, start, HIGHEST_VLAN, 'the last VLAN of a range');
}
