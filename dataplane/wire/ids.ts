// The identifiers of TRILL and IS-IS. Those wider than 32 bits are fixed-width lower-case hex strings, so
// they serve as map keys, and `<` compares them as the unsigned integers that the RFCs compare.

import { COLON, hexCode, hexValue } from './hex-digits.ts';

declare const brand: unique symbol;
export type Branded<Base, Name extends string> = Base & { readonly [brand]: Name };

/** `02:00:5e:00:53:01` */
export type Mac = Branded<string, 'Mac'>;
/** `0200.5e00.5301` */
export type SystemId = Branded<string, 'SystemId'>;
/** `0200.5e00.5301.00`: a System ID and a pseudonode number, 0 for the RBridge itself (RFC 6325 §4.2.1). */
export type IsisId = Branded<string, 'IsisId'>;
/** `0200.5e00.5301.00-00`: an IS-IS ID and a fragment number. */
export type LspId = Branded<string, 'LspId'>;
/** RFC 6325 §3.7. */
export type Nickname = Branded<number, 'Nickname'>;
/** Names a port within its RBridge (RFC 6325 §4.4.2). */
export type PortId = Branded<number, 'PortId'>;

export const NO_NICKNAME = 0 as Nickname;
export const HIGHEST_NICKNAME = 0xffbf as Nickname;

/** Whether an RBridge may hold this nickname (RFC 6325 §3.7.3). */
export function isUsableNickname(value: number): value is Nickname {
  return Number.isInteger(value) && value > NO_NICKNAME && value <= HIGHEST_NICKNAME;
}

export function formatNickname(nickname: Nickname): string {
  return `0x${nickname.toString(16).padStart(4, '0')}`;
}

const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'));

function hex(byte: number | undefined): string {
  const digits = HEX[byte ?? -1];
  if (digits === undefined) throw new RangeError(`an identifier needs a byte here, not ${byte}`);
  return digits;
}

/** Up to 255 hex bytes between colons. */
export function octetsAt(bytes: Uint8Array, offset: number, size: number): string {
  const codes = Array<number>(Math.max(size * 3 - 1, 0));
  for (let index = 0; index < size; index++) {
    const byte = bytes[offset + index];
    if (byte === undefined) throw new RangeError(`an identifier needs a byte at offset ${offset + index}`);
    if (index > 0) codes[index * 3 - 1] = COLON;
    codes[index * 3] = hexCode(byte >> 4);
    codes[index * 3 + 1] = hexCode(byte);
  }
  return String.fromCharCode(...codes);
}

/** Where each byte's two digits go, and the characters of the whole, which `spell` writes over. */
interface Form {
  readonly places: readonly number[];
  readonly codes: number[];
}

function formOf(pattern: string): Form {
  const places = Array.from(pattern.matchAll(/00/g), ({ index }) => index);
  return { places, codes: Array.from(pattern, (character) => character.charCodeAt(0)) };
}

const MAC_FORM = formOf('00:00:00:00:00:00');
const SYSTEM_FORM = formOf('0000.0000.0000');
const ISIS_FORM = formOf('0000.0000.0000.00');
const LSP_FORM = formOf('0000.0000.0000.00-00');
const DIGITS = Array.from({ length: 16 }, (_, digit) => hexCode(digit));

/** Every frame has identifiers, so this makes nothing but the text, and that in one piece. */
function spell({ places, codes }: Form, bytes: Uint8Array, offset: number): string {
  for (let index = 0; index < places.length; index++) {
    const byte = bytes[offset + index];
    if (byte === undefined) throw new RangeError(`an identifier needs a byte at offset ${offset + index}`);
    const place = places[index] ?? 0;
    codes[place] = DIGITS[byte >> 4] ?? 0;
    codes[place + 1] = DIGITS[byte & 0xf] ?? 0;
  }
  return String.fromCharCode.apply(null, codes);
}

export function macAt(bytes: Uint8Array, offset: number): Mac {
  return spell(MAC_FORM, bytes, offset) as Mac;
}

export function systemIdAt(bytes: Uint8Array, offset: number): SystemId {
  return spell(SYSTEM_FORM, bytes, offset) as SystemId;
}

export function isisIdAt(bytes: Uint8Array, offset: number): IsisId {
  return spell(ISIS_FORM, bytes, offset) as IsisId;
}

export function lspIdAt(bytes: Uint8Array, offset: number): LspId {
  return spell(LSP_FORM, bytes, offset) as LspId;
}

export function idBytes(id: Mac | SystemId | IsisId | LspId): Buffer {
  const bytes = Buffer.allocUnsafe(id.length >> 1);
  let size = 0;
  for (let at = 0; at < id.length; at++) {
    const high = hexValue(id.charCodeAt(at));
    if (high >= 0) bytes[size++] = (high << 4) | hexValue(id.charCodeAt(++at));
  }
  return bytes.subarray(0, size);
}

/** Reads a MAC written in either case, with colons, dashes or dots. */
export function parseMac(text: string): Mac | undefined {
  const written = /^(?:[\da-f]{2}([:-])(?:[\da-f]{2}\1){4}[\da-f]{2}|(?:[\da-f]{4}\.){2}[\da-f]{4})$/i;
  return written.test(text) ? macAt(idBytes(text as Mac), 0) : undefined;
}

/** The Inner.MacSA of an RBridge's own messages. Our System IDs are MACs, and unique in the campus (RFC 7357 §2). */
export function macOfSystem(system: SystemId): Mac {
  return macAt(idBytes(system), 0);
}

export function isGroupMac(mac: Mac): boolean {
  return (hexValue(mac.charCodeAt(1)) & 1) === 1;
}

export function isisId(system: SystemId, pseudonode = 0): IsisId {
  return `${system}.${hex(pseudonode)}` as IsisId;
}

export function lspId(node: IsisId, fragment: number): LspId {
  return `${node}-${hex(fragment)}` as LspId;
}

export function systemOf(id: IsisId | LspId): SystemId {
  return id.slice(0, 14) as SystemId;
}

export function nodeOf(id: LspId): IsisId {
  return id.slice(0, 17) as IsisId;
}

export function isPseudonode(id: IsisId): boolean {
  return !id.endsWith('.00');
}

export function fragmentOf(id: LspId): number {
  return parseInt(id.slice(18), 16);
}

export function compareIds(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}
