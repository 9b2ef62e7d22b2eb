// Field types that several kinds share. Each says in its error what the field should have held.
import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';
import { z } from 'zod';
import { HIGHEST_VLAN } from '../dataplane/wire/label.ts';

const QUOTED_LENGTH = 80;

/** A value as an error shows it: short, and with nothing in it that could drive a terminal. */
export function quote(value: unknown): string {
  if (typeof value === 'number' || typeof value === 'boolean') return String(value);
  if (typeof value !== 'string') return Array.isArray(value) ? 'a list' : 'a mapping';
  const short = value.length > QUOTED_LENGTH ? `${value.slice(0, QUOTED_LENGTH)}...` : value;
  return JSON.stringify(short).replace(
    /[^ -~\p{L}\p{N}\p{P}]/gu,
    (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`,
  );
}

export function mismatch(value: unknown, expected: string): string {
  if (value === undefined) return `is missing: give ${expected}`;
  if (value === null) return `has no value: give ${expected}`;
  return `${quote(value)} is not ${expected}`;
}

export function integer(noun: string, min: number, max: number, range = `${min} to ${max}`): z.ZodInt {
  const error = ({ input }: { input?: unknown }): string => {
    const quoted = typeof input === 'string' && /^(?:\d+|0x[\da-f]+)$/i.test(input);
    return mismatch(input, `${noun} (${range})`) + (quoted ? ': write it without quotes' : '');
  };
  return z.int({ error, abort: true }).min(min, { error }).max(max, { error });
}

export function matching(pattern: RegExp, expected: string): z.ZodString {
  const error = ({ input }: { input?: unknown }): string => {
    const hint = typeof input === 'number' || typeof input === 'boolean' ? ': put it in quotes' : '';
    return mismatch(input, expected) + hint;
  };
  return z.string({ error }).regex(pattern, { error, abort: true });
}

export const interfaceName = matching(
  /^(?!\.\.?$)[!-.0-9;-~]{1,15}$/,
  'an interface name (up to 15 ASCII characters, with no space, "/" or ":")',
);

export const vlanId = integer('a VLAN ID', 1, HIGHEST_VLAN);

/** An address with a prefix length. ipaddr.js alone would take `10.1/16` and read `010` as octal. */
export function parseCidr(text: string): [ipaddr.IPv4 | ipaddr.IPv6, number] | undefined {
  const [, ip = '', length] = /^([^/%]+)\/(\d{1,3})$/.exec(text.trim()) ?? [];
  const family = isIP(ip);
  if (family === 0 || Number(length) > (family === 4 ? 32 : 128)) return undefined;
  return [ipaddr.parse(ip), Number(length)];
}

/** IPv6 comes out in the form of RFC 5952, so that `===` compares two of them. */
export function cidr(expected: string): z.ZodString {
  const error = ({ input }: { input?: unknown }): string => mismatch(input, expected);
  return z
    .string({ error })
    .refine((text) => parseCidr(text) !== undefined, { error, abort: true })
    .overwrite((text) => parseCidr(text)?.join('/') ?? text);
}

/** Refuses each item of a list that repeats an earlier one. */
export function noRepeats(items: readonly unknown[], context: z.RefinementCtx): void {
  const seen = new Set<unknown>();
  for (const [index, item] of items.entries()) {
    if (seen.has(item)) refuse(context, [index], `${quote(item)} is listed twice`);
    seen.add(item);
  }
}

export function refuse(context: z.RefinementCtx, path: PropertyKey[], message: string): void {
  context.addIssue({ code: 'custom', path, message });
}
