// The agent's Prometheus metrics. This file is loaded at the first scrape, and reads the agent's state at each.
import { getHeapSpaceStatistics } from 'node:v8';
import { Counter, Gauge, Registry } from 'prom-client';
import type { Agent } from './agent.ts';
import { INSPECTORS } from './inspect.ts';

const COLLECTORS: readonly ((agent: Agent, registers: Registry[]) => void)[] = [
  forwarders,
  multicast,
  drops,
  repairs,
  maps,
  heap,
];

export function renderMetrics(agent: Agent): Promise<string> {
  agent.driver.run();
  const registry = new Registry();
  for (const collect of COLLECTORS) collect(agent, [registry]);
  return registry.metrics();
}

function forwarders(agent: Agent, registers: Registry[]): void {
  const gauge = (name: string, help: string, ...more: string[]): Gauge =>
    new Gauge({ name, help, labelNames: ['appointment', 'port', ...more], registers });
  const state = gauge(
    'trill_forwarder_state',
    '1 for the role that the port has in the VLAN: forwarding, inhibited or standby.',
    'vlan',
    'role',
  );
  const orphans = gauge(
    'trill_vlans_without_forwarder',
    'Bridged VLANs for which the port knows of no forwarder.',
  );
  const mismatches = gauge(
    'trill_mapping_mismatches',
    "Lasting differences between the port's VLAN-to-label mapping and its neighbours'.",
  );
  const joined = gauge('trill_mapped_vlans', 'VLANs that something in the LAN maps to other VLANs.');
  for (const { name: appointment, ports } of INSPECTORS.appointments(agent)) {
    for (const port of ports) {
      const labels = { appointment, port: port.name };
      for (const { vlan, role } of port.vlans) state.set({ ...labels, vlan, role }, 1);
      orphans.set(labels, port.vlans.filter(({ forwarder }) => forwarder === null).length);
      mismatches.set(labels, port.mismatches.length);
      joined.set(labels, port.mappedVlans.flat().length);
    }
  }
}

function multicast({ multicast: { snooper } }: Agent, registers: Registry[]): void {
  const ports = [...snooper.ports.values()].filter(({ config }) => config.role === 'forwarding');
  const gauge = (name: string, help: string): Gauge => new Gauge({ name, help, registers });
  gauge('trill_multicast_memberships', "Groups joined on this node's ports.").set(
    ports.reduce((sum, { memberships }) => sum + memberships.held.size, 0),
  );
  gauge(
    'trill_multicast_flooded_ports',
    'Ports that get every group, since their listeners are not all known.',
  ).set(ports.filter(({ flooded }) => flooded).length);
  const refused = { name: 'trill_multicast_refused_joins_total', help: 'Joins past a limit on groups.' };
  new Counter({ ...refused, registers }).inc(snooper.counts.refusedJoins);
}

function drops(agent: Agent, registers: Registry[]): void {
  const counter = new Counter({
    name: 'trill_drops_total',
    help: 'Frames dropped by the kernel (plane data) or refused by the agent (plane control).',
    labelNames: ['plane', 'reason'],
    registers,
  });
  // The count for each unknown PDU type is a part of `pdu-unknown-type`, and a sum would have it twice.
  for (const { plane, reason, count } of INSPECTORS.drops(agent))
    if (!reason.startsWith('pdu-unknown-type-')) counter.inc({ plane, reason }, count);
}

function repairs(agent: Agent, registers: Registry[]): void {
  const help = 'Things that were missing or changed, and that the agent put right.';
  const counter = new Counter({ name: 'trill_repairs_total', help, labelNames: ['kind'], registers });
  for (const [kind, count] of Object.entries(agent.repairs.counts)) counter.inc({ kind }, count);
}

function maps(agent: Agent, registers: Registry[]): void {
  const common = { labelNames: ['map'], registers };
  const held = new Gauge({ name: 'trill_map_entries', help: 'Entries in a map of the kernel.', ...common });
  const room = new Gauge({ name: 'trill_map_capacity', help: 'The most entries that it holds.', ...common });
  const refused = new Counter({
    name: 'trill_map_refusals_total',
    help: 'Writes for which it had no room.',
    ...common,
  });
  for (const { map, entries, capacity, refusals } of agent.datapath.usage.all()) {
    held.set({ map }, entries);
    room.set({ map }, capacity);
    refused.inc({ map }, refusals);
  }
}

function heap(_agent: Agent, registers: Registry[]): void {
  const help = 'The JavaScript heap, by V8 space: what is reserved, and what of that is used.';
  const gauge = new Gauge({ name: 'trill_heap_bytes', help, labelNames: ['space', 'state'], registers });
  for (const { space_name: space, space_size: reserved, space_used_size: used } of getHeapSpaceStatistics()) {
    gauge.set({ space, state: 'reserved' }, reserved);
    gauge.set({ space, state: 'used' }, used);
  }
}
