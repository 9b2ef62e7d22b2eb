import { decodePdu } from '../../dataplane/wire/decode-pdu.ts';
import type { Pdu } from '../../dataplane/wire/pdu.ts';
import type { OfKind } from '../../dataplane/wire/tlv/types.ts';

/** Fails the test when the bytes are refused. */
export function decoded(bytes: Buffer): Pdu {
  const result = decodePdu(bytes);
  if (!result.ok) throw new Error(`${result.reason}: ${result.detail}`);
  return result.pdu;
}

export function ofKind<Item extends { readonly kind: string }, Kind extends Item['kind']>(
  items: readonly Item[],
  kind: Kind,
): OfKind<Item, Kind>[] {
  return items.filter((item): item is OfKind<Item, Kind> => item.kind === kind);
}
