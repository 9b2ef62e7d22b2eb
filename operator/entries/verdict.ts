// Whether an entry may be pushed.
import { ACCEPTED, conditionOf, withConditions } from '../../crds/conditions.ts';
import { type InterfaceAddressStatus, MOST_LISTED } from '../../crds/status.ts';
import { Subnet } from '../../crds/subnet.ts';
import type { Entry } from '../facts.ts';
import { fault, type Finding, newWarnings, type Report } from '../report.ts';
import { olderFirst } from '../seniority.ts';
import { addressesOf } from './entry-index.ts';
import type { Network } from './network.ts';

const LINK_LOCAL = new Subnet('fe80::/10');

export interface Surroundings {
  readonly network: Network | undefined;
  readonly nodeExists: (name: string) => boolean;
  /** The other entries that have one of its addresses. */
  readonly sharing: readonly Entry[];
}

/** What is wrong with the entry, whatever other entries there are. */
export function misfit(entry: Entry, { network, nodeExists }: Surroundings): Finding | undefined {
  const { label, node, problem } = entry;
  const refuse = (reason: string, message: string): Finding => fault(ACCEPTED, reason, message);
  if (problem !== undefined) return refuse('InvalidSpec', problem);
  if (!network)
    return refuse('LabelNotFound', `no DataLabel is named "${label}": create it, or name another`);
  if (network.state !== 'inForce')
    return refuse(
      'LabelNotAccepted',
      `its label is not in force: see \`kubectl describe datalabel ${label}\``,
    );
  if (!entry.owner && !entry.parked && !nodeExists(node))
    return refuse('NodeNotFound', `no Node is named "${node}": name the node that reaches the station`);
  if (entry.mac === network.gatewayMac)
    return refuse('ReservedAddress', `${entry.mac} is the gateway's MAC address: choose another`);

  const subnets = network.subnets.map(({ text }) => text);
  for (const ip of subnets.length > 0 ? entry.ips : []) {
    if (LINK_LOCAL.holds(ip)) continue;
    const home = network.subnets.find((subnet) => subnet.holds(ip));
    if (!home) {
      const where = `the subnets of label "${label}" (${subnets.join(', ')})`;
      return refuse('OutsideSubnets', `${ip} is outside ${where}: correct it, or add a subnet`);
    }
    const reserved = network.gatewayMac && home.whyWithheld(ip, true);
    if (reserved) return refuse('ReservedAddress', `${reserved}: choose another`);
  }
  return undefined;
}

export function entryReport(entry: Entry, around: Surroundings): Report<InterfaceAddressStatus> {
  const refusal = misfit(entry, around);
  const rivals = refusal ? [] : rivalsOf(entry, around);
  const [first] = rivals;
  const trouble = refusal ?? (first && conflict(entry, first));
  // There is a claim for every pod, so a sound one is not worth a write.
  if (!trouble && entry.owner) return { status: {}, notices: [] };
  const findings = [trouble ?? { type: ACCEPTED, holds: true, reason: ACCEPTED }];
  const status = {
    observedGeneration: entry.metadata.generation,
    conditions: withConditions(entry, findings),
    conflicts: first && rivals.map(({ metadata }) => metadata.name),
  };
  return { status, notices: newWarnings(entry, findings) };
}

/** Whether the report finds nothing wrong, and takes back no earlier finding. */
export function isStamp(entry: Entry, { status }: Report<InterfaceAddressStatus>): boolean {
  const was = conditionOf(entry, ACCEPTED)?.reason ?? ACCEPTED;
  return was === ACCEPTED && conditionOf({ ...entry, status }, ACCEPTED)?.reason === ACCEPTED;
}

/** As in the directory, the higher confidence wins. */
function strongerFirst(a: Entry, b: Entry): number {
  return b.confidence - a.confidence || olderFirst(a, b);
}

function rivalsOf(entry: Entry, around: Surroundings): Entry[] {
  const rivals: Entry[] = [];
  for (const other of around.sharing.toSorted(strongerFirst)) {
    if (!isSameInterface(entry, other) && !misfit(other, around)) rivals.push(other);
    if (rivals.length === MOST_LISTED) break;
  }
  return rivals;
}

/** An interface may have several claims. Their UIDs differ while a StatefulSet's pod takes them over. */
function isSameInterface({ owner: a }: Entry, { owner: b }: Entry): boolean {
  if (!a || !b || a.name !== b.name) return false;
  if (a.kind === 'Node' || b.kind === 'Node') return a.kind === b.kind;
  return a.namespace === b.namespace && a.interface === b.interface;
}

function conflict(entry: Entry, rival: Entry): Finding {
  const address = addressesOf(entry).find((each) => addressesOf(rival).includes(each));
  const wins = strongerFirst(entry, rival) < 0;
  const [winner, loser] = wins ? [entry, rival] : [rival, entry];
  const why = winner.confidence > loser.confidence ? 'has the higher confidence' : 'is older';
  const message = `${address} is in both ${describe(winner)} and ${describe(loser)}. The first ${why} and keeps it: change or delete one of them`;
  return { type: ACCEPTED, holds: wins, reason: wins ? 'Contested' : 'Conflict', message, warn: true };
}

function describe({ metadata, owner }: Entry): string {
  const name = `InterfaceAddress "${metadata.name}"`;
  if (!owner) return name;
  return `${name} (${owner.kind === 'Pod' ? `pod ${owner.namespace}/` : 'node '}${owner.name})`;
}
