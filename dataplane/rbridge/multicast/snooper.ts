// IGMP and MLD snooping (RFC 6325 §4.7, RFC 4541).
import type { Mac } from '../../wire/ids.ts';
import type { DataLabel } from '../../wire/label.ts';
import { byFamily, IP_FAMILIES, type IpFamily } from '../../wire/multicast/groups.ts';
import type { ProxyFrame } from '../../wire/multicast/ip-packet.ts';
import { decodeSnooped } from '../../wire/multicast/snooped.ts';
import { Backoff, SECOND, Timer, type Clock } from '../clock.ts';
import { Damper } from './damper.ts';
import { GROUP_LIMITS, largestBeyond } from './limits.ts';
import type { Listeners } from './listeners.ts';
import {
  SnoopedPort,
  type PortFilter,
  type PortKey,
  type SnoopedPortHost,
  type StationPort,
} from './snooped-port.ts';

/** How long an earlier run's filters wait for their ports to be configured again. */
const ADOPTION = 15 * SECOND;
const TURN_GAP = 1;

export interface SnooperHost {
  /** Returns whether the frame went. */
  send(port: StationPort, frame: ProxyFrame): boolean;
  /** Sets or removes a port's filter, and returns whether that succeeded. */
  filter(port: PortKey, filter: PortFilter | undefined): boolean;
  advertise(listeners: Listeners): void;
}

export function keyText({ ifindex, label }: PortKey): string {
  return `${ifindex} ${label}`;
}

/** Keeps the filters of this node's ports, and what it advertises, in step with what its stations say. */
export class Snooper {
  readonly ports = new Map<string, SnoopedPort>();
  /** Since the agent started. */
  readonly counts = { messages: 0, malformed: 0, refusedJoins: 0 };
  /** Labels that claim routers, because their groups would not fit the LSPs. */
  unadvertised: readonly DataLabel[] = [];
  readonly damper: Damper;
  private configs: ReadonlyMap<string, StationPort> | undefined;
  private groups = 0;
  private lastTurn = -Infinity;
  private readonly inherited: Map<string, readonly [PortKey, PortFilter]>;
  private readonly changed = new Map<string, PortKey>();
  private readonly publishing: Backoff;
  private readonly portHost: SnoopedPortHost;

  constructor(
    clock: Clock,
    private readonly host: SnooperHost,
    inherited: readonly (readonly [PortKey, PortFilter])[],
  ) {
    this.inherited = new Map(inherited.map((entry) => [keyText(entry[0]), entry]));
    this.publishing = new Backoff(clock, { shortest: 2, longest: 100 }, () => this.publish());
    this.damper = new Damper(clock, () => this.publishing.request());
    this.portHost = {
      clock,
      send: (port, frame) => host.send(port, frame),
      turn: () => (this.lastTurn = Math.max(clock.now, this.lastTurn) + TURN_GAP) - clock.now,
      nodeIsFull: () => this.groups >= GROUP_LIMITS.node,
      refused: () => this.counts.refusedJoins++,
      changed: ({ config }, groups) => {
        this.groups += groups;
        this.touch(config);
      },
    };
    new Timer(clock, () => {
      for (const [port] of this.inherited.values()) this.touch(port);
      this.inherited.clear();
    }).start(ADOPTION);
  }

  get settled(): boolean {
    return !this.publishing.pending;
  }

  /** The whole list. The first must have every pod that is attached already. */
  setPorts(ports: readonly StationPort[]): void {
    const before = this.configs;
    const configs = (this.configs = new Map(ports.map((port) => [keyText(port), port])));
    for (const [key, port] of this.ports) {
      if (configs.get(key)?.snooping) continue;
      port.close();
      this.ports.delete(key);
      this.touch(port.config);
    }
    for (const [key, config] of configs) {
      const port = this.ports.get(key);
      if (port) port.reconfigure(config);
      else if (config.snooping) this.open(key, config, before !== undefined && !before.has(key));
      else if (this.inherited.delete(key)) this.touch(config);
    }
    this.publishing.request();
  }

  receive(port: PortKey, frame: Uint8Array): void {
    const message = decodeSnooped(frame);
    this.counts[message.kind === 'malformed' ? 'malformed' : 'messages']++;
    this.ports.get(keyText(port))?.hear(message);
  }

  /** The data path could not pass on some of the port's messages. */
  lost(port: PortKey): void {
    this.ports.get(keyText(port))?.flood('lost-reports');
  }

  /** A pod that has only just come has joined nothing yet, so it need not draw its label's streams to be safe. */
  private open(key: string, config: StationPort, justCome: boolean): void {
    const port = new SnoopedPort(config, this.portHost);
    this.ports.set(key, port);
    const [, filter] = this.inherited.get(key) ?? [];
    this.inherited.delete(key);
    if (filter) port.adopt(filter);
    else if (!justCome) port.flood('learning');
  }

  private touch(port: PortKey): void {
    this.changed.set(keyText(port), port);
    this.publishing.request();
  }

  private publish(): void {
    const changed = [...this.changed];
    this.changed.clear();
    for (const [key, config] of changed) {
      const port = this.ports.get(key);
      if (!this.host.filter(config, port?.filter)) port?.flood('data-path');
    }
    this.host.advertise(this.listeners());
  }

  /** An inhibited port draws its label's streams already, so that they are there when it begins to forward. */
  private listeners(): Listeners {
    const labels = new Map<DataLabel, { routers: Record<IpFamily, boolean>; groups: Set<Mac> }>();
    for (const [key, { label, role }] of this.configs ?? []) {
      if (role === 'standby') continue;
      const wanted = labels.get(label) ?? { routers: byFamily(() => false), groups: new Set() };
      labels.set(label, wanted);
      const port = this.ports.get(key);
      for (const family of IP_FAMILIES)
        wanted.routers[family] ||= !port || !!port.flooded || port.routers[family];
      for (const { mac } of port?.memberships.held.values() ?? []) wanted.groups.add(mac);
    }
    const listeners = this.damper.damp(labels);
    this.unadvertised = largestBeyond(
      [...listeners].map(([label, { groups }]) => [label, groups.size]),
      GROUP_LIMITS.advertised,
    );
    for (const label of this.unadvertised)
      listeners.set(label, { routers: byFamily(() => true), groups: new Set() });
    return listeners;
  }
}
