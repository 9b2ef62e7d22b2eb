// Spreads long lists, in order, over as many standard TLVs as their 255 bytes need.

import { Writer } from '../writer.ts';
import { runsOf } from './bitmap.ts';
import { CAPABILITY_SUB_TLVS } from './capability.ts';
import { PORT_SUB_TLVS } from './port-capability.ts';
import { writeIsNeighbors } from './reachability.ts';
import type { Appointment, CapabilitySubTlv, IsNeighbor, PortSubTlv, Tlv, VlanBitmap } from './types.ts';

const LONGEST_VALUE = 255;
/** After the router ID and the flags. */
const CAPABILITY_ROOM = LONGEST_VALUE - 5;
/** After the topology. */
const PORT_ROOM = LONGEST_VALUE - 2;
/** After the sub-TLV's type, length and start VLAN. */
const VLAN_BITMAP_ROOM = PORT_ROOM - 4;
const APPOINTMENT_SIZE = 6;

function batches<Item>(items: readonly Item[], room: number, sizeOf: (item: Item) => number): Item[][] {
  const all: Item[][] = [];
  let free = 0;
  for (const item of items) {
    const size = sizeOf(item);
    if (size > room)
      throw new RangeError(`an item of ${size} bytes cannot fit a TLV that has room for ${room}`);
    if (size > free) {
      all.push([]);
      free = room;
    }
    all.at(-1)?.push(item);
    free -= size;
  }
  return all;
}

export function packIsNeighbors(all: readonly IsNeighbor[]): Tlv[] {
  const sizeOf = (neighbor: IsNeighbor): number => writeIsNeighbors(new Writer(), [neighbor], false).length;
  return batches(all, LONGEST_VALUE, sizeOf).map((neighbors) => ({ kind: 'is-reachability', neighbors }));
}

export function packCapabilities(all: readonly CapabilitySubTlv[], routerId = 0): Tlv[] {
  const sizeOf = (subTlv: CapabilitySubTlv): number => CAPABILITY_SUB_TLVS.encode(subTlv, false).length;
  return batches(all, CAPABILITY_ROOM, sizeOf).map((subTlvs) => ({
    kind: 'router-capability',
    routerId,
    subTlvs,
  }));
}

export function packPortCapabilities(all: readonly PortSubTlv[], topology = 0): Tlv[] {
  const sizeOf = (subTlv: PortSubTlv): number => PORT_SUB_TLVS.encode(subTlv, false).length;
  return batches(all, PORT_ROOM, sizeOf).map((subTlvs) => ({ kind: 'port-capability', topology, subTlvs }));
}

export function packAppointments(all: readonly Appointment[]): PortSubTlv[] {
  return batches(all, PORT_ROOM - 2, () => APPOINTMENT_SIZE).map((appointments) => ({
    kind: 'appointed-forwarders',
    appointments,
  }));
}

/** Sub-TLVs that each fit a TLV. A new one starts where that is shorter than a run of empty bytes. */
export function packVlans(kind: VlanBitmap['kind'], vlans: Iterable<number>): VlanBitmap[] {
  const runs = runsOf(
    vlans,
    (vlan, first, last) => vlan - last <= 5 * 8 && vlan - first < VLAN_BITMAP_ROOM * 8,
  );
  return runs.map(({ members }) => ({ kind, vlans: members }));
}
