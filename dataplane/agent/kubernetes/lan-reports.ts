// What a node's RBridge status says of its LANs. It changes with what happens, and not as timers run down.
import { timestamp } from '../../../crds/conditions.ts';
import { type LanReport, MOST_LISTED } from '../../../crds/status.ts';
import { joinedVlanProblems, mismatchProblems } from '../inspect-appointments.ts';
import type { AppointmentView, BridgedVlanView, NeighborView } from '../views.ts';

/** A time that is worked out twice, from two clocks and in whole seconds, may differ by this much. */
const SAME_END_MS = 2000;

export function lanReports(
  appointments: readonly AppointmentView[],
  neighbors: readonly NeighborView[],
  written: readonly LanReport[] = [],
  now = Date.now(),
): LanReport[] {
  return appointments.flatMap(({ name, ports, problems }) => {
    if (ports.length + problems.length === 0) return [];
    const vlans = ports.flatMap((port) => port.vlans);
    const idsOf = (wanted: (vlan: BridgedVlanView) => boolean): number[] => [
      ...new Set(vlans.filter(wanted).map(({ vlan }) => vlan)),
    ];
    const peers = neighbors.filter(
      ({ port, state }) => state !== 'detect' && ports.some((own) => own.name === port),
    );
    return {
      appointment: name,
      listening: ports.some(({ state }) => state === 'listening'),
      neighbors: [...new Set(peers.map(({ node, systemId }) => node ?? systemId))].sort(),
      forwarding: idsOf(({ role }) => role === 'forwarding'),
      inhibited: inhibitions(
        vlans,
        written.find(({ appointment }) => appointment === name)?.inhibited ?? [],
        now,
      ),
      standby: idsOf(({ role, forwarder }) => role === 'standby' && forwarder !== null),
      problems: problems.slice(0, MOST_LISTED),
      mismatches: ports.flatMap(mismatchProblems).slice(0, MOST_LISTED),
      joinedVlans: ports.flatMap(joinedVlanProblems).slice(0, MOST_LISTED),
    };
  });
}

/** The VLANs, grouped by the timer that holds each back longest. */
function inhibitions(
  vlans: readonly BridgedVlanView[],
  written: LanReport['inhibited'],
  now: number,
): LanReport['inhibited'] {
  const groups = new Map<string, { cause: string; vlans: number[]; end: number | undefined }>();
  for (const {
    vlan,
    role,
    inhibited: [longest],
  } of vlans) {
    if (role !== 'inhibited' || !longest) continue;
    const { cause, explanation, claimant, remainingMilliseconds } = longest;
    const group = groups.get(explanation) ?? { cause, vlans: [], end: undefined };
    group.vlans.push(vlan);
    if (claimant === null) group.end = Math.max(group.end ?? 0, now + remainingMilliseconds);
    groups.set(explanation, group);
  }
  return [...groups].map(([explanation, { end, ...group }]) => {
    if (end === undefined) return { ...group, explanation };
    const before = written.find((each) => each.explanation === explanation)?.until;
    const same = before !== undefined && Math.abs(Date.parse(before) - end) < SAME_END_MS;
    return {
      ...group,
      explanation,
      until: same ? before : timestamp(new Date(Math.ceil(end / 1000) * 1000)),
    };
  });
}
