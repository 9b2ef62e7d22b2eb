import { fragmentOf, nodeOf, type IsisId, type LspId } from '../../wire/ids.ts';
import { fglLabel, vlanLabel } from '../../wire/label.ts';
import type { Lsp } from '../../wire/pdu.ts';
import type { Tlv } from '../../wire/tlv/types.ts';

/**
 * Where the last run's LSPs have each link and range of labels. One that moved to another fragment would be
 * missing at the other RBridges between the arrivals of the two (RFC 8706 §3.4.1.1).
 */
export class FormerLayout {
  private readonly fragments = new Map<string, number>();

  note(id: LspId, lsp: Lsp | undefined): void {
    for (const key of lsp?.tlvs.flatMap(keysIn) ?? [])
      this.fragments.set(`${nodeOf(id)} ${key}`, fragmentOf(id));
  }

  /** The keys are those of `Advertisement`. */
  fragmentOf(node: IsisId, key: string): number | undefined {
    return this.fragments.get(`${node} ${key}`);
  }
}

function keysIn(tlv: Tlv): string[] {
  if (tlv.kind === 'is-reachability') return tlv.neighbors.map(({ id }) => id);
  if (tlv.kind !== 'router-capability') return [];
  return tlv.subTlvs.flatMap((subTlv) => {
    if (subTlv.kind === 'interested-vlans') return `labels ${vlanLabel(subTlv.start)}`;
    return subTlv.kind === 'interested-labels' ? `labels ${fglLabel(subTlv.start)}` : [];
  });
}
