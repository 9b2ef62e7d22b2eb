// How the agents' own accounts differ from the site. Each check gives a list, which is empty when all is well.
import { readFileSync } from 'node:fs';
import type { Lab } from '../lab.ts';
import { ENTRY_NUMBERS } from './edits.ts';
import { type LabelName, macOf, NODES, OFFICE, OFFICE_VLANS, SHARED_LAN, type Site } from './site.ts';
import { type Forwarders, isWhole, neighborsOf } from './topology.ts';

const SOUND_LINE = /^\{"level":"(trace|debug|info|warn)"/;

export function runningNodes({ down }: Site): string[] {
  return NODES.filter((node) => node !== down?.node);
}

export async function atEachNode(site: Site, check: (node: string) => Promise<string[]>): Promise<string[]> {
  const ask = async (node: string): Promise<string[]> =>
    (await check(node).catch((error: Error) => [error.message])).map((text) => `node ${node}: ${text}`);
  return (await Promise.all(runningNodes(site).map(ask))).flat();
}

export async function unsettled(lab: Lab, site: Site, node: string): Promise<string[]> {
  const { ready, settled, activeKey, overloaded, problems } = await lab.show(node, 'status');
  const adjacent = (await lab.show(node, 'neighbors'))
    .filter(({ port, state }) => port !== OFFICE.name && state === 'report')
    .map((neighbor) => neighbor.node ?? neighbor.systemId);
  // A node with no agent may be kept, or not.
  const list = (nodes: string[]): string =>
    nodes
      .filter((each) => each !== site.down?.node)
      .sort()
      .join(' ');
  const [has, due] = [list(adjacent), list(neighborsOf(site, node))];
  // After a change of DRB, a LAN's handover lasts for as long as a member has no agent.
  const { down } = site;
  const mayWait = down && down.missed > 0 && [node, down.node].every((each) => SHARED_LAN.includes(each));
  return [
    ...(ready && (settled || mayWait)
      ? []
      : [`it is not ${ready ? 'settled' : 'ready'} (${problems.join('; ')})`]),
    ...(has === due ? [] : [`its neighbours are [${has}], and should be [${due}]`]),
    ...(activeKey === site.keys.active ? [] : [`it signs with key ${activeKey}`]),
    ...(overloaded === (site.overloaded === node) ? [] : [`its overload is ${overloaded}`]),
  ];
}

/** Entries are pushed only where their node and a server can be reached, so a split fabric is not judged. */
export async function wrongEntries(lab: Lab, site: Site, node: string): Promise<string[]> {
  if (!isWhole(site)) return [];
  return (await lab.show(node, 'directory')).labels.flatMap(({ name, entries }) =>
    ENTRY_NUMBERS.flatMap((number) => {
      const wanted = site.entries.get(number);
      const due = wanted?.label === name ? wanted.node : undefined;
      const found = entries.find(({ mac }) => mac === macOf(number))?.node;
      return found === due
        ? []
        : `${name} has ${macOf(number)} at ${found ?? 'no node'}, not at ${due ?? 'none'}`;
    }),
  );
}

export async function kernelDifferences(lab: Lab, node: string): Promise<string[]> {
  const { differences } = await lab.show(node, 'audit');
  return differences.map(
    ({ check, subject, fault }) => `the kernel differs in ${check}: ${subject}: ${fault}`,
  );
}

/** Each bridged VLAN needs one forwarder if any node can be it, and in a whole fabric the preferred one. */
export async function surveyOffice(
  lab: Lab,
  site: Site,
): Promise<{ forwarders: Forwarders; lacks: string[] }> {
  const able = runningNodes(site).filter((node) => OFFICE.nodes.includes(node) && !site.offOffice.has(node));
  const claims: { node: string; vlan: number }[] = [];
  const lacks = await atEachNode(site, async (node) => {
    if (!OFFICE.nodes.includes(node)) return [];
    const vlans = (await lab.show(node, 'appointments'))
      .flatMap(({ ports }) => ports)
      .flatMap((port) => port.vlans);
    for (const { vlan, role } of vlans) if (role === 'forwarding') claims.push({ node, vlan });
    return [];
  });
  const forwarders = new Map<LabelName, string>();
  for (const [label, preferred] of site.forwarders) {
    const found = claims.filter(({ vlan }) => vlan === OFFICE_VLANS[label]).map(({ node }) => node);
    const best = preferred.find((node) => able.includes(node) && node !== site.overloaded);
    const allowed = best && isWhole(site) ? [best] : able;
    const [first] = found;
    if (first) forwarders.set(label, first);
    if (first ? found.length > 1 || !allowed.includes(first) : able.length > 0)
      lacks.push(
        `${label} is forwarded by [${found.join(' ')}], and should be by one of [${allowed.join(' ')}]`,
      );
  }
  return { forwarders, lacks };
}

/** Errors, anything that is not a log line, such as a stack trace, and agents that have exited by themselves. */
export function agentFailures(lab: Lab, site: Site): string[] {
  return NODES.flatMap((node) => {
    const { log, pid } = lab.node(node);
    const lines = readFileSync(log, 'utf8').split('\n').slice(0, -1);
    const logged = lines
      .filter((line) => !SOUND_LINE.test(line))
      .map((line) => `node ${node} logged: ${line}`);
    return pid === undefined && node !== site.down?.node
      ? [`the agent of ${node} has exited`, ...logged]
      : logged;
  });
}
