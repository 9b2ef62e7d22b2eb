// The view of multicast groups, and what is wrong with them.
import { GROUP_LIMITS } from '../rbridge/multicast/limits.ts';
import type { FloodCause } from '../rbridge/multicast/snooped-port.ts';
import { compareIds } from '../wire/ids.ts';
import { formatLabel, type DataLabel } from '../wire/label.ts';
import { byFamily, IP_FAMILIES } from '../wire/multicast/groups.ts';
import type { Agent } from './agent.ts';
import type { GroupsView, LabelGroupsView } from './views.ts';

const LISTED_PORTS = 10;

const FLOOD_PROBLEMS: Partial<Record<FloodCause, string>> = {
  'lost-reports': 'it sends IGMP or MLD faster than the agent reads it',
  'port-limit': `it has joined more than ${GROUP_LIMITS.port} groups`,
  'node-limit': `this node's ports have joined more than ${GROUP_LIMITS.node} groups`,
  'data-path': 'its groups cannot be written to the kernel',
};

export function groupsView(agent: Agent): GroupsView {
  const { rbridge, resources, multicast } = agent;
  const declared = new Map([...resources.labels.values()].map((label) => [label.id, label]));
  const interfaceOf = interfaceNames(agent);
  const labels = new Map<DataLabel, LabelGroupsView>();
  const groups = new Map<string, LabelGroupsView['groups'][number]>();
  const viewOf = (label: DataLabel): LabelGroupsView => {
    const view = labels.get(label) ?? {
      label: formatLabel(label),
      name: declared.get(label)?.name ?? null,
      snooping: declared.get(label)?.multicastSnooping ?? true,
      routers: byFamily(() => ({ interfaces: [], nodes: [] })),
      flooded: [],
      groups: [],
    };
    labels.set(label, view);
    return view;
  };
  const groupOf = (label: DataLabel, mac: string): LabelGroupsView['groups'][number] => {
    const known = groups.get(`${label} ${mac}`);
    if (known) return known;
    const group = { mac, addresses: [], interfaces: [], nodes: [] };
    groups.set(`${label} ${mac}`, group);
    viewOf(label).groups.push(group);
    return group;
  };

  for (const label of declared.keys()) viewOf(label);
  for (const { config, flooded, routers, memberships } of multicast.snooper.ports.values()) {
    if (config.role === 'standby') continue;
    const [view, name] = [viewOf(config.label), interfaceOf(config.ifindex)];
    if (flooded) view.flooded.push({ interface: name, cause: flooded });
    for (const family of IP_FAMILIES) if (routers[family]) view.routers[family].interfaces.push(name);
    for (const { mac, group: address } of memberships.held.values()) {
      const group = groupOf(config.label, mac);
      addOnce(group.interfaces, name);
      if (address) addOnce(group.addresses, address);
    }
  }
  const others = rbridge.topology?.graph.vertices.filter((vertex) => vertex !== rbridge.topology?.graph.self);
  for (const { node } of others ?? []) {
    const name = node.hostname ?? node.id;
    for (const { label, mac } of node.groups) addOnce(groupOf(label, mac).nodes, name);
    for (const { first, last, routers } of node.interests) {
      if (!routers.ipv4 && !routers.ipv6) continue;
      for (const [label, view] of labels) {
        if (label < first || label > last) continue;
        for (const family of IP_FAMILIES) if (routers[family]) view.routers[family].nodes.push(name);
      }
    }
  }
  for (const view of labels.values()) view.groups.sort((a, b) => compareIds(a.mac, b.mac));
  return {
    labels: [...labels].sort(([a], [b]) => a - b).map(([, view]) => view),
    ...multicast.snooper.counts,
  };
}

export function groupProblems(agent: Agent): string[] {
  const { rbridge, multicast } = agent;
  const interfaceOf = interfaceNames(agent);
  const ports = [...multicast.snooper.ports.values()].flatMap(({ config: { ifindex, label }, flooded }) => {
    const reason = flooded && FLOOD_PROBLEMS[flooded];
    return reason
      ? `${interfaceOf(ifindex)}: gets all multicast of ${formatLabel(label)}, since ${reason}`
      : [];
  });
  const trees = (rbridge.forwarding?.trees ?? []).map(({ byGroup }) => byGroup);
  const full = `the trees hold ${GROUP_LIMITS.trees} entries for groups and routers`;
  return [
    ...ports.slice(0, LISTED_PORTS),
    ...(ports.length > LISTED_PORTS
      ? [`${ports.length - LISTED_PORTS} more ports get all multicast: see \`trill show groups\``]
      : []),
    ...multicast.snooper.unadvertised.map(
      (label) =>
        `${formatLabel(label)}: all its multicast comes to this node, which can advertise ${GROUP_LIMITS.advertised} groups`,
    ),
    ...multicast.snooper.damper.damped.map(
      (label) =>
        `${formatLabel(label)}: all its multicast comes to this node, whose stations join and leave groups too often`,
    ),
    ...(rbridge.advertisement.groupsOmitted
      ? ['all multicast comes to this node, since its groups do not fit its LSPs']
      : []),
    ...[...new Set(trees.flatMap((tree) => tree?.flooded ?? []))].map(
      (label) => `${formatLabel(label)}: its multicast is flooded, since ${full}`,
    ),
    ...(trees.includes(undefined) ? [`all multicast is flooded, since ${full}`] : []),
  ];
}

function interfaceNames({ links }: Agent): (ifindex: number) => string {
  const names = new Map(links.links().map(({ index, name }) => [index, name]));
  return (ifindex) => names.get(ifindex) ?? `interface ${ifindex}`;
}

function addOnce(names: string[], name: string): void {
  if (!names.includes(name)) names.push(name);
}
