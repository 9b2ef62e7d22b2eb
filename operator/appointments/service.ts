// Rolls up what the agents report of a LAN.
import { READY } from '../../crds/conditions.ts';
import type { AppointmentStatus, Inhibition, LanReport } from '../../crds/status.ts';
import { formatVlans } from '../../crds/vlan-ranges.ts';
import { fault, type Finding } from '../report.ts';
import { byText } from '../seniority.ts';
import { someOf } from '../wording.ts';

const MAPPING_CONSISTENT = 'MappingConsistent';
const PORTS_UP = 'PortsUp';

export class Service {
  private readonly reports: readonly (readonly [node: string, report: LanReport])[];
  private readonly silent: readonly string[];
  private readonly forwarders = new Map<number, { forwarder: string; inhibited?: Inhibition }>();

  /** `reports` are those of the nodes that seem to be alive, and `silent` the other nodes that have a port. */
  constructor(
    reports: ReadonlyMap<string, LanReport>,
    silent: readonly string[],
    /** Live nodes that have a port, and have not reported yet. */
    private readonly awaited: readonly string[],
  ) {
    this.reports = [...reports]
      .filter(([node]) => !isSuperseded(node, reports))
      .sort(([a], [b]) => byText(a, b));
    this.silent = [...silent, ...[...reports.keys()].filter((node) => isSuperseded(node, reports))].sort(
      byText,
    );
    for (const [forwarder, report] of this.reports)
      for (const { vlans, ...inhibited } of report.inhibited)
        for (const vlan of vlans) this.forwarders.set(vlan, { forwarder, inhibited });
    for (const [forwarder, { forwarding }] of this.reports)
      for (const vlan of forwarding) this.forwarders.set(vlan, { forwarder });
  }

  of(vlan: number): { forwarder?: string; inhibited?: Inhibition } {
    return this.forwarders.get(vlan) ?? {};
  }

  /** For the columns of `kubectl get`. */
  get summary(): Pick<AppointmentStatus, 'forwarding' | 'inhibited'> {
    const forwarding = this.reports.flatMap(([node, report]) =>
      report.forwarding.length > 0 ? `${node}: ${formatVlans(report.forwarding)}` : [],
    );
    const inhibited = this.inhibitions();
    return {
      ...(forwarding.length > 0 && { forwarding: forwarding.join('; ') }),
      ...(inhibited.length > 0 && { inhibited: inhibited.join('; ') }),
    };
  }

  readiness(vlans: readonly number[]): Finding {
    const orphans = vlans.filter((vlan) => !this.forwarders.has(vlan));
    if (orphans.length === 0) {
      if (!vlans.some((vlan) => this.of(vlan).inhibited))
        return { type: READY, holds: true, reason: 'Forwarding' };
      return { type: READY, holds: false, reason: 'Inhibited', message: someOf(this.inhibitions()) };
    }
    const what = `no node forwards ${formatVlans(orphans)}`;
    // Agents report a second or so apart, so one may know of a forwarder that has not said so itself.
    const expected = new Set(this.reports.flatMap(([, { standby }]) => standby));
    const starting = this.awaited.length > 0 || this.reports.some(([, { listening }]) => listening);
    if (starting || orphans.every((vlan) => expected.has(vlan)))
      return { type: READY, holds: false, reason: 'Pending', message: `${what} yet` };
    const advice = 'see the condition PortsUp, and `trill show appointments` on a node of the LAN';
    return fault(READY, 'NoForwarder', `${what}: ${advice}`);
  }

  get findings(): Finding[] {
    const [mismatches, joined, problems] = [
      this.said('mismatches'),
      this.said('joinedVlans'),
      this.said('problems'),
    ];
    const mapping = mismatches
      ? fault(MAPPING_CONSISTENT, 'LabelMismatch', mismatches)
      : joined
        ? fault(MAPPING_CONSISTENT, 'VlansJoined', joined)
        : { type: MAPPING_CONSISTENT, holds: true, reason: 'Consistent' };
    const ports = problems
      ? fault(PORTS_UP, 'PortDown', problems)
      : this.silent.length > 0
        ? fault(
            PORTS_UP,
            'AgentDown',
            `nothing current is known of ${someOf(this.silent)}: check the node, and its trill-agent pod`,
          )
        : { type: PORTS_UP, holds: true, reason: PORTS_UP };
    return [mapping, ports];
  }

  private said(field: 'mismatches' | 'joinedVlans' | 'problems'): string {
    return someOf(
      this.reports.flatMap(([node, report]) => report[field].map((text) => `on ${node}, ${text}`)),
    );
  }

  private inhibitions(): string[] {
    return this.reports.flatMap(([node, { inhibited }]) =>
      inhibited.map(
        ({ vlans, explanation, until }) =>
          `${node}: ${formatVlans(vlans)}${until ? ` until ${until}` : ''} (${explanation})`,
      ),
    );
  }
}

function claimed({ forwarding, inhibited }: LanReport): number[] {
  return [...forwarding, ...inhibited.flatMap(({ vlans }) => vlans)];
}

/**
 * An agent that was killed leaves its last report. It shows as stale, long before its Node does, once a
 * neighbour that it lists has taken one of its VLANs and no longer lists it in return.
 */
function isSuperseded(node: string, reports: ReadonlyMap<string, LanReport>): boolean {
  const own = reports.get(node);
  const vlans = new Set(own && claimed(own));
  return (own?.neighbors ?? []).some((name) => {
    const rival = reports.get(name);
    return rival && !rival.neighbors.includes(node) && claimed(rival).some((vlan) => vlans.has(vlan));
  });
}
