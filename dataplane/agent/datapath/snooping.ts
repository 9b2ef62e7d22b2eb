import { MAPS, RINGS } from '../../bpf/layout.ts';
import { BpfMap } from '../../linux/bpf/map.ts';
import type { BpfObject } from '../../linux/bpf/object.ts';
import { RingBufferReader } from '../../linux/bpf/ring-buffer.ts';
import type { PacketSocket } from '../../linux/packet-socket.ts';
import type { PortFilter, PortKey, StationPort } from '../../rbridge/multicast/snooped-port.ts';
import { keyText } from '../../rbridge/multicast/snooper.ts';
import { encodeFrame } from '../../wire/ethernet.ts';
import type { Mac } from '../../wire/ids.ts';
import type { ProxyFrame } from '../../wire/multicast/ip-packet.ts';
import type { EndpointSender } from './endpoint-sender.ts';
import type { NativePorts } from './native-ports.ts';
import { Table } from './table.ts';

/** As in the kernel's RARP replies. */
const SOURCE_TOWARD_PODS = 'fe:ff:ff:ff:ff:ff' as Mac;
const PORT = MAPS.port_filters.key;

export interface SnoopingOutlets {
  readonly pods: EndpointSender;
  readonly lans: NativePorts;
  readonly packets: PacketSocket;
  readonly macOf: (uplink: number) => Mac | undefined;
}

/** The kernel's side of IGMP and MLD snooping: the ports' filters, and the messages to and from them. */
export class Snooping {
  /** Gets the copies of the ports' messages, without any VLAN tag. */
  onMessage: ((port: PortKey, frame: Buffer) => void) | undefined;
  readonly #filters: Table<'port_filters'>;
  readonly #listeners: Table<'listeners'>;
  readonly #lost: BpfMap;
  readonly #ring: RingBufferReader;
  readonly #outlets: SnoopingOutlets;
  /** What `listeners` holds, by port. */
  readonly #groups = new Map<string, Set<Mac>>();

  constructor(object: BpfObject, outlets: SnoopingOutlets) {
    this.#outlets = outlets;
    this.#filters = new Table(object, 'port_filters');
    this.#listeners = new Table(object, 'listeners');
    this.#lost = new BpfMap('lost_reports', object.mapFd('lost_reports'), PORT.size, 1);
    for (const listener of this.#listeners.keys()) {
      if (this.#filters.get(listener)) this.#groupsOf(listener).add(listener.mac);
      else this.#listeners.delete(listener);
    }
    // What was lost while no agent ran is asked for anyway.
    this.takeLost();
    this.#ring = new RingBufferReader(object.mapFd('snooping_ring'), RINGS.snooping_ring, (record) =>
      this.onMessage?.(PORT.read(record, 0), record.subarray(PORT.size)),
    );
  }

  filters(): [PortKey, PortFilter][] {
    return this.#filters
      .read()
      .map(([port, { flooded, ipv4Router, ipv6Router }]) => [
        port,
        { flooded, routers: { ipv4: ipv4Router, ipv6: ipv6Router }, groups: new Set(this.#groupsOf(port)) },
      ]);
  }

  /** Whatever lets more through is written first. */
  setFilter({ ifindex, label }: PortKey, filter: PortFilter | undefined): void {
    const port = { ifindex, label };
    const held = this.#groupsOf(port);
    const flags = filter && {
      flooded: filter.flooded,
      ipv4Router: filter.routers.ipv4,
      ipv6Router: filter.routers.ipv6,
    };
    if (flags?.flooded) this.#filters.set(port, flags);
    for (const mac of filter?.groups ?? []) {
      if (held.has(mac)) continue;
      this.#listeners.set({ ...port, mac }, true);
      held.add(mac);
    }
    if (flags) this.#filters.set(port, flags);
    else this.#filters.delete(port);
    for (const mac of held) {
      if (filter?.groups.has(mac)) continue;
      this.#listeners.delete({ ...port, mac });
      held.delete(mac);
    }
    if (!filter) this.#groups.delete(keyText(port));
  }

  /** The ports some of whose messages were not copied since the last call. */
  takeLost(): PortKey[] {
    return [...this.#lost.entries()].map(([key]) => {
      this.#lost.delete(key);
      return PORT.read(key, 0);
    });
  }

  /** Returns whether it went. */
  send({ kind, ifindex, label }: StationPort, frame: ProxyFrame): boolean {
    const { pods, lans, packets, macOf } = this.#outlets;
    if (kind === 'pod')
      return pods.send(label, [ifindex], encodeFrame({ ...frame, source: SOURCE_TOWARD_PODS })) > 0;
    const lan = lans.openLansOf(label).find((each) => each.ifindex === ifindex);
    const source = macOf(ifindex);
    if (!lan || !source) return false;
    const tag = lan.tagged && { tag: { vlan: lan.vlan, priority: 0 } };
    return packets.send(ifindex, encodeFrame({ ...frame, ...tag, source })) === undefined;
  }

  close(): void {
    this.#ring.close();
  }

  #groupsOf(port: PortKey): Set<Mac> {
    const groups = this.#groups.get(keyText(port)) ?? new Set();
    this.#groups.set(keyText(port), groups);
    return groups;
  }
}
