// What an RBridge wants from the trees and the directories. A thousand of them want the same few hundred things.
import { familyOfMac, byFamily, type ByFamily } from '../../wire/multicast/groups.ts';
import { ANY_LABEL, type AdvertisedGroup } from '../multicast/listeners.ts';
import type { CampusNode, LabelRange } from './node.ts';

export interface WantedLabels extends LabelRange {
  readonly esadi: boolean;
  /** It wants every group of these. */
  readonly routers: ByFamily<boolean>;
}

export type Want = WantedLabels | AdvertisedGroup;

/** A group that names no label could be in any, so its listener is treated as a router. */
export function wantsOf({ interests, groups }: CampusNode): Want[] {
  const unlabelled = groups.filter(({ label }) => label === ANY_LABEL).map(({ mac }) => familyOfMac(mac));
  const ranges = interests.map(({ first, last, esadi, routers }) => ({
    first,
    last,
    esadi,
    routers: byFamily((family) => routers[family] || unlabelled.includes(family)),
  }));
  return [...ranges, ...groups];
}

/** Equal for equal wants. */
export function keyOf(want: Want): string {
  return 'mac' in want
    ? `${want.label} ${want.mac}`
    : `${want.first} ${want.last} ${want.esadi} ${want.routers.ipv4} ${want.routers.ipv6}`;
}
