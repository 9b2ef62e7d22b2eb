// Prunes a distribution tree by group (RFC 6325 §4.5.3 and §4.5.5, RFC 7172 §4.2.2).
import type { Mac } from '../../wire/ids.ts';
import type { DataLabel } from '../../wire/label.ts';
import { byFamily, familyOfMac, IP_FAMILIES, type IpFamily } from '../../wire/multicast/groups.ts';
import type { ForwardingTree, GroupPruning } from '../forwarding-state.ts';
import { adding, NO_PORTS, type Ports } from '../topology/port-lists.ts';
import type { PortBranch } from '../topology/tree-forwarding.ts';
import { largestBeyond } from './limits.ts';

interface LabelPorts {
  readonly routers: Record<IpFamily, Ports>;
  readonly groups: Map<Mac, Ports>;
}

/** `budget` counts an entry for each group, and two for each label's routers. Absent if nothing fits it. */
export function pruneByGroup(
  branches: readonly PortBranch[],
  { portsByLabel, unprunedPorts }: Pick<ForwardingTree, 'portsByLabel' | 'unprunedPorts'>,
  budget: number,
): GroupPruning | undefined {
  const labels = new Map<DataLabel, LabelPorts>();
  const portsOf = (label: DataLabel): LabelPorts => {
    const ports = labels.get(label) ?? { routers: byFamily(() => unprunedPorts), groups: new Map() };
    labels.set(label, ports);
    return ports;
  };
  for (const { port, labels: wanted, wants } of branches) {
    if (!wanted) continue;
    const withPort = adding(port);
    for (const want of wants) {
      if ('mac' in want) {
        const listening = wanted.has(want.label) ? portsOf(want.label).groups : undefined;
        listening?.set(want.mac, withPort(listening.get(want.mac) ?? NO_PORTS));
        continue;
      }
      if (!want.routers.ipv4 && !want.routers.ipv6) continue;
      for (let label = want.first; label <= want.last; label++) {
        const { routers } = portsOf(label);
        for (const family of IP_FAMILIES)
          if (want.routers[family]) routers[family] = withPort(routers[family]);
      }
    }
  }

  const room = budget - IP_FAMILIES.length * labels.size;
  if (room < 0) return undefined;
  const flooded = largestBeyond(
    [...labels].map(([label, { groups }]) => [label, groups.size]),
    room,
  );
  for (const label of flooded) {
    labels.set(label, {
      routers: byFamily(() => portsByLabel.get(label) ?? unprunedPorts),
      groups: new Map(),
    });
  }
  for (const { routers, groups } of labels.values()) {
    for (const [mac, ports] of groups)
      groups.set(mac, routers[familyOfMac(mac) ?? 'ipv4'].reduce(including, ports));
  }
  return { labels, flooded };
}

function including(ports: Ports, port: Ports[number]): Ports {
  return ports.includes(port) ? ports : [...ports, port];
}
