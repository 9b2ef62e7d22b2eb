// From pods and resources to this node's part in each label's directory.
import type { InterfaceAddressSpec } from '../../crds/interface-address.ts';
import { type Label, NO_RESOURCES, type Resources } from '../../crds/resources.ts';
import { withoutLength } from '../cni/ip.ts';
import type { Attachment } from '../cni/service.ts';
import { NO_ENTRIES } from '../rbridge/directory/pushed-entries.ts';
import { ShardedMap } from '../wire/sharded-map.ts';
import { stationPortId, type ConfiguredEntry, type DirectoryWish } from '../rbridge/directory/wish.ts';
import type { Mac } from '../wire/ids.ts';
import type { DataLabel } from '../wire/label.ts';
import { ESADI_DEFAULTS } from '../wire/tlv/geninfo.ts';
import { Lans, LEARNED_PLACE } from './lan-entries.ts';

const NAMED_SERVER_PRIORITY = 0xff;

/** A pod's interface, or the node's own in a routed label. */
export type LocalStation = Pick<Attachment, 'labelId' | 'port' | 'ifindex' | 'mac' | 'ips'>;

/** The labels that this node has a LAN port in, each with the LANs for which it is the forwarder. */
export type Bridging = ReadonlyMap<DataLabel, ReadonlySet<string>>;

export class DirectoryWishes {
  private grouped = NO_RESOURCES.interfaceAddresses;
  private readonly entriesByLabel = new Map<string, ShardedMap<ConfiguredEntry>>();
  private appointments = NO_RESOURCES.appointments;
  private lans = new Lans(this.appointments);
  /** By label, and then by name. No server pushes these. */
  private readonly onLans = new Map<string, Map<string, InterfaceAddressSpec>>();
  private readonly lanMacs = new Map<DataLabel, ReadonlySet<Mac>>();

  constructor(private readonly node: string) {}

  /** Whether an entry puts the station on a LAN, wherever the directory has it just now. */
  isOnLan(label: DataLabel, mac: Mac): boolean {
    return this.lanMacs.get(label)?.has(mac) ?? false;
  }

  of(
    resources: Resources,
    attachments: readonly LocalStation[],
    bridging: Bridging,
  ): Map<DataLabel, DirectoryWish> {
    this.followLans(resources.appointments);
    this.regroup(resources.interfaceAddresses);
    const wishes = new Map<DataLabel, DirectoryWish>();
    this.lanMacs.clear();
    for (const label of resources.labels.values()) {
      const onLan = this.onLans.get(label.name);
      if (onLan) this.lanMacs.set(label.id, new Set([...onLan.values()].map(({ mac }) => mac)));
      const pods = attachments
        .filter(({ labelId }) => labelId === label.id)
        .map(({ mac, ips, port }) => ({ mac, ips: ips.map(withoutLength), port: stationPortId(port) }));
      const stations = [...pods, ...this.lanStations(label, bridging.get(label.id))];
      const member = pods.length > 0 || bridging.has(label.id);
      const entries = this.entriesByLabel.get(label.name) ?? NO_ENTRIES;
      const priority = this.serverPriority(label, member, entries.size > 0);
      const server = priority === undefined ? undefined : { priority, entries };
      if (server || member)
        wishes.set(label.id, { stations, server, complete: label.directory === 'Complete' });
    }
    return wishes;
  }

  /** A Complete label floods no unknown unicast, so there a station needs a place. */
  private lanStations(label: Label, forwarded: ReadonlySet<string> | undefined): DirectoryWish['stations'] {
    if (!forwarded?.size) return [];
    const port = label.directory === 'Complete' ? undefined : LEARNED_PLACE;
    return [...(this.onLans.get(label.name)?.values() ?? [])]
      .filter((entry) => forwarded.has(this.lans.of(entry) ?? ''))
      .map(({ mac, ips }) => ({ mac, ips, port }));
  }

  private followLans(appointments: Resources['appointments']): void {
    if (appointments === this.appointments) return;
    this.appointments = appointments;
    const lans = new Lans(appointments);
    if (lans.signature === this.lans.signature) return;
    [this.lans, this.grouped] = [lans, NO_RESOURCES.interfaceAddresses];
    this.entriesByLabel.clear();
    this.onLans.clear();
  }

  /** Where the label names no servers, a node with entries goes before one that has only pods. */
  private serverPriority(
    { directoryServers }: Label,
    hasPods: boolean,
    hasEntries: boolean,
  ): number | undefined {
    if (!directoryServers)
      return hasEntries ? ESADI_DEFAULTS.pushPriority + 1 : hasPods ? ESADI_DEFAULTS.pushPriority : undefined;
    const rank = directoryServers.indexOf(this.node);
    return rank < 0 ? undefined : NAMED_SERVER_PRIORITY - rank;
  }

  /** The core holds on to the maps that it was given, so changes go into copies. */
  private regroup(specs: Resources['interfaceAddresses']): void {
    const copies = new Map<string, ShardedMap<ConfiguredEntry>>();
    const copyOf = (label: string): ShardedMap<ConfiguredEntry> => {
      const copy = copies.get(label) ?? this.entriesByLabel.get(label)?.copy() ?? new ShardedMap();
      copies.set(label, copy);
      return copy;
    };
    for (const name of ShardedMap.differences(this.grouped, specs)) {
      const [before, after] = [this.grouped.get(name), specs.get(name)];
      if (before && !this.onLans.get(before.label)?.delete(name)) copyOf(before.label).delete(name);
      if (!after) continue;
      if (this.lans.of(after) === undefined) copyOf(after.label).set(name, after);
      else {
        const onLan = this.onLans.get(after.label) ?? new Map<string, InterfaceAddressSpec>();
        this.onLans.set(after.label, onLan.set(name, after));
      }
    }
    this.grouped = specs;
    for (const [label, entries] of copies) {
      if (entries.size > 0) this.entriesByLabel.set(label, entries);
      else this.entriesByLabel.delete(label);
    }
  }
}
