// The Extended IS Reachability and MT-ISN TLVs of LSPs (RFC 5305 §3, RFC 7176 §2.4).

import { isSet } from '../reader.ts';
import type { Reader } from '../reader.ts';
import { flag } from '../writer.ts';
import type { Writer } from '../writer.ts';
import { Family } from './family.ts';
import type { Codecs, Placement } from './family.ts';
import type { IsNeighbor, ReachabilitySubTlv, Tlv } from './types.ts';

const FAILED = 0x80;

const SUB_TLVS = new Family<ReachabilitySubTlv>({
  mtu: {
    type: 28,
    read: (reader) => ({ kind: 'mtu', failed: isSet(reader.uint(1), FAILED), mtu: reader.uint(2) }),
    write: (writer, { failed, mtu }) => writer.uint(1, flag(failed, FAILED), 'flags').uint(2, mtu, 'an MTU'),
  },
});

function readIsNeighbors(reader: Reader, placement: Placement): IsNeighbor[] {
  return reader.list(() => ({
    id: reader.isisId(),
    metric: reader.uint(3),
    subTlvs: SUB_TLVS.read(reader.part(reader.uint(1)), placement),
  }));
}

export function writeIsNeighbors(
  writer: Writer,
  neighbors: readonly IsNeighbor[],
  extended: boolean,
): Writer {
  for (const { id, metric, subTlvs } of neighbors) {
    writer.id(7, id).uint(3, metric, 'a metric');
    writer.counted(1, "the length of a neighbour's sub-TLVs", () =>
      SUB_TLVS.write(writer, subTlvs, extended),
    );
  }
  return writer;
}

export const REACHABILITY_TLVS: Codecs<Tlv, 'is-reachability' | 'mt-is-reachability'> = {
  'is-reachability': {
    type: 22,
    read: (reader, placement) => ({ kind: 'is-reachability', neighbors: readIsNeighbors(reader, placement) }),
    write: (writer, { neighbors }, extended) => writeIsNeighbors(writer, neighbors, extended),
  },
  'mt-is-reachability': {
    type: 222,
    read: (reader, placement) => ({
      kind: 'mt-is-reachability',
      topology: reader.uint12(),
      neighbors: readIsNeighbors(reader, placement),
    }),
    write: (writer, { topology, neighbors }, extended) =>
      writeIsNeighbors(writer.uint12(topology, 'a topology ID'), neighbors, extended),
  },
};
