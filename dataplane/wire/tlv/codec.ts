import { BASE_TLVS } from './base.ts';
import { CAPABILITY_TLVS } from './capability.ts';
import { Family } from './family.ts';
import { GENINFO_TLVS } from './geninfo.ts';
import { GROUP_ADDRESS_TLVS } from './group-address.ts';
import { LIVENESS_TLVS } from './liveness.ts';
import { MAC_REACHABILITY_TLVS } from './mac-reachability.ts';
import { PORT_CAPABILITY_TLVS } from './port-capability.ts';
import { PORT_DETAILS_TLVS } from './port-details.ts';
import { REACHABILITY_TLVS } from './reachability.ts';
import { TRILL_NEIGHBOR_TLVS } from './trill-neighbor.ts';
import type { Tlv } from './types.ts';

export const TLVS = new Family<Tlv>({
  ...BASE_TLVS,
  ...CAPABILITY_TLVS,
  ...GENINFO_TLVS,
  ...GROUP_ADDRESS_TLVS,
  ...LIVENESS_TLVS,
  ...MAC_REACHABILITY_TLVS,
  ...PORT_CAPABILITY_TLVS,
  ...PORT_DETAILS_TLVS,
  ...REACHABILITY_TLVS,
  ...TRILL_NEIGHBOR_TLVS,
});

/** Throws a RangeError on a value that does not fit its field, the TLV's own length included. */
export function encodeTlv(tlv: Tlv, extended = false): Buffer {
  return TLVS.encode(tlv, extended);
}

/** With its type and length. */
export function tlvSize(tlv: Tlv, extended = false): number {
  return encodeTlv(tlv, extended).length;
}

export function sizeOfTlvs(tlvs: readonly Tlv[]): number {
  return tlvs.reduce((sum, tlv) => sum + tlvSize(tlv), 0);
}
