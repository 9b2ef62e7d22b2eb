import { decodeBpdu } from '../../wire/bpdu.ts';
import type { EthernetFrame } from '../../wire/ethernet.ts';
import { only } from '../../wire/flush/blocks.ts';
import type { Mac, Nickname, PortId } from '../../wire/ids.ts';
import type { DataLabel } from '../../wire/label.ts';
import type { FlushOrder } from '../channel/address-flush.ts';
import type { Channel } from '../channel/channel.ts';
import { PortShutdown } from '../channel/port-shutdown.ts';
import { Backoff, Timer } from '../clock.ts';
import type { KeyRing } from '../config.ts';
import type { FloodingPdu } from '../flooding/update-process.ts';
import type { Port } from '../port/port.ts';
import type { Refusal, Refused } from '../refusals.ts';
import type { ForwarderHost } from './host.ts';
import type { Lan } from './lan.ts';
import { Links } from './links.ts';
import type { Member } from './member.ts';
import { rolesOf, shareOut, type Roles } from './roles.ts';
import type { NativePort, ServiceConfig, ServiceStatus, VlanRole } from './service.ts';
import { statusOf } from './status.ts';

const RETRY = 50;

export interface ForwardersHost extends Omit<ForwarderHost, 'review' | 'isOwnPort' | 'lost'> {
  readonly channel: Channel;
  ports(): readonly Port[];
  flush(order: FlushOrder): void;
}

/** What LSPs say of a label that some port bridges (RFC 6325 §4.2.4.4, item 5). */
export interface BridgedLabel {
  readonly lostCounter: number;
  readonly rootBridges: readonly Mac[];
}

/** RFC 8139 on all of an RBridge's ports. The kernel stops forwarding a VLAN before any neighbour is told so. */
export class Forwarders {
  private readonly links: Links;
  private readonly shutdown: PortShutdown;
  private readonly reviewing: Backoff;
  private readonly alarm: Timer;
  private readonly lostCounters = new Map<DataLabel, number>();
  /** The configurations that the kernel has, by port. */
  private written: ReadonlyMap<Member, ServiceConfig> = new Map();
  private advertised: ReadonlyMap<DataLabel, BridgedLabel> | undefined;
  private leaving = false;

  constructor(private readonly host: ForwardersHost) {
    const { clock, system } = host;
    this.reviewing = new Backoff(clock, { shortest: 1, longest: 10 }, () => this.review());
    this.alarm = new Timer(clock, () => this.review());
    this.links = new Links({
      ...host,
      review: (at) =>
        at === undefined ? this.reviewing.request() : this.alarm.within(Math.max(1, at - clock.now)),
      advertise: () => this.advertise(),
      lost: (label) => {
        this.lostCounters.set(label, ((this.lostCounters.get(label) ?? 0) + 1) % 2 ** 32);
        this.advertise();
      },
      isOwnPort: (neighbor) =>
        neighbor.system === system && host.ports().some(({ config }) => config.mac === neighbor.mac),
    });
    this.shutdown = new PortShutdown(host.channel, {
      ...host,
      leaving: (port, adjacency) => this.links.lanOf(port)?.leaving(adjacency),
    });
  }

  get settled(): boolean {
    return (
      !this.reviewing.pending &&
      this.shutdown.idle &&
      this.links.members.every(({ state }) => state !== 'listening') &&
      this.links.lans.every(({ database }) => database.flooding.idle)
    );
  }

  /** Since `leave`, every neighbour has been told. */
  get left(): boolean {
    return this.leaving && this.shutdown.idle && this.links.members.every(({ port }) => !port.hellos.pending);
  }

  /** A standby wants its labels too, so that trees and directories are ready when it takes over. */
  get labels(): ReadonlyMap<DataLabel, BridgedLabel> {
    if (this.advertised) return this.advertised;
    const labels = new Map<DataLabel, BridgedLabel>();
    for (const { vlans, root } of this.links.members) {
      for (const { label } of vlans.values()) {
        const roots = [
          ...(labels.get(label)?.rootBridges ?? []),
          ...(root.current ? [root.current.mac] : []),
        ];
        labels.set(label, {
          lostCounter: this.lostCounters.get(label) ?? 0,
          rootBridges: [...new Set(roots)],
        });
      }
    }
    return (this.advertised = labels);
  }

  status(): ServiceStatus[] {
    return this.links.lans.flatMap((lan) => statusOf(lan, this.host.clock.now));
  }

  /** Ports, adjacencies or the topology have changed. */
  reconsider(): void {
    for (const port of this.host.ports()) if (port.config.service) this.involve(port);
    if (this.links.members.length > 0) this.reviewing.request();
  }

  /** A link with no end-station service costs nothing until some RBridge on it offers that, or uses E-L1CS. */
  involve(port: Port): void {
    if (this.links.add(port)) this.reviewing.request();
  }

  /** Hands every VLAN over, for good. A mixed port stays up as an uplink. */
  leave(): void {
    if (this.leaving) return;
    this.leaving = true;
    this.review();
    for (const member of this.links.members) if (member.port.access) this.signOff(member, true);
  }

  /** Call before a port loses its carrier or is removed, while it still knows its neighbours (§6.3). */
  closing(port: Port, planned: boolean): void {
    const member = this.links.memberOf(port);
    if (!member) return this.shutdown.announce(port, planned);
    member.closing = true;
    this.review();
    this.signOff(member, planned);
    member.closing = planned;
  }

  reopened(port: PortId): void {
    this.shutdown.cancel(port);
  }

  rekey(before: KeyRing | undefined, after: KeyRing | undefined): void {
    for (const { database } of this.links.lans) database.flooding.rekey(before, after);
  }

  receiveBpdu(port: Port, frame: EthernetFrame): Refused[] {
    const bpdu = decodeBpdu(frame);
    if (!bpdu.ok) return [bpdu];
    if (bpdu.root && port.active && port.config.service)
      this.links.memberOf(port)?.root.heard(bpdu.root, bpdu.maxAgeSeconds);
    return [];
  }

  /** An E-L1CS PDU. Each of our ports on the link gets a copy, and one is enough (§8). */
  receiveLinkState(port: Port, pdu: FloodingPdu, bytes: Buffer): Refusal | undefined {
    this.involve(port);
    const lan = this.links.lanOf(port);
    if (lan?.lead.port !== port) return undefined;
    return lan.database.flooding.receive(lan.database.circuit, pdu, bytes);
  }

  private signOff(member: Member, planned: boolean): void {
    if (!member.written) return;
    if (planned) member.sayFarewell();
    this.shutdown.announce(member.port, planned);
  }

  private advertise(): void {
    this.advertised = undefined;
    this.host.advertise();
  }

  private review(): void {
    const { host, links } = this;
    const { now } = host.clock;
    this.alarm.stop();
    links.follow(host.ports(), this.leaving);
    const wanted = new Map<Member, Roles>();
    for (const lan of links.lans) {
      for (const [member, vlans] of shareOut(lan, lan.review())) {
        const [roles, soonest] = rolesOf(lan, member, vlans, now);
        wanted.set(member, roles);
        if (soonest < Infinity) this.alarm.within(Math.max(1, soonest - now));
      }
    }
    if (!this.write(wanted)) return this.alarm.within(RETRY);
    for (const lan of links.lans) {
      for (const member of lan.members) this.enact(lan, member, wanted.get(member) ?? new Map());
      lan.publish();
    }
  }

  private write(wanted: ReadonlyMap<Member, Roles>): boolean {
    const configs = new Map(
      [...wanted.keys()].flatMap((each) => (each.config ? [[each, each.config] as const] : [])),
    );
    const edited =
      configs.size !== this.written.size || [...configs].some(([m, c]) => this.written.get(m) !== c);
    if (!edited && [...wanted].every(([member, roles]) => member.written && sameRoles(member.roles, roles)))
      return true;
    const ports = [...configs].map(([member, { untaggedVlan, vlans }]): NativePort => {
      const roleOf = (vlan: number): VlanRole => wanted.get(member)?.get(vlan) ?? 'standby';
      const entries = vlans.map(({ vlan, label }) => [vlan, { label, role: roleOf(vlan) }] as const);
      return { id: member.port.id, untaggedVlan, vlans: new Map(entries) };
    });
    const written = this.host.native.setNativePorts(ports);
    for (const member of wanted.keys()) member.written = written;
    if (written) this.written = configs;
    if (edited) this.advertise();
    return written;
  }

  /** Tells everyone what the kernel now does. */
  private enact(lan: Lan, member: Member, roles: Roles): void {
    const { roles: before, port } = member;
    member.roles = roles;
    const changed = (role: VlanRole): number[] =>
      role === 'standby'
        ? [...before.keys()].filter((vlan) => !roles.has(vlan))
        : [...roles.keys()].filter((vlan) => roles.get(vlan) === role && before.get(vlan) !== role);
    for (const role of ['standby', 'inhibited', 'forwarding'] as const) {
      const vlans = changed(role);
      if (vlans.length === 0) continue;
      this.host.report({ kind: 'forwarder', port: port.config.name, role, vlans });
      if (role === 'standby') for (const vlan of vlans) member.lose(vlan);
      if (role === 'forwarding') this.takeOver(lan, member, vlans);
      else port.hellos.soon();
    }
    member.bid();
  }

  /** The campus has the LAN's stations behind the last forwarder, and the LAN has the campus's there too. */
  private takeOver({ predecessors }: Lan, member: Member, vlans: readonly number[]): void {
    const stale = new Map<Nickname, DataLabel[]>();
    for (const vlan of vlans) {
      const [nickname, label] = [predecessors.get(vlan), member.vlans.get(vlan)?.label];
      predecessors.delete(vlan);
      if (!nickname || label === undefined) continue;
      if (!stale.get(nickname)?.push(label)) stale.set(nickname, [label]);
    }
    for (const [nickname, labels] of stale)
      this.host.flush({ nicknames: [nickname], labels: labels.map(only), macs: 'all' });
    this.host.native.relearn(member.port.id, vlans);
  }
}

function sameRoles(a: Roles, b: Roles): boolean {
  return a.size === b.size && [...a].every(([vlan, role]) => b.get(vlan) === role);
}
