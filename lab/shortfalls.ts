// Decides from what the agents report whether the fabric forwards.
import type { AppointmentView, NeighborView, PortView, StatusView } from '../dataplane/agent/views.ts';
import { lanShortfalls } from './lan-shortfalls.ts';
import type { Uplink, Wire } from './wiring.ts';

export interface Report {
  readonly status: StatusView;
  readonly neighbors: readonly NeighborView[];
  readonly appointments: readonly AppointmentView[];
}

export interface Survey {
  readonly wires: readonly Wire[];
  /** The kernel's word, which an agent may not have caught up with. */
  readonly hasCarrier: (uplink: Pick<Uplink, 'node' | 'name'>) => boolean;
  /** For each node whose agent runs: its report, or why it gave none. */
  readonly reports: ReadonlyMap<string, Report | string>;
}

/** What each node still lacks. Empty once the fabric forwards. */
export function shortfalls(survey: Survey): Map<string, string[]> {
  const found = new Map<string, string[]>();
  const note = (node: string, lack: string | undefined): void => {
    if (lack !== undefined) found.set(node, [...(found.get(node) ?? []), lack]);
  };
  const answers = new Map<string, Report>();
  for (const [node, report] of survey.reports) {
    if (typeof report === 'string') note(node, report);
    else answers.set(node, report);
  }
  const nodeBySystemId = new Map([...answers].map(([node, { status }]) => [status.systemId, node]));
  for (const [node, { status, neighbors }] of answers) {
    if (!status.ready) note(node, 'it is not ready');
    if (!status.settled) note(node, 'it has not settled');
    // Agreement across every adjacency is agreement throughout each connected part.
    const differing = neighbors
      .filter(({ port }) => status.ports.find(({ name }) => name === port)?.mode !== 'access')
      .flatMap(({ state, systemId }) => (state === 'report' ? (nodeBySystemId.get(systemId) ?? []) : []))
      .filter((peer) => answers.get(peer)?.status.topology !== status.topology);
    if (differing.length > 0)
      note(node, `its topology differs from that of ${[...new Set(differing)].join(', ')}`);
    for (const lack of lanShortfalls(node, answers, survey.hasCarrier)) note(node, lack);
  }
  for (const wire of survey.wires) {
    for (const end of wire.ends) if (answers.has(end.node)) note(end.node, portShortfall(survey, wire, end));
  }
  return found;
}

function portShortfall(survey: Survey, wire: Wire, end: Uplink): string | undefined {
  const port = portOf(survey, end);
  if (!port || isLeftOut(survey, end)) return undefined;
  if (!survey.hasCarrier(end))
    return port.state === 'down' ? undefined : `it has not seen ${end.name} go down`;
  if (port.state === 'down') return `it has not seen ${end.name} come up`;

  const wired = wire.ends.filter(
    (peer) => peer !== end && survey.hasCarrier(peer) && !isLeftOut(survey, peer),
  );
  // A neighbour whose agent is stopped may still be held, or may have timed out.
  const due = wired.filter(({ node }) => survey.reports.has(node)).map(({ node }) => node);
  const decided = port.adjacencies + port.mtuFailed;
  if (decided < due.length) {
    return `${end.name} has ${decided} of its ${due.length} neighbours (${due.join(', ')})`;
  }
  if (decided > wired.length) return `${end.name} still holds a neighbour that has gone`;
  return port.pending > 0 ? `${end.name} has not decided on ${port.pending} of its neighbours` : undefined;
}

function portOf({ reports }: Survey, { node, name }: Uplink): PortView | undefined {
  const report = reports.get(node);
  return typeof report === 'object' ? report.status.ports.find((port) => port.name === name) : undefined;
}

/** By its MTU, or because its node's RBridge resource lists other uplinks. */
function isLeftOut(survey: Survey, end: Uplink): boolean {
  const port = portOf(survey, end);
  return port ? port.state === 'mtu-too-small' : typeof survey.reports.get(end.node) === 'object';
}
