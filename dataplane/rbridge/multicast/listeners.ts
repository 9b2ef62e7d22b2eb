// An RBridge's listeners and multicast routers, to and from its LSPs (RFC 7176 §2.1 and §2.3.6).
import type { Mac } from '../../wire/ids.ts';
import { fglLabel, isFgl, labelNumber, vlanLabel, type DataLabel } from '../../wire/label.ts';
import { ALL_SNOOPERS, familyOfMac, groupMac, type ByFamily } from '../../wire/multicast/groups.ts';
import type { GroupAddresses, Tlv } from '../../wire/tlv/types.ts';

/** What this RBridge's stations want, by label. In a label that is absent they want no group. */
export type Listeners = ReadonlyMap<DataLabel, LabelListeners>;

export interface LabelListeners {
  /** Whether it wants every group, for a router or because it cannot tell what its stations want. */
  readonly routers: ByFamily<boolean>;
  readonly groups: ReadonlySet<Mac>;
}

export interface AdvertisedGroup {
  readonly label: DataLabel;
  readonly mac: Mac;
}

/** VLAN 0: no VLAN is specified. */
export const ANY_LABEL = vlanLabel(0);
const ALL_SNOOPERS_MAC = groupMac(ALL_SNOOPERS.ipv6);
/** Of seven bytes each, after the eight that begin a labelled sub-TLV. */
const RECORDS_IN_A_TLV = 35;

/** An RBridge that does not snoop must claim both kinds of router (RFC 6325 §4.5.4). */
export function routerFlags(
  listeners: Listeners | undefined,
  label: DataLabel,
): { ipv4MulticastRouter: boolean; ipv6MulticastRouter: boolean } {
  const routers = listeners?.get(label)?.routers;
  return {
    ipv4MulticastRouter: routers?.ipv4 ?? !listeners,
    ipv6MulticastRouter: routers?.ipv6 ?? !listeners,
  };
}

/** One that does snoop must listen to All-Snoopers (§4.7). */
export function advertisedGroups(listeners: Listeners | undefined): AdvertisedGroup[] {
  if (!listeners) return [];
  const joined = [...listeners].flatMap(([label, { groups }]) => [...groups].map((mac) => ({ label, mac })));
  return [{ label: ANY_LABEL, mac: ALL_SNOOPERS_MAC }, ...joined];
}

/** Neighbours in the list that have the same label share a TLV. */
export function groupTlvs(groups: readonly AdvertisedGroup[]): Tlv[] {
  const batches: { label: DataLabel; macs: Mac[] }[] = [];
  for (const { label, mac } of groups) {
    const last = batches.at(-1);
    if (last?.label === label && last.macs.length < RECORDS_IN_A_TLV) last.macs.push(mac);
    else batches.push({ label, macs: [mac] });
  }
  return batches.map(({ label, macs }) => ({
    kind: 'group-addresses',
    subTlvs: [
      {
        kind: isFgl(label) ? 'group-labeled-mac' : 'group-mac',
        topology: 0,
        label: labelNumber(label),
        records: macs.map((group) => ({ group, sources: [] })),
      },
    ],
  }));
}

/** All six forms, as MACs and without their sources. All-Snoopers is left out, since it is always flooded. */
export function readGroups(tlvs: readonly Tlv[]): AdvertisedGroup[] {
  return tlvs
    .flatMap((tlv) => (tlv.kind === 'group-addresses' ? tlv.subTlvs : []))
    .filter((subTlv): subTlv is GroupAddresses => 'records' in subTlv && subTlv.topology === 0)
    .flatMap(({ kind, label: number, records }) => {
      const label = kind.includes('labeled') && number !== 0 ? fglLabel(number) : vlanLabel(number);
      return records.map(({ group }) => ({
        label,
        mac: kind.endsWith('mac') ? (group as Mac) : groupMac(group),
      }));
    })
    .filter(({ label, mac }) => familyOfMac(mac) && !(label === ANY_LABEL && mac === ALL_SNOOPERS_MAC));
}
