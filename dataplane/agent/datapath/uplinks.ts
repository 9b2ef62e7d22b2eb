import { LIMITS } from '../../bpf/layout.ts';
import type { BpfObject } from '../../linux/bpf/object.ts';
import { switchOnGro } from '../../linux/ethtool.ts';
import { hasErrorCode } from '../../linux/libc.ts';
import { getLink } from '../../linux/netlink/links.ts';
import type { RouteSocket } from '../../linux/netlink/socket.ts';
import { joinedGroups, type PacketSocket } from '../../linux/packet-socket.ts';
import { UNTAGGED_VLAN, type ForwardingPort } from '../../rbridge/forwarding-state.ts';
import type { Mac, PortId } from '../../wire/ids.ts';
import type { Uplink } from './contract.ts';
import type { Finding } from './finding.ts';
import { ensureFinisher, FINISHER_EXIT, finisherFault } from './finisher.ts';
import type { Programs } from './programs.ts';
import type { Settings } from './settings.ts';
import { Table } from './table.ts';
import { XDP_PROGRAM } from './xdp-program.ts';
import type { Xdp } from './xdp.ts';

/** All-RBridges and All-IS-IS-RBridges (RFC 6325 §7.2). */
const GROUPS = ['0180c2000040', '0180c2000041'].map((group) => Buffer.from(group, 'hex'));
const NO_DATA = { designatedVlan: 0, fglSafe: false };

/** The kernel's tables name an uplink by its interface index, which means the same to the next agent. */
export class Uplinks {
  readonly #table: Table<'uplinks'>;
  readonly #programs: Programs;
  readonly #xdp: Xdp;
  readonly #settings: Settings;
  readonly #netlink: RouteSocket;
  readonly #packets: PacketSocket;
  /** Those whose drivers keep no list of groups. */
  readonly #unfiltered = new Set<number>();
  #ifindexes = new Map<PortId, number>();
  #ports = new Map<number, PortId>();
  #uplinks: readonly Uplink[] = [];
  #needsFinisher = false;

  constructor(
    object: BpfObject,
    programs: Programs,
    xdp: Xdp,
    settings: Settings,
    netlink: RouteSocket,
    packets: PacketSocket,
  ) {
    this.#table = new Table(object, 'uplinks');
    this.#programs = programs;
    this.#xdp = xdp;
    this.#settings = settings;
    this.#netlink = netlink;
    this.#packets = packets;
    programs.takeOver('uplink', this.#table.keys());
    for (const [ifindex, { xdp: had, mtu }] of this.#table.read()) this.#setXdp({ ifindex, mtu }, had);
    const finisher = getLink(netlink, FINISHER_EXIT);
    if (finisher) programs.takeOver('finisher', [finisher.index]);
  }

  ifindexOf(port: PortId): number | undefined {
    return this.#ifindexes.get(port);
  }

  portOf(ifindex: number): PortId | undefined {
    return this.#ports.get(ifindex);
  }

  macOf(ifindex: number): Mac | undefined {
    return this.#table.get(ifindex)?.mac;
  }

  set(uplinks: readonly Uplink[]): void {
    if (uplinks.length > LIMITS.UPLINKS) {
      throw new Error(`${uplinks.length} uplinks are too many: the data path takes ${LIMITS.UPLINKS}`);
    }
    this.#needsFinisher = !uplinks.every(takesOffloads);
    if (this.#needsFinisher) this.#ensureFinisher();
    this.#uplinks = uplinks;
    this.#ifindexes = new Map(uplinks.map(({ port, ifindex }) => [port, ifindex]));
    this.#ports = new Map(uplinks.map(({ port, ifindex }) => [ifindex, port]));
    for (const ifindex of this.#table.keys()) if (!this.#ports.has(ifindex)) this.#remove(ifindex);
    for (const uplink of uplinks) this.#put(uplink);
  }

  /** An uplink that is not among these ports goes on passing control frames only. */
  setForwarding(ports: readonly ForwardingPort[]): void {
    for (const [id, ifindex] of this.#ifindexes) {
      const { designatedVlan, fglSafe } = ports.find((port) => port.id === id) ?? NO_DATA;
      const held = this.#table.get(ifindex);
      if (held) this.#table.set(ifindex, { ...held, designatedVlan, fglSafe });
    }
  }

  *finisherFindings(): Generator<Finding> {
    const fault = this.#needsFinisher && finisherFault(this.#netlink, this.#settings.current.finisher);
    if (fault) yield { kind: 'finisher', subject: 'the finisher', fault, mend: () => this.#ensureFinisher() };
  }

  /** `on`, or why the uplink does without. */
  xdpOf(port: PortId): string {
    const uplink = this.#uplinks.find((each) => each.port === port);
    const held = uplink && this.#table.get(uplink.ifindex);
    if (held?.xdp) return held.designatedVlan > UNTAGGED_VLAN ? 'idle: the Designated VLAN is tagged' : 'on';
    return `off: ${(uplink && this.#xdp.obstacle(uplink)) ?? 'it is not attached yet'}`;
  }

  *xdpFindings(): Generator<Finding | undefined> {
    for (const uplink of this.#uplinks) {
      const wanted = this.#xdp.obstacle(uplink) === undefined;
      const fault = wanted ? `does not run ${XDP_PROGRAM}` : `runs ${XDP_PROGRAM}, which no longer suits it`;
      const mend = (): void => this.#followXdp(uplink);
      const sound = wanted === this.#xdp.runs(uplink.ifindex) || !this.#uplinks.includes(uplink);
      yield sound ? undefined : { kind: 'program', subject: uplink.name, fault, mend };
    }
  }

  *groupFindings(): Generator<Finding> {
    const joined = joinedGroups();
    for (const ifindex of this.#ports.keys()) {
      const lacking = GROUPS.filter((group) => !joined.get(ifindex)?.has(group.toString('hex')));
      const link = lacking.length > 0 && !this.#unfiltered.has(ifindex) && getLink(this.#netlink, ifindex);
      if (!link) continue;
      const mend = (): void => this.#join(ifindex, link.name);
      yield { kind: 'group', subject: link.name, fault: 'has left the multicast groups of TRILL', mend };
    }
  }

  #ensureFinisher(): void {
    this.#settings.change({ finisher: ensureFinisher(this.#netlink, this.#programs) });
  }

  #join(ifindex: number, name: string): void {
    for (const group of GROUPS) if (!this.#packets.joinGroup(name, group)) this.#unfiltered.add(ifindex);
  }

  #put(uplink: Uplink): void {
    const { ifindex, name, mac, mtu } = uplink;
    const held = this.#table.get(ifindex) ?? { ...NO_DATA, xdp: false };
    this.#table.set(ifindex, { ...held, mac, mtu, takesOffloads: takesOffloads(uplink) });
    try {
      this.#programs.attach('uplink', ifindex);
      this.#followXdp(uplink);
      this.#join(ifindex, name);
    } catch (error) {
      // It has just gone or been renamed, which the caller is about to hear of.
      if (!hasErrorCode(error, 'ENODEV')) throw error;
    }
  }

  #followXdp(uplink: Uplink): void {
    const wanted = this.#xdp.obstacle(uplink) === undefined;
    // GRO is what XDP makes way for. A NIC has it on from the start, and a veth does not.
    if (wanted && uplink.kind === 'veth') switchOnGro(uplink.name);
    this.#setXdp(uplink, wanted);
  }

  /** The flag makes tc trust a handover, so it is set only while the program is there to drop forged ones. */
  #setXdp(uplink: Pick<Uplink, 'ifindex' | 'mtu'>, wanted: boolean): void {
    const xdp = wanted && this.#xdp.attach(uplink);
    const held = this.#table.get(uplink.ifindex);
    if (held) this.#table.set(uplink.ifindex, { ...held, xdp });
    if (!xdp) this.#xdp.detach(uplink.ifindex);
  }

  #remove(ifindex: number): void {
    this.#xdp.detach(ifindex);
    this.#programs.detach('uplink', ifindex);
    const link = getLink(this.#netlink, ifindex);
    if (link) leaveGroups(this.#packets, link.name);
    this.#table.delete(ifindex);
    this.#unfiltered.delete(ifindex);
  }
}

export function leaveGroups(packets: PacketSocket, link: string): void {
  for (const group of GROUPS) {
    try {
      packets.leaveGroup(link, group);
    } catch (error) {
      if (!hasErrorCode(error, 'ENOENT', 'ENODEV')) throw error;
    }
  }
}

function takesOffloads({ kind }: Uplink): boolean {
  return kind === 'veth';
}
