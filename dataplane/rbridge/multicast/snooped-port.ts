import type { Mac } from '../../wire/ids.ts';
import type { DataLabel } from '../../wire/label.ts';
import {
  byFamily,
  IP_FAMILIES,
  isPrunable,
  type ByFamily,
  type IpFamily,
} from '../../wire/multicast/groups.ts';
import type { ProxyFrame } from '../../wire/multicast/ip-packet.ts';
import {
  query,
  QUERY_INTERVAL_SECONDS,
  routerAdvertisement,
  routerSolicitation,
} from '../../wire/multicast/queries.ts';
import { QUERIER_SECONDS, type Snooped } from '../../wire/multicast/snooped.ts';
import { SECOND, Timer, type Clock } from '../clock.ts';
import type { VlanRole } from '../forwarder/service.ts';
import { GROUP_LIMITS } from './limits.ts';
import { Memberships } from './memberships.ts';

const QUERY_INTERVAL = QUERY_INTERVAL_SECONDS * SECOND;
const FIRST_QUERY_GAP = SECOND;
const LONGEST_RESPONSE = 10 * SECOND;
/** An IGMPv1 host takes up to ten seconds whatever a query allows, so quicker queries age nothing. */
const AGEING_GAP = 8 * SECOND;
/** A port is flooded until this many whole queries have been answered with nothing lost or refused. */
const LEARNING_QUERIES = 2;
const LEAVE_INTERVAL = { pod: 300, lan: SECOND };
/** A router's default Query Interval is over four of ours. */
const ROUTER_PORT_AGEING = 1 / 4;

export interface PortKey {
  readonly ifindex: number;
  readonly label: DataLabel;
}

/** A pod's interface, or one VLAN of a port on a bridged LAN. */
export interface StationPort extends PortKey {
  readonly kind: 'pod' | 'lan';
  /** A pod's is always `forwarding`. */
  readonly role: VlanRole;
  readonly snooping: boolean;
}

/** What the data path lets out of a port. A port that has no filter gets everything. */
export interface PortFilter {
  /** It gets every group, but no report: that would silence its own IGMPv2 and MLDv1 listeners. */
  readonly flooded: boolean;
  /** It gets every group of the family, and the reports. */
  readonly routers: ByFamily<boolean>;
  readonly groups: ReadonlySet<Mac>;
}

export type FloodCause = 'learning' | 'lost-reports' | 'port-limit' | 'node-limit' | 'data-path';

export interface SnoopedPortHost {
  readonly clock: Clock;
  send(port: StationPort, frame: ProxyFrame): boolean;
  /** The wait for a turn to send, so that thousands of VLANs do not all begin at once. */
  turn(): number;
  nodeIsFull(): boolean;
  refused(): void;
  /** Its filter may have changed, and it has this many more groups. */
  changed(port: SnoopedPort, groups: number): void;
}

/** Learns one port's listeners and routers, and is its querier while it has no router. */
export class SnoopedPort {
  readonly memberships: Memberships;
  /** Why its listeners are not all known. */
  flooded: FloodCause | undefined;
  private queriesToLearn = 0;
  /** The time that the latest general query was given, or 0 before the first. */
  private gap = 0;
  /** Whether it went. Silence means nothing otherwise. */
  private asked = false;
  private readonly queryTimer: Timer;
  private readonly routerTimers: ByFamily<Timer>;

  constructor(
    public config: StationPort,
    private readonly host: SnoopedPortHost,
  ) {
    const { clock } = host;
    this.queryTimer = new Timer(clock, () => this.queryAll());
    this.routerTimers = byFamily(() => new Timer(clock, () => this.loseRouter()));
    this.memberships = new Memberships({
      clock,
      leaveInterval: LEAVE_INTERVAL[config.kind],
      admit: () => this.admit(),
      query: (family, response, group) => this.query(family, response, group),
      resized: (by) => host.changed(this, by),
    });
    this.restart();
  }

  get routers(): ByFamily<boolean> {
    return byFamily((family) => this.routerTimers[family].running);
  }

  get filter(): PortFilter {
    const groups = new Set(Array.from(this.memberships.held.values(), ({ mac }) => mac));
    return { flooded: this.flooded !== undefined, routers: this.routers, groups };
  }

  /** Carries on from the filter that an earlier run left. */
  adopt({ flooded, routers, groups }: PortFilter): void {
    if (this.forwarding) this.memberships.adopt(groups);
    for (const family of IP_FAMILIES)
      if (routers[family]) this.routerTimers[family].start(QUERIER_SECONDS * SECOND);
    if (flooded) this.flood('learning');
  }

  reconfigure(config: StationPort): void {
    const before = this.config;
    this.config = config;
    if (config.role !== before.role) this.restart();
  }

  hear(message: Snooped): void {
    if (message.kind === 'router') {
      const timer = this.routerTimers[message.family];
      if (message.seconds * SECOND <= timer.remaining) return;
      if (!timer.running) this.host.changed(this, 0);
      timer.start(message.seconds * SECOND);
    } else if (message.kind === 'report' && this.forwarding) {
      for (const change of message.changes)
        if (isPrunable(change.group)) this.memberships.hear(message.family, change);
    }
  }

  /** If the cause keeps coming back, the queries go on slowing down, and so spread their answers. */
  flood(cause: FloodCause): void {
    const already = this.flooded !== undefined;
    this.flooded = cause;
    this.queriesToLearn = LEARNING_QUERIES;
    if (already) return;
    this.beginQueries();
    this.host.changed(this, 0);
  }

  close(): void {
    this.memberships.clear();
    for (const timer of [this.queryTimer, ...Object.values(this.routerTimers)]) timer.stop();
  }

  private get forwarding(): boolean {
    return this.config.role === 'forwarding';
  }

  /** Routers are kept: they are heard in any role, since a new forwarder could wait minutes for their next word. */
  private restart(): void {
    this.memberships.clear();
    if (this.config.kind === 'lan') this.flood('learning');
    this.beginQueries();
    this.host.changed(this, 0);
  }

  /** The router's queries stood in for ours, and may have stopped long ago. */
  private loseRouter(): void {
    this.flood('learning');
    this.host.changed(this, 0);
  }

  private beginQueries(): void {
    if (!this.forwarding) return this.queryTimer.stop();
    if (this.gap === 0 && this.queryTimer.running) return;
    this.gap = 0;
    this.queryTimer.start(this.host.turn());
  }

  private admit(): boolean {
    const portIsFull = this.memberships.held.size >= GROUP_LIMITS.port;
    if (!portIsFull && !this.host.nodeIsFull()) return true;
    this.host.refused();
    this.flood(portIsFull ? 'port-limit' : 'node-limit');
    return false;
  }

  private queryAll(): void {
    const { host, config, routers } = this;
    if (this.asked && this.gap >= AGEING_GAP)
      this.memberships.age((family) => (routers[family] ? ROUTER_PORT_AGEING : 1));
    if (this.gap > 0 && !this.asked) this.queriesToLearn = LEARNING_QUERIES;
    if (this.flooded && this.queriesToLearn-- === 0) {
      this.flooded = undefined;
      host.changed(this, 0);
    }
    const first = this.gap === 0;
    this.gap = first ? FIRST_QUERY_GAP : Math.min(2 * this.gap, QUERY_INTERVAL);
    this.asked = true;
    for (const family of IP_FAMILIES) {
      // A query starts the snooping of a switch behind the port, which would then keep streams and reports from us.
      host.send(config, routerAdvertisement(family));
      if (first && config.kind === 'lan') host.send(config, routerSolicitation(family));
      if (!this.query(family, Math.min(this.gap * 0.8, LONGEST_RESPONSE))) this.asked = false;
    }
    this.queryTimer.start(this.gap);
  }

  /** A router's port gets everything anyway, and our queries could upset its election. */
  private query(family: IpFamily, response: number, group?: string): boolean {
    return this.routerTimers[family].running || this.host.send(this.config, query(family, response, group));
  }
}
