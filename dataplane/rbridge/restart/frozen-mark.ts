// How an LSP says that a neighbour forwards with no agent: by a private sub-TLV of the link, which others ignore.
import { systemOf, type SystemId } from '../../wire/ids.ts';
import { OUR_PREFIX, VENDOR_PRIVATE } from '../../wire/tlv/port-details.ts';
import type { ReachabilitySubTlv, UnknownTlv } from '../../wire/tlv/types.ts';
import { hasTrait } from '../topology/graph.ts';
import type { Topology } from '../topology/topology.ts';

export const FROZEN_MARK: UnknownTlv = { kind: 'unknown', type: VENDOR_PRIVATE, value: OUR_PREFIX };

export function isFrozenMark(subTlv: ReachabilitySubTlv): boolean {
  return (
    subTlv.kind === 'unknown' && subTlv.type === FROZEN_MARK.type && subTlv.value.equals(FROZEN_MARK.value)
  );
}

export function frozenIn({ graph }: Topology): Set<SystemId> {
  const frozen = new Set<SystemId>();
  for (const { node } of graph.vertices.filter(({ index }) => hasTrait(graph, index, 'marksFrozen')))
    for (const [id, link] of node.links) if (link.frozen) frozen.add(systemOf(id));
  frozen.delete(systemOf(graph.self.node.id));
  return frozen;
}
