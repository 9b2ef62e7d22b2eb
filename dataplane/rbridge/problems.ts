// What an operator should know about an RBridge, in sentences that say what to do.
import { formatNickname, isisId, type SystemId } from '../wire/ids.ts';
import { formatLabel } from '../wire/label.ts';
import { SECOND } from './clock.ts';
import { SMALLEST_LINK_MTU } from './config.ts';
import { conflictSentence } from './directory/conflicts.ts';
import type { Port } from './port/port.ts';
import type { RBridge } from './rbridge.ts';
import { REFUSALS } from './refusals.ts';
import type { VlanGroup } from './topology/node.ts';

/** A fault that shows only as a stream of events is taken to last this long after the latest. */
const RECENT = 30 * SECOND;
const LISTED_CONFLICTS = 10;

export function problemsOf(rbridge: RBridge): string[] {
  return [
    ...rbridge.ports.flatMap((port) =>
      portProblems(rbridge, port).map((text) => `${port.config.name}: ${text}`),
    ),
    ...refusedNeighbors(rbridge),
    ...identityProblems(rbridge),
    ...vlanGroupMismatches(rbridge),
    ...directoryProblems(rbridge),
  ];
}

export function nameOf(rbridge: RBridge, system: SystemId): string | undefined {
  return rbridge.campus.nodes.get(isisId(system))?.hostname;
}

function portProblems(rbridge: RBridge, port: Port): string[] {
  const { config, state, designatedVlan } = port;
  if (state === 'mtu-too-small') {
    return [
      `not used, since its MTU of ${config.mtu} is below TRILL's minimum: raise it to ${SMALLEST_LINK_MTU} or more`,
    ];
  }
  if (state === 'suspended') return [`suspended, since another port on its link has the MAC ${config.mac}`];
  if (!port.isEnabled(designatedVlan)) {
    return [`the link's DRB designates VLAN ${designatedVlan}: add it to this uplink's vlans`];
  }
  const { drb } = port;
  if (port.service?.priorityBonus && drb?.neighbor.trunk && drb.twoWay) {
    const name = nameOf(rbridge, drb.neighbor.system) ?? drb.neighbor.system;
    return [
      `the LAN's DRB is ${name}, which bridges nothing and knows no preferred forwarders: add it to the Appointment, or lower its drbPriority`,
    ];
  }
  return [...port.adjacencies.values()]
    .filter(({ mtuFailed }) => mtuFailed)
    .map(({ neighbor: { system } }) => {
      const name = nameOf(rbridge, system) ?? system;
      return `the link to ${name} is left out of the topology, since it does not carry ${rbridge.campusMtu} bytes: raise the MTU along it`;
    });
}

function refusedNeighbors({ refusals, clock }: RBridge): string[] {
  return refusals
    .since(clock.now - RECENT)
    .filter(({ reason }) => reason.startsWith('auth-') || reason.startsWith('hello-'))
    .map(({ port, source, reason }) => `${port}: refusing frames from ${source}. ${REFUSALS[reason]}`);
}

function identityProblems(rbridge: RBridge): string[] {
  const { config, nickname, clock, contestedAt, system, advertisement, ports, flooding, overlay } = rbridge;
  const problems: string[] = [];
  const rival = nickname.configuredHeldBy;
  if (rival && config.nickname !== undefined) {
    const holder = rival.hostname ?? rival.id;
    problems.push(
      `the configured nickname ${formatNickname(config.nickname)} is held by ${holder}: change one of the two`,
    );
  }
  const twinNextDoor = ports
    .flatMap((port) => [...port.adjacencies.values()])
    .some(
      ({ neighbor }) => neighbor.system === system && !ports.some((port) => port.config.mac === neighbor.mac),
    );
  const instances = [
    flooding,
    ...[...overlay.directories.labels.values()].map(({ esadi }) => esadi.flooding),
  ];
  if (instances.some(({ originator }) => originator.resting)) {
    problems.push(
      'an LSP has run out of sequence numbers, and is withdrawn for 21 minutes: set keys, in case it was forged',
    );
  }
  if ([...instances, rbridge.extendedFlooding].some(({ full }) => full)) {
    problems.push(
      'a link-state database or a directory is full, and takes nothing new: find who issues so much with `trill show lsdb`, and set keys',
    );
  }
  if (twinNextDoor || clock.now - contestedAt < RECENT) {
    problems.push(`another RBridge also has the System ID ${system}: was this node's state folder copied?`);
  }
  if (advertisement.omitted > 0) {
    problems.push(`${advertisement.omitted} links or label ranges do not fit this node's 256 LSP fragments`);
  }
  return problems;
}

/** VLAN groups are advertised so that this can be seen (RFC 6325 §4.8.4). */
function vlanGroupMismatches({ config, topology }: RBridge): string[] {
  const members = ({ primary, secondaries }: VlanGroup): number[] => [
    primary,
    ...secondaries.toSorted((a, b) => a - b),
  ];
  return (topology?.graph.vertices ?? []).flatMap((vertex) =>
    (vertex === topology?.graph.self ? [] : vertex.node.vlanGroups).map(members).flatMap((theirs) => {
      const ours = config.vlanGroups
        .map(members)
        .find((group) => group.some((vlan) => theirs.includes(vlan)));
      if (!ours || ours.join() === theirs.join()) return [];
      const name = vertex.node.hostname ?? vertex.node.id;
      return [
        `the VLAN group is ${ours.join(', ')} here and ${theirs.join(', ')} on ${name}: make them agree`,
      ];
    }),
  );
}

function directoryProblems({ overlay: { directories } }: RBridge): string[] {
  return [...directories.labels.values()].flatMap((directory) => {
    const label = formatLabel(directory.label);
    const conflicts = directories.describe(directory);
    const { unpushed } = directory;
    const more = conflicts.length - LISTED_CONFLICTS;
    return [
      ...conflicts.slice(0, LISTED_CONFLICTS).map(conflictSentence),
      ...(more > 0
        ? [`${label}: ${more} more addresses are claimed twice: see \`trill show directory\``]
        : []),
      ...(unpushed > 0
        ? [`${label}: the active servers lack ${unpushed} of this standby's entries: give them the same`]
        : []),
      ...directory.pushed.withheld.map(
        ([node, count]) =>
          `${label}: the node "${node}" is not in the fabric, so its entries are not pushed (${count})`,
      ),
    ];
  });
}
