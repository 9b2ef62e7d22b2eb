// What Appointments must agree on with the labels and with each other, across files.
import type { Appointment } from '../appointment.ts';
import { quote } from '../fields.ts';
import type { Label } from '../resources.ts';
import type { AppointmentDeclaration } from './declarations.ts';
import { formatPlace, type Problem } from './problem.ts';

type Port = Appointment['ports'][number];

export function withoutSelectors({ spec }: AppointmentDeclaration): Appointment {
  return { ...spec, ports: spec.ports.map(({ nodeSelector: _everyNode, ...port }) => port) };
}

export function appointmentProblems(
  declarations: readonly AppointmentDeclaration[],
  labels: ReadonlyMap<string, Label>,
): Problem[] {
  return declarations.flatMap((declaration, index) => [
    ...unknownLabels(declaration, labels),
    ...unusablePorts(declaration, declarations.slice(0, index)),
    ...portlessForwarders(declaration),
  ]);
}

function unknownLabels(
  { spec, file, labelPlaces }: AppointmentDeclaration,
  labels: ReadonlyMap<string, Label>,
): Problem[] {
  return spec.vlans.flatMap(({ label }, index) => {
    if (labels.has(label)) return [];
    const message = `no DataLabel is named ${quote(label)}: define it, or name another`;
    return { file, ...labelPlaces[index], field: `spec.vlans[${index}].label`, message };
  });
}

function unusablePorts(
  { spec, file, portPlaces }: AppointmentDeclaration,
  earlier: readonly AppointmentDeclaration[],
): Problem[] {
  return spec.ports.flatMap((port, index) => {
    const at = (message: string): Problem => ({
      file,
      ...portPlaces[index],
      field: `spec.ports[${index}]`,
      message,
    });
    const { matchLabels = {}, matchExpressions = [] } = port.nodeSelector ?? {};
    if (Object.keys(matchLabels).length + matchExpressions.length > 0)
      return at('nodes have no labels outside Kubernetes: give node, or `nodeSelector: {}` for every node');
    const holder = earlier.find((other) => other.spec.ports.some((theirs) => coincide(port, theirs)));
    if (!holder) return [];
    const whose = `Appointment ${quote(holder.name)} at ${formatPlace(holder)}`;
    return at(`interface ${port.interface} is already in ${whose}: put all of a LAN's VLANs in one`);
  });
}

function coincide(a: Port, b: Port): boolean {
  return a.interface === b.interface && (a.node ?? b.node) === (b.node ?? a.node);
}

function portlessForwarders({ spec, file, labelPlaces }: AppointmentDeclaration): Problem[] {
  return spec.vlans.flatMap(({ forwarders }, index) =>
    forwarders
      .filter((name) => !spec.ports.some(({ node = name }) => node === name))
      .map((name) => ({
        file,
        ...labelPlaces[index],
        field: `spec.vlans[${index}].forwarders`,
        message: `no port is on ${quote(name)}: add one to spec.ports, or name other forwarders`,
      })),
  );
}
