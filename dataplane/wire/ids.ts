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

export function macAt(bytes: Uint8Array, offset: number): Mac {
  return octetsAt(bytes, offset, 6) as Mac;
}

export function systemIdAt(bytes: Uint8Array, offset: number): SystemId {
  return [0, 2, 4].map((at) => hex(bytes[offset + at]) + hex(bytes[offset + at + 1])).join('.') as SystemId;
}

export function isisIdAt(bytes: Uint8Array, offset: number): IsisId {
  return `${systemIdAt(bytes, offset)}.${hex(bytes[offset + 6])}` as IsisId;
}

export function lspIdAt(bytes: Uint8Array, offset: number): LspId {
  return `${isisIdAt(bytes, offset)}-${hex(bytes[offset + 7])}` as LspId;
}

export function idBytes(id: Mac | SystemId | IsisId | LspId): Buffer {
  return Buffer.from(id.replace(/[:.-]/g, ''), 'hex');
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
