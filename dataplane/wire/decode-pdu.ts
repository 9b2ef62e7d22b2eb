import type { IaDialect } from './ia/types.ts';
import { fragmentOf, isPseudonode, nodeOf } from './ids.ts';
import { lspChecksum, lspEntryOf } from './lsp-bytes.ts';
import { readPduHeader, rejected } from './pdu-header.ts';
import type { PduHeader } from './pdu-header.ts';
import { COMMON_HEADER_SIZE, isExtendedScope, LSP_FLAG, LSP_OFFSET, SCOPE_FLAG } from './pdu-layout.ts';
import type { Csnp, Lsp, Pdu, PduResult, RejectedPdu } from './pdu.ts';
import { isSet, Reader, Unusable } from './reader.ts';
import { readLspEntry } from './tlv/base.ts';
import { TLVS } from './tlv/codec.ts';
import type { Placement } from './tlv/family.ts';
import type { IgnoredTlv, Tlv } from './tlv/types.ts';

/** Reads a PDU from its 0x83 byte. Any input gives a result: it never throws. */
export function decodePdu(input: Uint8Array, iaDialect?: IaDialect): PduResult {
  const header = readPduHeader(input);
  if (!header.ok) return header;
  const { type, scope, bytes } = header;
  const badChecksum = type.kind === 'lsp' && checkChecksum(bytes);
  if (badChecksum) return badChecksum;
  const ignored: IgnoredTlv[] = [];
  try {
    const pdu = readPdu(header, { extended: isExtendedScope(scope), iaDialect, ignored });
    return { ok: true, pdu, bytes, ignored };
  } catch (error) {
    if (!(error instanceof Unusable)) throw error;
    return rejected('pdu-tlv-overrun', error.message);
  }
}

/**
 * A purge passes with any checksum (RFC 1142 §7.3.16.4). RFC 1142 would make a live LSP with a zero or wrong
 * one into a purge. That lets one bad link erase an LSP everywhere, so here it is only refused.
 */
function checkChecksum(lsp: Buffer): RejectedPdu | undefined {
  if (lsp.readUInt16BE(LSP_OFFSET.lifetime) === 0) return undefined;
  const found = lsp.readUInt16BE(LSP_OFFSET.checksum);
  const wanted = lspChecksum(lsp);
  if (found === wanted) return undefined;
  const [is, shouldBe] = [found, wanted].map((checksum) => checksum.toString(16).padStart(4, '0'));
  const detail = `the checksum of ${lspEntryOf(lsp).id} at offset ${LSP_OFFSET.checksum} is 0x${is}, not 0x${shouldBe}`;
  return rejected('pdu-bad-checksum', detail);
}

function readPdu({ type: { kind, level }, scope, bytes }: PduHeader, placement: Placement): Pdu {
  const reader = new Reader(bytes, COMMON_HEADER_SIZE - 1);
  const areasOrScope = reader.uint(1);
  const tlvs = (): Tlv[] => TLVS.read(reader, placement);

  if (kind === 'lan-hello' || kind === 'p2p-hello') {
    const circuitType = reader.uint(1) & 0x03;
    const source = reader.systemId();
    const holdingTime = reader.uint(2);
    reader.skip(2);
    // Field by field, since a spread costs as much as a TLV, and most frames are Hellos.
    const maxAreaAddresses = areasOrScope;
    if (kind === 'p2p-hello')
      return {
        kind,
        maxAreaAddresses,
        circuitType,
        source,
        holdingTime,
        localCircuitId: reader.uint(1),
        tlvs: tlvs(),
      };
    const priority = reader.uint(1) & 0x7f;
    const lanId = reader.isisId();
    return { kind, level, maxAreaAddresses, circuitType, source, holdingTime, priority, lanId, tlvs: tlvs() };
  }

  const size = reader.uint(2);
  const flooding = scope === undefined ? { level } : { level, scope };
  const scopeFlag = scope !== undefined && isSet(areasOrScope, SCOPE_FLAG);
  switch (kind) {
    case 'lsp':
      return {
        kind,
        ...flooding,
        ...(scopeFlag && { highPriority: true }),
        ...readLsp(reader, scope, placement),
      };
    case 'csnp':
      return {
        kind,
        ...flooding,
        source: reader.isisId(),
        start: reader.lspId(),
        end: reader.lspId(),
        ...snpBody(tlvs()),
      };
    case 'psnp':
      return {
        kind,
        ...flooding,
        ...(scopeFlag && { unsupported: true }),
        source: reader.isisId(),
        ...snpBody(tlvs()),
      };
    case 'mtu-probe':
    case 'mtu-ack': {
      const probe = { size, probeId: reader.uint(6), probeSource: reader.systemId() };
      const ackSource = reader.systemId();
      const unpadded = tlvs().filter((tlv) => tlv.kind !== 'padding');
      return kind === 'mtu-ack'
        ? { kind, ...probe, ackSource, tlvs: unpadded }
        : { kind, ...probe, tlvs: unpadded };
    }
  }
}

function readLsp(
  reader: Reader,
  scope: number | undefined,
  placement: Placement,
): Omit<Lsp, 'kind' | 'level'> {
  const entry = readLspEntry(reader);
  // An FS-LSP reserves the bits above LSPDBOL (RFC 7356 §3.1).
  const flags = reader.uint(1) & (scope === undefined ? 0xff : LSP_FLAG.overload | LSP_FLAG.isType);
  const outsideLspZero = scope !== undefined || fragmentOf(entry.id) !== 0;
  // An extended FS LSP ID counts its fragments in the pseudonode's byte too (RFC 7356 §3.1).
  const outsideFragmentZero = fragmentOf(entry.id) !== 0 || isPseudonode(nodeOf(entry.id));
  return {
    ...entry,
    overload: isSet(flags, LSP_FLAG.overload),
    isType: flags & LSP_FLAG.isType,
    ...(isSet(flags, LSP_FLAG.attached) && { attached: (flags & LSP_FLAG.attached) >> 3 }),
    ...(isSet(flags, LSP_FLAG.partitionRepair) && { partitionRepair: true }),
    tlvs: TLVS.read(reader, { ...placement, outsideLspZero, outsideFragmentZero }),
  };
}

function snpBody(tlvs: readonly Tlv[]): Pick<Csnp, 'entries' | 'tlvs'> {
  return {
    entries: tlvs.flatMap((tlv) => (tlv.kind === 'lsp-entries' ? tlv.entries : [])),
    tlvs: tlvs.filter((tlv) => tlv.kind !== 'lsp-entries'),
  };
}
