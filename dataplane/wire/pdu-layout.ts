// The numbers and sizes of the PDUs, with 6-byte System IDs (RFC 1142 §9, RFC 7176 §3, RFC 7356 §3).

import type { Level, Pdu } from './pdu.ts';
import { LSP_ENTRY_SIZE } from './tlv/base.ts';
import { fieldSize } from './tlv/family.ts';

export const ISIS_DISCRIMINATOR = 0x83;
export const COMMON_HEADER_SIZE = 8;

export const HEADER_SIZE = {
  'lan-hello': 27,
  'p2p-hello': 20,
  lsp: 27,
  csnp: 33,
  psnp: 17,
  'mtu-probe': 28,
  'mtu-ack': 28,
} as const satisfies Record<Pdu['kind'], number>;

export interface PduType {
  readonly number: number;
  readonly kind: Pdu['kind'];
  readonly level: Level;
  readonly scoped?: boolean;
}

export const PDU_TYPES: readonly PduType[] = [
  { number: 10, kind: 'lsp', level: 1, scoped: true },
  { number: 11, kind: 'csnp', level: 1, scoped: true },
  { number: 12, kind: 'psnp', level: 1, scoped: true },
  { number: 15, kind: 'lan-hello', level: 1 },
  { number: 16, kind: 'lan-hello', level: 2 },
  { number: 17, kind: 'p2p-hello', level: 1 },
  { number: 18, kind: 'lsp', level: 1 },
  { number: 20, kind: 'lsp', level: 2 },
  { number: 23, kind: 'mtu-probe', level: 1 },
  { number: 24, kind: 'csnp', level: 1 },
  { number: 25, kind: 'csnp', level: 2 },
  { number: 26, kind: 'psnp', level: 1 },
  { number: 27, kind: 'psnp', level: 2 },
  { number: 28, kind: 'mtu-ack', level: 1 },
];

/** RFC 7356 §12. */
export const E_L1CS = 64;
export const E_L1FS = 66;

/** Above the scope: the P bit of an FS-LSP and the U bit of an FS-PSNP. */
export const SCOPE_FLAG = 0x80;

export const LSP_OFFSET = { lifetime: 10, id: 12, checksum: 24 } as const;
export const LSP_FLAG = { partitionRepair: 0x80, attached: 0x78, overload: 0x04, isType: 0x03 } as const;

export function pduLengthOffset(kind: Pdu['kind']): number {
  return kind === 'lan-hello' || kind === 'p2p-hello' ? 17 : COMMON_HEADER_SIZE;
}

export function isExtendedScope(scope: number | undefined): boolean {
  return scope !== undefined && scope >= 64;
}

export function lspEntriesPerTlv(extended: boolean): number {
  return Math.floor((256 ** fieldSize(extended) - 1) / LSP_ENTRY_SIZE);
}

/** How many entries fit an SNP of `size` bytes. For a signed one, take `authenticationSize` off first. */
export function snpCapacity(kind: 'csnp' | 'psnp', size: number, scope?: number): number {
  const extended = isExtendedScope(scope);
  const perTlv = lspEntriesPerTlv(extended);
  const tlvHeader = 2 * fieldSize(extended);
  const fullTlv = tlvHeader + perTlv * LSP_ENTRY_SIZE;
  const room = Math.max(size - HEADER_SIZE[kind], 0);
  const inLastTlv = Math.floor(Math.max((room % fullTlv) - tlvHeader, 0) / LSP_ENTRY_SIZE);
  return Math.floor(room / fullTlv) * perTlv + inLastTlv;
}
