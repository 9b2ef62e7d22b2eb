// Work on the bytes of a whole, well-formed LSP or FS-LSP, without decoding its TLVs.

import { LSP_OFFSET } from './pdu-layout.ts';
import { Reader } from './reader.ts';
import { readLspEntry } from './tlv/base.ts';
import type { LspEntry } from './tlv/types.ts';
import { within } from './writer.ts';

/** The ID, lifetime, sequence number and checksum. */
export function lspEntryOf(lsp: Buffer): LspEntry {
  return readLspEntry(new Reader(lsp, LSP_OFFSET.lifetime));
}

/**
 * A copy that has aged. Neither the checksum nor the digest covers the lifetime, so both stay good.
 * To purge, encode a new LSP without the body: `verifyPdu` refuses a purge that has one.
 */
export function withLifetime(lsp: Uint8Array, lifetime: number): Buffer {
  const copy = Buffer.from(lsp);
  copy.writeUInt16BE(within(lifetime, 0, 0xffff, 'a remaining lifetime'), LSP_OFFSET.lifetime);
  return copy;
}

/** The Fletcher checksum from the LSP ID on (RFC 1142 §7.3.11), whatever its own field holds. Never zero. */
export function lspChecksum(lsp: Buffer): number {
  let c0 = 0;
  let c1 = 0;
  for (let offset: number = LSP_OFFSET.id; offset < lsp.length; offset++) {
    if (offset !== LSP_OFFSET.checksum && offset !== LSP_OFFSET.checksum + 1) c0 += lsp[offset] ?? 0;
    c1 += c0;
  }
  const following = lsp.length - LSP_OFFSET.checksum - 1;
  const octet = (sum: number): number => ((sum % 255) + 255) % 255 || 255;
  return (octet(following * c0 - c1) << 8) | octet(c1 - (following + 1) * c0);
}
