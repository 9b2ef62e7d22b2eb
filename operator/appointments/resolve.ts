import { type AppointmentSpec, appointmentSpec, MOST_FORWARDERS } from '../../crds/appointment.ts';
import { ACCEPTED, READY, withConditions } from '../../crds/conditions.ts';
import { readSpec } from '../../crds/object.ts';
import { matchesSelector } from '../../crds/selector.ts';
import type { AppointmentObject, AppointmentStatus, LanReport } from '../../crds/status.ts';
import type { Network } from '../entries/network.ts';
import type { NodeFacts } from '../facts.ts';
import { fault, type Finding, newWarnings, type Report } from '../report.ts';
import { byText, olderFirst } from '../seniority.ts';
import { someOf } from '../wording.ts';
import { Service } from './service.ts';

const RESOLVED = 'Resolved';
/** Every VLAN lists its forwarders, so with no bound a large cluster's status would not fit in an object. */
const MOST_NAMES = 2048;

type Port = NonNullable<AppointmentStatus['ports']>[number];

export interface Campus {
  readonly nodes: ReadonlyMap<string, NodeFacts>;
  readonly labelState: (name: string) => Network['state'] | undefined;
  readonly appointments: readonly AppointmentObject[];
  /** By node, what each agent that seems to be alive reports. */
  readonly agents: ReadonlyMap<string, readonly LanReport[]>;
}

export function appointmentReport(object: AppointmentObject, campus: Campus): Report<AppointmentStatus> {
  const report = (
    service: Service,
    found: Finding[],
    resolved?: AppointmentStatus,
  ): Report<AppointmentStatus> => {
    const findings = [...found, ...service.findings];
    const conditions = withConditions(object, findings);
    const status = {
      ...resolved,
      ...service.summary,
      observedGeneration: object.metadata.generation,
      conditions,
    };
    return { status, notices: newWarnings(object, findings) };
  };
  const refuse = (refusal: Finding): Report<AppointmentStatus> =>
    report(serviceOf(object, new Set(), campus), [
      refusal,
      { type: RESOLVED, holds: false, reason: 'NotAccepted' },
      {
        type: READY,
        holds: false,
        reason: 'NotAccepted',
        message: 'agents keep the last spec that was accepted, if any: see the condition Accepted',
      },
    ]);

  const read = readSpec(appointmentSpec, object.spec);
  if (!read.ok) return refuse(fault(ACCEPTED, 'InvalidSpec', read.problem));
  const { spec } = read;
  const ports = portsOf(spec, campus);
  const refusal = unusableLabel(spec, campus) ?? takenPort(object, ports, campus);
  if (refusal) return refuse(refusal);

  const nodes = new Set(ports.map(({ node }) => node));
  const service = serviceOf(object, nodes, campus);
  const anyNodes = [...nodes].slice(0, Math.min(MOST_FORWARDERS, MOST_NAMES / spec.vlans.length));
  const vlans = spec.vlans.map(({ vlan, label, forwarders }) => {
    const able = forwarders.filter((node) => nodes.has(node));
    return { vlan, label, forwarders: able.length > 0 ? able : anyNodes, ...service.of(vlan) };
  });
  const found = [
    { type: ACCEPTED, holds: true, reason: ACCEPTED },
    resolution(spec, nodes),
    nodes.size > 0
      ? service.readiness(vlans.map(({ vlan }) => vlan))
      : { type: READY, holds: false, reason: 'NoPorts' },
  ];
  return report(service, found, { ports, vlans });
}

function serviceOf({ metadata }: AppointmentObject, nodes: ReadonlySet<string>, { agents }: Campus): Service {
  const reports = new Map<string, LanReport>();
  for (const [node, lans] of agents) {
    const lan = lans.find(({ appointment }) => appointment === metadata.name);
    if (lan) reports.set(node, lan);
  }
  const unheard = [...nodes].filter((node) => !reports.has(node));
  return new Service(
    reports,
    unheard.filter((node) => !agents.has(node)),
    unheard.filter((node) => agents.has(node)),
  );
}

function portsOf(spec: AppointmentSpec, { nodes }: Campus): Port[] {
  const ports = new Map<string, Port>();
  for (const { node: named, nodeSelector, interface: name, access } of spec.ports) {
    for (const [node, { labels }] of nodes) {
      const port = { node, interface: name, ...(access !== undefined && { access }) };
      if (ports.has(keyOf(port))) continue;
      if (nodeSelector ? matchesSelector(nodeSelector, labels) : node === named) ports.set(keyOf(port), port);
    }
  }
  return [...ports.values()].sort((a, b) => byText(keyOf(a), keyOf(b)));
}

function keyOf(port: Port): string {
  return `${port.node}/${port.interface}`;
}

function unusableLabel({ vlans }: AppointmentSpec, { labelState }: Campus): Finding | undefined {
  const unusable = vlans.find(({ label }) => labelState(label) !== 'inForce');
  if (!unusable) return undefined;
  const { vlan, label } = unusable;
  const [reason, problem] = labelState(label)
    ? ['LabelNotAccepted', `its label is not in force: see \`kubectl describe datalabel ${label}\``]
    : ['LabelNotFound', `no DataLabel is named "${label}": create it, or name another`];
  return fault(ACCEPTED, reason, `VLAN ${vlan}: ${problem}`);
}

/** An interface is on one LAN, so two Appointments that have it describe the same one. */
function takenPort(object: AppointmentObject, ports: readonly Port[], campus: Campus): Finding | undefined {
  const own = new Set(ports.map(keyOf));
  for (const older of campus.appointments.filter((other) => olderFirst(other, object) < 0).sort(olderFirst)) {
    const read = readSpec(appointmentSpec, older.spec);
    const shared = read.ok && portsOf(read.spec, campus).find((port) => own.has(keyOf(port)));
    if (!shared) continue;
    const what = `interface ${shared.interface} of node ${shared.node}`;
    const message = `${what} is in the older Appointment "${older.metadata.name}": put all of a LAN's VLANs in one`;
    return fault(ACCEPTED, 'PortInUse', message);
  }
  return undefined;
}

/** A node that leaves the cluster is reported, and does not take the LAN away from the others. */
function resolution(spec: AppointmentSpec, nodes: ReadonlySet<string>): Finding {
  const lacking = (names: string[]): string => someOf([...new Set(names)].filter((name) => !nodes.has(name)));
  const absent = lacking(spec.ports.flatMap(({ node }) => node ?? []));
  if (absent) return fault(RESOLVED, 'NodeNotFound', `no Node is named ${absent}: correct spec.ports`);
  if (nodes.size === 0)
    return fault(RESOLVED, 'NoPorts', 'no node matches: correct spec.ports, or label the nodes on the LAN');
  const portless = lacking(spec.vlans.flatMap(({ forwarders }) => forwarders));
  if (!portless) return { type: RESOLVED, holds: true, reason: RESOLVED };
  const message = `no port is on ${portless}: add one to spec.ports, or name other forwarders`;
  return fault(RESOLVED, 'ForwarderWithoutPort', message);
}
