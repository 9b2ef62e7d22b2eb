import type { BridgeId } from '../../wire/bpdu.ts';
import type { Hello } from '../../wire/pdu.ts';
import { packPortCapabilities, packVlans } from '../../wire/tlv/pack.ts';
import type { Appointment, Tlv } from '../../wire/tlv/types.ts';
import { SECOND } from '../clock.ts';
import type { Adjacency } from '../port/adjacency.ts';
import type { HelloRole, PortService } from '../port/port-service.ts';
import type { Port } from '../port/port.ts';
import { helloAppointments, mappingTlvs } from './encodings.ts';
import type { ForwarderHost } from './host.ts';
import { MappingCheck } from './mapping-check.ts';
import { RootBridge } from './root-bridge.ts';
import type { BridgedVlan, ServiceConfig, ServiceStatus, VlanRole } from './service.ts';

/** Of the Holding Time. The kernel's permission ends before any neighbour's inhibition does. */
const PERMIT = 0.9;
/** An unchanged list of enabled VLANs is in one round of Hellos out of so many. */
const ENABLED_VLANS_EVERY = 3;
/** Of more VLANs, each round of Hellos calls on the next so many. The Designated VLAN's has every claim (RFC 8139 §4). */
const VLANS_PER_ROUND = 32;

/** What a member needs of the link that it is on. */
export interface MemberLink {
  /** Those that we have seen mapped, and whether anyone has seen any. */
  readonly mappedVlans: readonly number[];
  readonly mappingSeen: boolean;
  readonly rootInhibited: boolean;
  /** Says whether nobody is known to forward the VLAN now. */
  vacate(vlan: number, known: boolean): void;
  /** Absent unless this port won the election. */
  helloAppointments(member: Member): readonly Appointment[] | undefined;
  heard(member: Member, hello: Hello, from: Adjacency, vlan: number): void;
  rootChanged(member: Member, before: BridgeId | undefined, after: BridgeId): void;
}

/** One of our ports as a party to its link's appointments. A trunk port is one too, since it may be the DRB. */
export class Member implements PortService {
  link: MemberLink | undefined;
  config: ServiceConfig | undefined;
  vlans: ReadonlyMap<number, BridgedVlan> = new Map();
  state: ServiceStatus['state'] = 'down';
  /** The VLANs that it is Appointed Forwarder for, with the role that the kernel has for each. */
  roles: ReadonlyMap<number, Exclude<VlanRole, 'standby'>> = new Map();
  priorityBonus = 0;
  muted = false;
  readonly root: RootBridge;
  readonly mappingCheck: MappingCheck;
  /** For each claim, when a Hello first carried it. */
  readonly claimedAt = new Map<number, number>();
  /** False while the kernel may be forwarding something else than `roles` says. */
  written = true;
  /** The port is about to go. */
  closing = false;
  mappingTlvs: readonly Tlv[] = [];
  private listeningUntil = Infinity;
  private permittedUntil = -Infinity;
  private nextVlan = 0;
  private roundsToEnabledVlans = 0;

  constructor(
    readonly port: Port,
    private readonly host: ForwarderHost,
  ) {
    const { clock } = host;
    this.root = new RootBridge(clock, (before, after) => {
      if (after) this.link?.rootChanged(this, before, after);
      host.advertise();
    });
    this.mappingCheck = new MappingCheck(clock, (mismatch) =>
      host.report({ kind: 'mapping-mismatch', port: port.config.name, ...mismatch }),
    );
  }

  get serving(): boolean {
    return this.state === 'serving';
  }

  /** A mixed port that does not serve is an uplink like any other, and keeps its adjacencies as long. */
  get holdingTime(): number | undefined {
    const time = this.serving || this.config?.access || this.closing ? this.config?.holdingTime : undefined;
    return time && this.closing ? Math.min(time, SECOND) : time;
  }

  /** Follows the port. Returns the VLANs that are new on a port that was in service already. */
  refresh(leaving: boolean): number[] {
    const { port, host, state: before, vlans: known } = this;
    const config = port.pointToPoint ? undefined : port.config.service;
    const edited = config !== this.config;
    if (edited) this.configure(config);

    if (!config || !port.active || this.closing) this.state = 'down';
    else if (leaving) this.state = 'leaving';
    else if (before === 'down' || this.lapsed) this.listen(config);
    else if (
      before === 'listening' &&
      host.clock.now >= this.listeningUntil &&
      host.ready() &&
      this.written
    ) {
      this.state = 'serving';
      this.permittedUntil = host.clock.now + config.holdingTime;
    }
    if (this.state === 'listening' && this.listeningUntil > host.clock.now) host.review(this.listeningUntil);
    if (this.state === 'down') this.root.forget();
    if (this.state !== before || edited) this.announce();
    return edited && before !== 'down' ? [...this.vlans.keys()].filter((vlan) => !known.has(vlan)) : [];
  }

  /** RFC 6325 §4.8.3 */
  lose(vlan: number): void {
    const label = this.vlans.get(vlan)?.label;
    if (!this.claimedAt.delete(vlan)) return;
    // If the agent stood still, another may have started unheard.
    this.link?.vacate(vlan, this.state !== 'listening');
    if (label !== undefined) this.host.lost(label);
  }

  /** The last Hello takes back every claim, and shortens the Holding Time for those who lack Port-Shutdown (§6.1). */
  sayFarewell(): void {
    this.closing = true;
    this.port.hellos.now();
    this.muted = true;
  }

  close(): void {
    this.root.forget();
    this.mappingCheck.compare(undefined, new Map());
  }

  /** The Hellos have news, which includes the enabled VLANs. */
  announce(): void {
    this.roundsToEnabledVlans = 0;
    this.port.hellos.soon();
  }

  /** A port that serves outbids one that does not, and the DRB its equals, since a change of DRB inhibits. */
  bid(): void {
    const bonus = this.serving ? 1 + Number(this.port.designated) : 0;
    // On a mixed port a new DRB means a new pseudonode, which an RBridge with no agent could not join.
    if (bonus === this.priorityBonus || this.port.awaitsAgent) return;
    this.priorityBonus = bonus;
    this.port.priorityChanged();
  }

  helloRole(): HelloRole {
    const { config, host, link } = this;
    if (config && this.lapsed) this.listen(config);
    const claims = new Set(this.state === 'listening' ? [] : this.roles.keys());
    return {
      trunkPort: !this.serving,
      vlanMapping: config !== undefined && (link?.mappedVlans.length ?? 0) > 0,
      claims,
      announcedVlans: this.announcedVlans(claims),
      wholeClaims: this.written,
      lastResort: config !== undefined && (host.cutOff() || (link?.rootInhibited ?? false)),
      appointments: helloAppointments(host.nickname(), claims, link?.helloAppointments(this)),
      enabledVlans: this.enabledVlans(),
    };
  }

  hellosSent(): void {
    const { config, host, claimedAt } = this;
    if (!config || !this.serving || !this.written) return;
    const { now } = host.clock;
    const until = now + PERMIT * config.holdingTime;
    if (host.native.permit(this.port.id, until)) this.permittedUntil = until;
    for (const vlan of this.roles.keys()) {
      if (claimedAt.has(vlan)) continue;
      claimedAt.set(vlan, now);
      host.review();
    }
  }

  heard(hello: Hello, from: Adjacency, vlan: number): void {
    this.link?.heard(this, hello, from, vlan);
  }

  private configure(config: ServiceConfig | undefined): void {
    const vlans = new Map(config?.vlans.map((each) => [each.vlan, each]));
    for (const vlan of this.roles.keys())
      if (vlans.get(vlan)?.label !== this.vlans.get(vlan)?.label) this.lose(vlan);
    this.config = config;
    this.vlans = vlans;
    this.mappingTlvs = mappingTlvs(config?.vlans ?? []);
    this.host.advertise();
  }

  /** The agent stood still for so long that the kernel stopped, and another may have taken over unheard. */
  private get lapsed(): boolean {
    return this.serving && this.host.clock.now >= this.permittedUntil;
  }

  /** Claiming a VLAN before the link is known would inhibit whoever is forwarding it. */
  private listen({ holdingTime }: ServiceConfig): void {
    this.state = 'listening';
    this.listeningUntil = this.host.clock.now + holdingTime;
    this.host.review();
  }

  /** RFC 6325 §4.4.3, and RFC 8139 §4. A mapping stays known only while Hellos keep crossing it. */
  private announcedVlans(claims: ReadonlySet<number>): number[] {
    const { config, port, link } = this;
    const mapped = link?.mappingSeen ?? false;
    const neighbors = [...port.adjacencies.values()];
    if (config?.helloReduction && !mapped && neighbors.every(({ neighbor }) => neighbor.reducesHellos))
      return [];
    const all = [...(port.designated || mapped ? this.vlans.keys() : claims)];
    if (all.length <= VLANS_PER_ROUND) return all;
    const from = this.nextVlan < all.length ? this.nextVlan : 0;
    this.nextVlan = from + VLANS_PER_ROUND;
    return [...all.slice(from, this.nextVlan), ...(link?.mappedVlans ?? [])];
  }

  private enabledVlans(): Tlv[] {
    if (!this.serving || this.roundsToEnabledVlans-- > 0) return [];
    this.roundsToEnabledVlans = ENABLED_VLANS_EVERY - 1;
    return packPortCapabilities(packVlans('enabled-vlans', this.vlans.keys()));
  }
}
