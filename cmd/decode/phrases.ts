import type { Range } from '../../dataplane/wire/tlv/types.ts';

export function hex(value: number, digits: number): string {
  return `0x${value.toString(16).padStart(digits, '0')}`;
}

/** Joins the parts that apply. */
export function listed(...parts: readonly (string | false | undefined)[]): string {
  return parts.filter(Boolean).join(', ');
}

export function spaced(items: readonly (string | number)[]): string {
  return items.join(' ') || 'none';
}

export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${count} ${count === 1 ? noun : plural}`;
}

export function span({ start, end }: Range): string {
  return start === end ? `${start}` : `${start}-${end}`;
}

/** The length, and the bytes as far as they fit a line. */
export function excerpt(bytes: Buffer): string {
  if (bytes.length === 0) return 'empty';
  return `${counted(bytes.length, 'byte')}: ${bytes.toString('hex', 0, 24)}${bytes.length > 24 ? '...' : ''}`;
}
