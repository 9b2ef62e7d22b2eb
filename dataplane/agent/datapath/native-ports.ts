import { ROLES } from '../../bpf/layout.ts';
import type { BpfObject } from '../../linux/bpf/object.ts';
import { hasErrorCode } from '../../linux/libc.ts';
import type { PacketSocket } from '../../linux/packet-socket.ts';
import type { NativePort } from '../../rbridge/forwarder/service.ts';
import type { PortId } from '../../wire/ids.ts';
import { formatLabel, HIGHEST_VLAN, isVlanId, type DataLabel } from '../../wire/label.ts';
import type { Learning } from './learning.ts';
import { Table, type KeyOf } from './table.ts';
import type { Uplinks } from './uplinks.ts';

type PortVlan = KeyOf<'bridged_vlans'>;
type Bridged = PortVlan & { readonly label: DataLabel; readonly role: number };

const STANDBY = ROLES.indexOf('standby');

/** A VLAN of a port that is forwarding at this moment. */
export interface OpenLan extends PortVlan {
  readonly label: DataLabel;
  readonly tagged: boolean;
}

/** The ports that offer end-station service: their VLANs, roles and permission to forward. */
export class NativePorts {
  readonly #ports: Table<'service_ports'>;
  readonly #vlans: Table<'bridged_vlans'>;
  readonly #lans: Table<'label_lans'>;
  readonly #uplinks: Uplinks;
  readonly #learning: Learning;
  readonly #packets: PacketSocket;
  readonly #promiscuous = new Set<number>();
  /** What `bridged_vlans` holds, in a form that compares quickly. */
  readonly #held = new Map<number, Bridged>();
  /** The labels whose entries in `label_lans` are out of date. */
  readonly #staleLabels = new Set<DataLabel>();
  /** On the kernel's clock. One may come before its port does. */
  readonly #permits = new Map<PortId, bigint>();
  #wanted: readonly NativePort[] = [];

  constructor(object: BpfObject, uplinks: Uplinks, learning: Learning, packets: PacketSocket) {
    this.#ports = new Table(object, 'service_ports');
    this.#vlans = new Table(object, 'bridged_vlans');
    this.#lans = new Table(object, 'label_lans');
    this.#uplinks = uplinks;
    this.#learning = learning;
    this.#packets = packets;
    // An earlier agent's appointments ended with it.
    const served = this.#ports.keys().length > 0;
    for (const table of [this.#ports, this.#vlans, this.#lans]) table.replaceAll([]);
    if (served) learning.forget(({ vlan }) => vlan !== undefined);
  }

  set(ports: readonly NativePort[]): void {
    ports.forEach(checkPort);
    for (const { id } of this.#wanted) if (!ports.some((port) => port.id === id)) this.#permits.delete(id);
    this.#wanted = ports;
    this.followUplinks();
  }

  /** A port that is not an uplink is left out until it is one. */
  followUplinks(): void {
    const ports = new Map<number, NativePort>();
    const wanted = new Map<number, Bridged>();
    for (const port of this.#wanted) {
      const ifindex = this.#uplinks.ifindexOf(port.id);
      if (ifindex === undefined) continue;
      ports.set(ifindex, port);
      for (const [vlan, { label, role }] of port.vlans) {
        wanted.set(keyOf(ifindex, vlan), { ifindex, vlan, label, role: ROLES.indexOf(role) });
      }
    }
    // Withdrawals need no room, and come first, so they hold even if the rest fails.
    const lost = this.#withdraw(wanted);
    if (lost.size > 0) {
      this.#learning.forget(({ ifindex = 0, vlan }) => vlan !== undefined && lost.has(keyOf(ifindex, vlan)));
    }
    this.#setPorts(ports);
    for (const [key, entry] of wanted) if (this.#held.get(key)?.role !== entry.role) this.#write(key, entry);
    this.#listLans();
  }

  /** `until` is on the scale of `performance.now()`. */
  permit(port: PortId, until: number): void {
    // The kernel's clock is read first, so that a pause between the two readings shortens the permission.
    const end = process.hrtime.bigint() + BigInt(Math.floor((until - performance.now()) * 1e6));
    const permit = end > 0n ? end : 0n;
    this.#permits.set(port, permit);
    const ifindex = this.#uplinks.ifindexOf(port);
    if (ifindex === undefined) return;
    const held = this.#ports.get(ifindex);
    if (held) this.#ports.set(ifindex, { ...held, until: permit });
  }

  /** The agent's own frames bypass the programs, so it has to ask this before it sends one. */
  openLan(ifindex: number, vlan: number): OpenLan | undefined {
    const port = this.#ports.get(ifindex);
    const held = this.#held.get(keyOf(ifindex, vlan));
    if (!port || !held || ROLES[held.role] !== 'forwarding') return undefined;
    if (process.hrtime.bigint() >= port.until) return undefined;
    return { ifindex, vlan, label: held.label, tagged: vlan !== port.untaggedVlan };
  }

  openLansOf(label: DataLabel): OpenLan[] {
    const ports = this.#lans.get(label)?.ports ?? [];
    return ports.flatMap(({ ifindex, vlan }) => this.openLan(ifindex, vlan) ?? []);
  }

  /** Returns the VLANs whose stations are to be forgotten. */
  #withdraw(wanted: ReadonlyMap<number, Bridged>): Set<number> {
    const lost = new Set<number>();
    for (const [key, held] of this.#held) {
      const next = wanted.get(key);
      const kept = next?.label === held.label ? next : undefined;
      if (kept && kept.role >= held.role) continue;
      this.#write(key, kept);
      if (held.role !== STANDBY && (kept?.role ?? STANDBY) === STANDBY) lost.add(key);
    }
    return lost;
  }

  #write(key: number, entry: Bridged | undefined): void {
    const before = this.#held.get(key);
    if (entry) {
      this.#vlans.set(entry, entry);
      this.#held.set(key, entry);
    } else if (before) {
      this.#vlans.delete(before);
      this.#held.delete(key);
    }
    for (const changed of [before, entry]) if (changed) this.#staleLabels.add(changed.label);
  }

  #setPorts(ports: ReadonlyMap<number, NativePort>): void {
    for (const ifindex of this.#ports.keys()) {
      if (ports.has(ifindex)) continue;
      this.#setPromiscuous(ifindex, false);
      this.#ports.delete(ifindex);
    }
    for (const [ifindex, { id, untaggedVlan }] of ports) {
      this.#ports.set(ifindex, { until: this.#permits.get(id) ?? 0n, untaggedVlan });
      this.#setPromiscuous(ifindex, true);
    }
  }

  #setPromiscuous(ifindex: number, on: boolean): void {
    if (this.#promiscuous.has(ifindex) === on) return;
    try {
      this.#packets.setPromiscuous(ifindex, on);
    } catch (error) {
      // It has just gone, which the caller is about to hear of.
      if (!hasErrorCode(error, 'ENODEV', 'EADDRNOTAVAIL')) throw error;
    }
    if (on) this.#promiscuous.add(ifindex);
    else this.#promiscuous.delete(ifindex);
  }

  #listLans(): void {
    const lans = new Map(Array.from(this.#staleLabels, (label): [DataLabel, PortVlan[]] => [label, []]));
    for (const held of this.#held.values()) if (held.role !== STANDBY) lans.get(held.label)?.push(held);
    for (const [label, ports] of lans) if (ports.length === 0) this.#lans.delete(label);
    for (const [label, ports] of lans) if (ports.length > 0) this.#lans.set(label, { ports });
    this.#staleLabels.clear();
  }
}

function keyOf(ifindex: number, vlan: number): number {
  return ifindex * 0x1000 + vlan;
}

function checkPort({ id, untaggedVlan, vlans }: NativePort): void {
  for (const vlan of [untaggedVlan, ...vlans.keys()]) {
    if (!Number.isInteger(vlan) || !isVlanId(vlan)) {
      throw new RangeError(`port ${id}: a VLAN is 1 to ${HIGHEST_VLAN}, not ${vlan}`);
    }
  }
  const labels = new Set<DataLabel>();
  for (const { label } of vlans.values()) {
    if (labels.has(label)) throw new RangeError(`port ${id}: two VLANs are bridged to ${formatLabel(label)}`);
    labels.add(label);
  }
}
