// The view of the LANs that this node bridges, and what is wrong with them.
import { formatVlans } from '../../crds/vlan-ranges.ts';
import type { Inhibited, ServiceStatus } from '../rbridge/forwarder/service.ts';
import { nameOf } from '../rbridge/problems.ts';
import type { SystemId } from '../wire/ids.ts';
import { type DataLabel, formatLabel } from '../wire/label.ts';
import type { Agent } from './agent.ts';
import type { AppointmentView, InhibitionView, MappingView, ServicePortView } from './views.ts';

const LISTED_MISMATCHES = 5;

export function appointmentsView(agent: Agent): AppointmentView[] {
  const statuses = agent.rbridge.forwarders.status();
  return [...agent.resources.appointments].map(([name, { ports }]) => ({
    name,
    nodes: ports.some(({ node }) => !node) ? null : [...new Set(ports.flatMap(({ node }) => node ?? []))],
    ports: statuses.filter(({ lan }) => lan === name).map((status) => portView(agent, status)),
    problems: agent.ports.lanProblems.filter(({ lan }) => lan === name).map(({ problem }) => problem),
  }));
}

function portView({ rbridge, resources }: Agent, status: ServiceStatus): ServicePortView {
  const named = (system: SystemId): string =>
    system === rbridge.system ? rbridge.config.hostname : (nameOf(rbridge, system) ?? system);
  const service = rbridge.ports.find(({ config }) => config.name === status.port)?.config.service;
  const preferences = new Map(service?.vlans.map(({ vlan, forwarders }) => [vlan, forwarders]));
  const labelNames = new Map([...resources.labels.values()].map(({ id, name }) => [id, name]));
  return {
    name: status.port,
    mode: status.access ? 'access' : 'mixed',
    state: status.state,
    drb: status.drb ? named(status.drb) : null,
    rootBridge: status.rootBridge ?? null,
    vlans: status.vlans.map(({ vlan, label, forwarder, role, inhibited }) => ({
      ...mappingView({ vlan, label }),
      labelName: labelNames.get(label) ?? null,
      untagged: vlan === service?.untaggedVlan,
      forwarder: forwarder ? named(forwarder) : null,
      preferred: [...(preferences.get(vlan) ?? [])],
      role,
      inhibited: inhibited
        .toSorted((a, b) => b.remaining - a.remaining)
        .map((each) => inhibitionView(each, each.claimant ? named(each.claimant) : null)),
    })),
    mappedVlans: status.mappedVlans.map((vlans) => [...vlans]),
    mismatches: status.mismatches.map(({ neighbor, ours, theirs }) => ({
      node: named(neighbor),
      ours: mappingView(ours),
      theirs: mappingView(theirs),
    })),
  };
}

function mappingView({ vlan, label }: { vlan: number; label: DataLabel }): MappingView {
  return { vlan, label: formatLabel(label) };
}

function inhibitionView({ cause, remaining }: Inhibited, claimant: string | null): InhibitionView {
  const explanation = {
    drb: 'the port has just become the DRB',
    'root-bridge': "the LAN's spanning tree has a new root",
    vlan: claimant ? `${claimant} claims to forward it` : 'the VLAN has just been enabled',
    takeover: 'the last forwarder may not have stopped yet',
  }[cause];
  return { cause, remainingMilliseconds: Math.ceil(remaining), claimant, explanation };
}

export function appointmentProblems(appointments: readonly AppointmentView[]): string[] {
  return appointments.flatMap(({ name, ports, problems }) =>
    [...problems, ...ports.flatMap((port) => portProblems(port).map((text) => `${port.name}: ${text}`))].map(
      (problem) => `Appointment "${name}": ${problem}`,
    ),
  );
}

function portProblems(port: ServicePortView): string[] {
  const orphans = port.vlans.filter(({ forwarder }) => forwarder === null).map(({ vlan }) => vlan);
  const unforwarded = `no node forwards ${formatVlans(orphans)}: check that the LAN's DRB, ${port.drb ?? 'once it is elected'}, has the same Appointment, and hears this node`;
  return [
    ...(port.state === 'serving' && orphans.length > 0 ? [unforwarded] : []),
    ...mismatchProblems(port),
    ...joinedVlanProblems(port),
  ];
}

export function mismatchProblems({ mismatches }: ServicePortView): string[] {
  const more = mismatches.length - LISTED_MISMATCHES;
  return [
    ...mismatches
      .slice(0, LISTED_MISMATCHES)
      .map(
        ({ node, ours, theirs }) =>
          `VLAN ${ours.vlan} is bridged to ${ours.label} here, but VLAN ${theirs.vlan} to ${theirs.label} on ${node}: give both nodes the same Appointment and DataLabels`,
      ),
    ...(more > 0 ? [`${more} more mappings differ: see \`trill show appointments\``] : []),
  ];
}

export function joinedVlanProblems({ mappedVlans }: ServicePortView): string[] {
  return mappedVlans.map(
    (vlans) =>
      `something in the LAN joins ${formatVlans(vlans)}, so one node must forward them all: check the VLANs of the switches' ports`,
  );
}
