// Repairs what guards a mutated PDU, so that the mutation is read.
import { fillDigest, type Key } from '../../dataplane/wire/authentication.ts';
import { lspChecksum } from '../../dataplane/wire/lsp-bytes.ts';
import { HEADER_SIZE, LSP_OFFSET, PDU_TYPES, pduLengthOffset } from '../../dataplane/wire/pdu-layout.ts';

const DIGEST_SIZE = 32;

/** Sets the length, the digest if the PDU still has a place for one, and an LSP's checksum. */
export function sealed(mutated: Buffer, key?: Key): Buffer {
  const pdu = Buffer.from(mutated);
  const kind = PDU_TYPES.find(({ number }) => number === (pdu[4]! & 0x1f))?.kind;
  if (!kind || pdu.length < HEADER_SIZE[kind] || pdu.length > 0xffff) return pdu;
  pdu.writeUInt16BE(pdu.length, pduLengthOffset(kind));
  if (key) {
    const opening = Buffer.of(3 + DIGEST_SIZE, 3, key.id >> 8, key.id);
    const at = pdu.indexOf(opening, HEADER_SIZE[kind]);
    const end = at + opening.length + DIGEST_SIZE;
    if (at >= 0 && end <= pdu.length) fillDigest(pdu, kind, end, key);
  }
  if (kind === 'lsp') pdu.writeUInt16BE(lspChecksum(pdu), LSP_OFFSET.checksum);
  return pdu;
}
