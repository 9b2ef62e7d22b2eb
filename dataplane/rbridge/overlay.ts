import { CHANNEL_PROTOCOL, decodeChannel } from '../wire/channel.ts';
import {
  ALL_EGRESS_RBRIDGES,
  ALL_RBRIDGES,
  encodeFrame,
  ETHERTYPE,
  type EthernetFrame,
} from '../wire/ethernet.ts';
import { macOfSystem, type Mac, type PortId, type SystemId } from '../wire/ids.ts';
import { isFgl } from '../wire/label.ts';
import { hasAlertFlag } from '../wire/oam/packet.ts';
import { decodeTrillData, encodeTrillData, type InnerFrame } from '../wire/trill-data.ts';
import type { Bfd } from './bfd/bfd.ts';
import { AddressFlush } from './channel/address-flush.ts';
import { Channel, type Destination } from './channel/channel.ts';
import { Timer, type Clock } from './clock.ts';
import type { KeyRing } from './config.ts';
import { Directories } from './directory/directories.ts';
import type { Environment } from './environment.ts';
import { UNTAGGED_VLAN, type ForwardingState, type NextHop } from './forwarding-state.ts';
import { Oam } from './oam/oam.ts';
import type { Port } from './port/port.ts';
import type { Refused } from './refusals.ts';
import type { CampusNode } from './topology/node.ts';
import type { Topology } from './topology/topology.ts';

/** RFC 7178 §2.2 */
const HOP_COUNT = 63;
/** Below adjacency, and above data (RFC 7780 §8.2). */
const ESADI_PRIORITY = 6;

export interface OverlayHost {
  readonly clock: Clock;
  readonly system: SystemId;
  readonly environment: Environment;
  readonly bfd: Bfd;
  /** The directories have entries in the kernel and at other RBridges from an earlier run. */
  readonly restarted: boolean;
  keys(): KeyRing | undefined;
  /** Reachable or not. */
  everyone(): Iterable<CampusNode>;
  campusMtu(): number;
  port(id: PortId): Port | undefined;
}

/** The protocols that RBridges speak to each other inside TRILL Data: ESADI, the RBridge Channel and OAM. */
export class Overlay {
  readonly channel: Channel;
  readonly flush: AddressFlush;
  readonly directories: Directories;
  readonly oam: Oam;
  private readonly following: Timer;
  private topology: Topology | undefined;
  private forwarding: ForwardingState | undefined;

  constructor(private readonly host: OverlayHost) {
    const { clock, system, environment } = host;
    this.following = new Timer(clock, () => this.tellDirectories());
    const mac = macOfSystem(system);
    const shared = {
      clock,
      nickname: () => this.forwarding?.nickname,
      report: environment.report.bind(environment),
    };
    this.channel = new Channel({
      ...shared,
      mac,
      keys: () => host.keys(),
      campusMtu: () => host.campusMtu(),
      advertises: (nickname, protocol) =>
        this.topology?.holders.get(nickname)?.vertex.node.channelProtocols.includes(protocol) ?? false,
      transmit: (to, inner, via) => this.transmit(to, inner, via),
    });
    this.flush = new AddressFlush(this.channel, {
      ...shared,
      interests: () => this.others().map(({ interests }) => interests),
      forget: (matches) => environment.forget(matches),
    });
    this.oam = new Oam({
      clock,
      keys: () => host.keys(),
      forwarding: () => this.forwarding,
      port: (id) => host.port(id),
      holder: (nickname) => this.topology?.holders.get(nickname)?.vertex.node,
      steer: (data, from) => {
        const way = environment.steer?.(data, from) ?? this.forwarding?.routes.get(data.header.egress)?.[0];
        return way === 'dropped' ? undefined : way;
      },
      transmit: (via, inner, packet) => this.sendOn(via.port, via.mac, inner, packet),
    });
    const esadi = {
      destination: ALL_EGRESS_RBRIDGES,
      source: mac,
      ethertype: ETHERTYPE.isis,
      priority: ESADI_PRIORITY,
    };
    this.directories = new Directories({
      clock,
      system,
      environment,
      channel: this.channel,
      flush: this.flush,
      restarted: host.restarted,
      everyone: () => host.everyone(),
      sendEsadi: (to, label, payload) => void this.transmit(to, { ...esadi, label, payload }),
    });
  }

  get settled(): boolean {
    return !this.following.running && this.directories.settled;
  }

  /** Each label goes through every RBridge to find its members, which must not hold up a change of routes. */
  follow(topology: Topology, forwarding: ForwardingState): void {
    const first = !this.topology;
    this.topology = topology;
    this.forwarding = forwarding;
    if (first) this.tellDirectories();
    else this.following.within(1);
  }

  /** Takes a TRILL Data packet that the data path found to be for this RBridge. Returns what was wrong with it. */
  receive(port: Port, { source, payload: packet }: EthernetFrame): readonly Refused[] {
    if (hasAlertFlag(packet)) return [this.oam.receive(packet, { port: port.id, mac: source }) ?? []].flat();
    const data = decodeTrillData(packet);
    if (!data.ok) return [{ reason: 'packet-malformed', detail: data.detail }];
    const { ethertype, label, payload } = data.inner;
    // ESADI for a label that is not ours passes by on its way down the tree (RFC 7357 §2.1).
    if (ethertype === ETHERTYPE.isis) return this.directories.labels.get(label)?.esadi.receive(payload) ?? [];
    // BFD has authentication of its own (RFC 7175 §6), and its sessions belong to ports.
    const message = ethertype === ETHERTYPE.channel ? decodeChannel(payload) : undefined;
    if (message?.ok && message.protocol === CHANNEL_PROTOCOL.bfdControl && message.error === 0)
      return [this.host.bfd.receive(port, source, data.header, message) ?? []].flat();
    // A bridged LAN's port passes on one-hop messages from anyone, since its access neighbours are in no map.
    const linkOnly =
      !!port.config.service && !port.reported().some(({ neighbor }) => neighbor.mac === source);
    const refused = this.channel.receive(data, packet, linkOnly);
    return refused ? [refused] : [];
  }

  /** The other RBridges that can be reached. */
  others(): CampusNode[] {
    const { topology } = this;
    return (topology?.routes.reached ?? [])
      .filter((vertex) => vertex !== topology?.graph.self)
      .map(({ node }) => node);
  }

  private tellDirectories(): void {
    if (this.topology) this.directories.setTopology(this.topology);
  }

  /** Ingresses a frame as the data path would. Always the same tree and next hop, so that order is kept. */
  private transmit(to: Destination, inner: InnerFrame, via?: NextHop): boolean {
    const { forwarding } = this;
    const multiDestination = to === 'multi-destination';
    const egress = multiDestination ? forwarding?.ingressRoots[0] : to;
    if (forwarding?.nickname === undefined || egress === undefined) return false;
    const header = { multiDestination, hopCount: HOP_COUNT, egress, ingress: forwarding.nickname };
    const packet = encodeTrillData({ header, inner });
    if (!multiDestination) {
      const hop = via ?? forwarding.routes.get(egress)?.[0];
      if (hop) this.sendOn(hop.port, hop.mac, inner, packet);
      return hop !== undefined;
    }
    const tree = forwarding.trees.find(({ root }) => root === egress);
    for (const port of tree?.portsByLabel.get(inner.label) ?? tree?.unprunedPorts ?? []) {
      this.sendOn(port, ALL_RBRIDGES, inner, packet);
    }
    return true;
  }

  private sendOn(id: PortId, destination: Mac, { label, priority }: InnerFrame, payload: Buffer): void {
    const [port, state] = [this.host.port(id), this.forwarding?.ports.find((each) => each.id === id)];
    if (!port?.active || (isFgl(label) && !state?.fglSafe)) return;
    const vlan = state?.designatedVlan ?? port.designatedVlan;
    const tag = vlan === UNTAGGED_VLAN ? undefined : { vlan, priority };
    const frame = encodeFrame({
      destination,
      source: port.config.mac,
      tag,
      ethertype: ETHERTYPE.trill,
      payload,
    });
    this.host.environment.transmit(id, frame);
  }
}
