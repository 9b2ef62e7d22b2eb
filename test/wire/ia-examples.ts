// Appendix A of RFC 7961 and of its draft. Where the hex column of a text disagrees with its own arithmetic,
// these bytes follow the arithmetic.

import type { IaDialect } from '../../dataplane/wire/ia/types.ts';
import { hex } from './hex.ts';

const SIMPLE_SETS = '00005e0053a9 c6336417  00005e00536b cb0071c9';
const COMPLEX_SETS = '00005e0053de c6336469 1de3  00005e0053e3 cb007159 1dee  00005e0053d3 c000028b 01de';
const COMPLEX_REST = `${COMPLEX_SETS}  0003 0003 d3e3e3  0002 000a 400a 20010db800000000`;

export const RFC_SIMPLE = hex('000a 001b 001b 1234 80 e3 21', SIMPLE_SETS);
export const RFC_COMPLEX = hex('000a 0040 002b 4321 80 d3 25', COMPLEX_REST);
export const DRAFT_SIMPLE = hex('0002 001b 001b 1234 80 e3 23', SIMPLE_SETS);
export const DRAFT_COMPLEX = hex('0002 0040 002b 4321 80 d3 47', COMPLEX_REST);
const EXPLICIT = `0046 0031 4321 80 d3 03 4005 0001 400b ${COMPLEX_REST}`;

const directory = { directory: true, local: false };
const simple = [
  { mac: '00:00:5e:00:53:a9', ips: ['198.51.100.23'] },
  { mac: '00:00:5e:00:53:6b', ips: ['203.0.113.201'] },
].map((station) => ({ ...station, port: undefined, nickname: 0x1234, confidence: 227, ...directory }));
const complex = (prefix: string) =>
  [
    { mac: '00:00:5e:00:53:de', ips: ['198.51.100.105', `${prefix}5eff:fe00:53de`], port: 0x1de3 },
    { mac: '00:00:5e:00:53:e3', ips: ['203.0.113.89', `${prefix}5eff:fe00:53e3`], port: 0x1dee },
    { mac: '00:00:5e:00:53:d3', ips: ['192.0.2.139', `${prefix}5eff:fe00:53d3`], port: 0x01de },
  ].map((station) => ({ ...station, nickname: 0x4321, confidence: 211, ...directory }));

export const IA_EXAMPLES: { name: string; dialect: IaDialect; bytes: Buffer; entries: object[] }[] = [
  { name: 'RFC 7961 A.1', dialect: 'rfc7961', bytes: RFC_SIMPLE, entries: simple },
  { name: 'RFC 7961 A.2', dialect: 'rfc7961', bytes: RFC_COMPLEX, entries: complex('2001:db8::200:') },
  {
    name: 'RFC 7961 A.2, explicit',
    dialect: 'rfc7961',
    bytes: hex('000a', EXPLICIT),
    entries: complex('2001:db8::200:'),
  },
  { name: 'draft A.1', dialect: 'draft', bytes: DRAFT_SIMPLE, entries: simple },
  { name: 'draft A.2', dialect: 'draft', bytes: DRAFT_COMPLEX, entries: complex('2001:db8::') },
  {
    name: 'draft A.2, explicit',
    dialect: 'draft',
    bytes: hex('0002', EXPLICIT),
    entries: complex('2001:db8::'),
  },
];

/** An extended TLV around a value. */
export function tlv(type: number, ...value: string[]): string {
  const field = (number: number): string => number.toString(16).padStart(4, '0');
  return `${field(type)} ${field(hex(...value).length)} ${value.join(' ')} `;
}

/** An APPsub-TLV of the originator, with no flags and confidence 32. */
export function iaWith(templateAndSets: string, ...subTlvs: string[]): string {
  const setsEnd = (6 + hex(templateAndSets).length).toString(16).padStart(4, '0');
  return tlv(10, setsEnd, '0000 00 20', templateAndSets, ...subTlvs);
}

/** An E-L1CS FS-LSP. Its lifetime is zero, so that its checksum is not looked at. */
export function esadiLsp(fragment: string, ...tlvs: string[]): Buffer {
  const bytes = hex('83 1b 01 06 0a 01 00 40 0000 0000 300330033003', fragment, '00000001 0000 01', ...tlvs);
  bytes.writeUInt16BE(bytes.length, 8);
  return bytes;
}

export const geninfo = (...appSubTlvs: string[]): string => tlv(251, '00 0001', ...appSubTlvs);
