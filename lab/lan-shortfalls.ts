// Decides from what the agents report whether each bridged VLAN has the forwarder that it will keep.
import type { BridgedVlanView, ServicePortView } from '../dataplane/agent/views.ts';
import type { Report, Survey } from './shortfalls.ts';

type Reports = ReadonlyMap<string, Report>;

/** At most one lack for each of the node's LAN ports. */
export function lanShortfalls(node: string, reports: Reports, hasCarrier: Survey['hasCarrier']): string[] {
  const { appointments = [], neighbors = [], status } = reports.get(node) ?? {};
  return appointments.flatMap(({ name: lan, ports }) =>
    ports.flatMap((port) => {
      const { name, state } = port;
      if (status?.ports.find((each) => each.name === name)?.state === 'mtu-too-small') return [];
      if (!hasCarrier({ node, name })) return state === 'down' ? [] : `it has not seen ${name} go down`;
      if (state !== 'serving') return `its port ${name} is ${state}`;
      const peers = neighbors.flatMap(
        (each) => (each.port === name && each.state !== 'detect' && each.node) || [],
      );
      const link = new Link(lan, reports, [node, ...peers]);
      for (const vlan of port.vlans) {
        const lack = link.shortfall(vlan, port);
        if (lack) return `VLAN ${vlan.vlan} of ${lan} ${lack}`;
      }
      return [];
    }),
  );
}

/** The nodes that hear each other on a LAN. */
class Link {
  private readonly able: string[];
  /** For each node, the VLANs that it bridges. */
  private readonly bridged = new Map<string, Set<number>>();
  private readonly forwarding = new Map<string, Set<number>>();

  constructor(lan: string, reports: Reports, members: readonly string[]) {
    this.able = members.filter((node) => reports.get(node)?.status.overloaded === false);
    for (const [node, { appointments }] of reports) {
      const vlans = appointments.find(({ name }) => name === lan)?.ports.flatMap((port) => port.vlans) ?? [];
      this.bridged.set(node, new Set(vlans.map(({ vlan }) => vlan)));
      this.forwarding.set(
        node,
        new Set(vlans.filter(({ role }) => role === 'forwarding').map(({ vlan }) => vlan)),
      );
    }
  }

  shortfall(
    { vlan, forwarder, preferred }: BridgedVlanView,
    { mappedVlans }: ServicePortView,
  ): string | undefined {
    if (forwarder === null) return this.able.length > 0 ? 'has no forwarder' : undefined;
    if (!this.forwarding.get(forwarder)?.has(vlan))
      return `is not being forwarded by its forwarder, ${forwarder}`;
    const due = preferred.find((node) => this.able.includes(node) && this.bridged.get(node)?.has(vlan));
    // VLANs that the LAN joins go to one node, whatever is preferred (RFC 8139 §2.5).
    if (due === undefined || due === forwarder || mappedVlans.length > 0) return undefined;
    return `has not yet gone from ${forwarder} to ${due}`;
  }
}
