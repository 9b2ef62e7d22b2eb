// Building the PDUs by which neighbours compare databases (RFC 1142 §7.3.15.3 and §7.3.15.4).
import { authenticationSize } from '../../wire/authentication.ts';
import { encodePdu } from '../../wire/encode-pdu.ts';
import { idBytes, isisId, lspIdAt, type LspId } from '../../wire/ids.ts';
import { isExtendedScope, snpCapacity } from '../../wire/pdu-layout.ts';
import type { Psnp } from '../../wire/pdu.ts';
import type { LspEntry } from '../../wire/tlv/types.ts';
import type { Scope } from './scope.ts';

const FIRST_ID = lspIdAt(Buffer.alloc(8), 0);
export const LAST_ID = lspIdAt(Buffer.alloc(8, 0xff), 0);

/** CSNPs whose ranges cover every possible LSP ID with no gap. The entries must be in order. */
export function completeSnps(scope: Scope, sorted: readonly LspEntry[]): Buffer[] {
  let start = FIRST_ID;
  return pages(scope, 'csnp', sorted).map((entries, index, all) => {
    const end = (index < all.length - 1 && entries.at(-1)?.id) || LAST_ID;
    const pdu = encodePdu({ kind: 'csnp', ...fieldsOf(scope), start, end, entries }, scope.signingKey());
    if (end !== LAST_ID) start = following(end);
    return pdu;
  });
}

export function partialSnps(scope: Scope, all: readonly LspEntry[]): Buffer[] {
  return pages(scope, 'psnp', all).map((entries) =>
    encodePdu({ kind: 'psnp', ...fieldsOf(scope), entries }, scope.signingKey()),
  );
}

function fieldsOf(scope: Scope): Pick<Psnp, 'level' | 'scope' | 'source' | 'tlvs'> {
  return { level: 1, scope: scope.number, source: isisId(scope.system), tlvs: [] };
}

function pages(scope: Scope, kind: 'csnp' | 'psnp', entries: readonly LspEntry[]): LspEntry[][] {
  const room = scope.pduLimit - authenticationSize(isExtendedScope(scope.number));
  const size = snpCapacity(kind, room, scope.number);
  const length = Math.max(1, Math.ceil(entries.length / size));
  return Array.from({ length }, (_, page) => entries.slice(page * size, (page + 1) * size));
}

function following(id: LspId): LspId {
  const bytes = idBytes(id);
  bytes.writeBigUInt64BE(bytes.readBigUInt64BE() + 1n);
  return lspIdAt(bytes, 0);
}
