// IP addresses between their bytes and their text. A directory converts them by the hundred thousand, so
// these walk the characters and leave regular expressions alone.

import { COLON, hexCode, hexValue, ZERO } from './hex-digits.ts';

const DOT = 0x2e;

export function formatIpv4(bytes: Buffer, offset = 0): string {
  return `${bytes[offset]}.${bytes[offset + 1]}.${bytes[offset + 2]}.${bytes[offset + 3]}`;
}

export function formatIpv4Number(address: number): string {
  return `${address >>> 24}.${(address >>> 16) & 0xff}.${(address >>> 8) & 0xff}.${address & 0xff}`;
}

export function formatIpv6(bytes: Buffer, offset = 0): string {
  const groups: number[] = [];
  for (let at = offset; at < offset + 16; at += 2) groups.push(bytes.readUInt16BE(at));
  return formatIpv6Groups(groups);
}

/** The first of the longest runs of zero groups becomes `::` (RFC 5952 §4.2). */
export function formatIpv6Groups(groups: readonly number[]): string {
  let gapStart = -1;
  let gapLength = 1;
  for (let at = 0, run = 0; at < 8; at++) {
    run = groups[at] === 0 ? run + 1 : 0;
    if (run <= gapLength) continue;
    gapStart = at + 1 - run;
    gapLength = run;
  }
  const codes: number[] = [];
  for (let at = 0; at < 8; at++) {
    if (at === gapStart) {
      if (at === 0) codes.push(COLON);
      codes.push(COLON);
      at += gapLength - 1;
      continue;
    }
    const group = groups[at] ?? 0;
    for (let shift = 12; shift > 0; shift -= 4) if (group >> shift !== 0) codes.push(hexCode(group >> shift));
    codes.push(hexCode(group));
    if (at < 7) codes.push(COLON);
  }
  return String.fromCharCode(...codes);
}

/** As an unsigned 32-bit number. */
export function ipv4Number(text: string): number {
  let address = 0;
  let parts = 0;
  let at = 0;
  for (; parts < 4; parts++, at++) {
    const start = at;
    let part = 0;
    for (; at < text.length && text.charCodeAt(at) !== DOT; at++) {
      const digit = text.charCodeAt(at) - ZERO;
      part = digit >= 0 && digit <= 9 ? part * 10 + digit : Infinity;
    }
    if (at === start || at - start > 3 || part > 255) break;
    address = address * 256 + part;
  }
  if (parts === 4 && at > text.length) return address;
  throw new RangeError(`"${text}" is not an IPv4 address`);
}

export function ipv6Groups(text: string): number[] {
  const groups = parseGroups(text);
  if (!groups) throw new RangeError(`"${text}" is not an IPv6 address in hex groups`);
  return groups;
}

function parseGroups(text: string): number[] | undefined {
  const groups = [0, 0, 0, 0, 0, 0, 0, 0];
  let count = 0;
  let gap = text.startsWith('::') ? 0 : -1;
  for (let at = gap === 0 ? 2 : 0; at < text.length; at++) {
    const start = at;
    let group = 0;
    for (; at < text.length && text.charCodeAt(at) !== COLON; at++) {
      const digit = hexValue(text.charCodeAt(at));
      if (digit < 0) return undefined;
      group = (group << 4) | digit;
    }
    if (at === start || at - start > 4 || at === text.length - 1 || count === 8) return undefined;
    groups[count++] = group;
    if (gap < 0 && at < text.length && text.charCodeAt(at + 1) === COLON) {
      gap = count;
      at++;
    }
  }
  if (gap < 0 ? count < 8 : count === 8) return undefined;
  for (let at = count - 1; gap >= 0 && at >= gap; at--) {
    groups[at + 8 - count] = groups[at] ?? 0;
    groups[at] = 0;
  }
  return groups;
}

export function ipv4Bytes(text: string): Buffer {
  const bytes = Buffer.allocUnsafe(4);
  bytes.writeUInt32BE(ipv4Number(text));
  return bytes;
}

export function ipv6Bytes(text: string): Buffer {
  const bytes = Buffer.allocUnsafe(16);
  ipv6Groups(text).forEach((group, at) => bytes.writeUInt16BE(group, at * 2));
  return bytes;
}
