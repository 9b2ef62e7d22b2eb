import type { AppointmentView, BridgedVlanView, ServicePortView } from '../../dataplane/agent/views.ts';
import { table } from './table.ts';

export function appointments(views: readonly AppointmentView[]): string[] {
  if (views.length === 0) return ['No LAN is bridged: there is no Appointment.'];
  const sections = views.flatMap(({ name, nodes, ports, problems }) => [
    ...ports.map((port) => section(name, port)),
    ...problems.map((problem) => [`${name}: ${problem}`]),
    ...(ports.length + problems.length > 0
      ? []
      : [[`${name}: this node is not on the LAN. Ask on ${nodes?.join(', ') || 'a node that is'}.`]]),
  ]);
  return sections.flatMap((lines, index) => (index > 0 ? ['', ...lines] : lines));
}

function section(lan: string, port: ServicePortView): string[] {
  const { name, mode, state, drb, rootBridge } = port;
  const root = rootBridge
    ? `root bridge ${rootBridge.mac} (priority ${rootBridge.priority})`
    : 'no spanning tree';
  const lines = [
    ...table(
      port.vlans,
      {
        VLAN: ({ vlan, untagged }) => (untagged ? `${vlan} (untagged)` : vlan),
        LABEL: (each) => each.labelName ?? each.label,
        FORWARDER: (each) => each.forwarder ?? 'none',
        PREFERRED: (each) => each.preferred.join(', ') || null,
        'THIS PORT': (each) => each.role,
        INHIBITED: inhibition,
      },
      'No VLANs.',
    ),
    ...port.mappedVlans.map((vlans) => `The LAN joins the VLANs ${vlans.join(', ')}.`),
    ...port.mismatches.map(
      ({ node, ours, theirs }) =>
        `Mismatch: VLAN ${ours.vlan} is ${ours.label} here, and VLAN ${theirs.vlan} is ${theirs.label} on ${node}.`,
    ),
  ];
  return [
    `${lan}: ${mode} port ${name}, ${state}, DRB ${drb ?? 'none'}, ${root}`,
    ...lines.map((line) => `  ${line}`),
  ];
}

/** On a standby, the forwarder's own claim is no news. */
function inhibition({ role, forwarder, inhibited }: BridgedVlanView): string | null {
  return (
    inhibited
      .filter(({ claimant }) => role !== 'standby' || claimant === null || claimant !== forwarder)
      .map(
        (each) =>
          `for ${(Math.ceil(each.remainingMilliseconds / 100) / 10).toFixed(1)} s: ${each.explanation}`,
      )
      .join('; ') || null
  );
}
