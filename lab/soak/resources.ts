import { createHmac, randomBytes } from 'node:crypto';
import { type LabPlan, planLab } from '../plan.ts';
import { ipv4Of, ipv6Of, macOf, NODES, OFFICE, OFFICE_VLANS, type Site, SPEC } from './site.ts';

const KEY_SOURCE = randomBytes(32);
const SUBNETS = ['10.0.0.0/24', 'fd00::/64'];
const HOLDING_TIME_MS = 2000;

/** The lab, with the resources that every node should have now. */
export function planOf(name: string, site: Site): LabPlan {
  return planLab(name, SPEC, [
    resource('DataLabel', 'blue', { vlan: 100, subnets: SUBNETS, ...site.labels.blue }),
    resource('DataLabel', 'green', { fgl: 70_000, subnets: SUBNETS, ...site.labels.green }),
    ...(site.hasSpareLabel ? [resource('DataLabel', 'spare', { fgl: 100, directoryServers: NODES })] : []),
    ...[...site.entries].map(([number, entry]) =>
      resource('InterfaceAddress', `entry-${number}`, {
        ...entry,
        mac: macOf(number),
        ips: [ipv4Of(number), ipv6Of(number)],
      }),
    ),
    ...NODES.map((node) =>
      resource('RBridge', node, {
        overload: site.overloaded === node,
        uplinks: [
          { name: 'up*', helloIntervalSeconds: 1, holdingTimeSeconds: 4, cost: site.costs.get(node) },
        ],
      }),
    ),
    resource('Appointment', OFFICE.name, {
      ports: OFFICE.nodes.map((node) => ({ node, interface: OFFICE.name })),
      vlans: [...site.forwarders].map(([label, forwarders]) => ({
        vlan: OFFICE_VLANS[label],
        label,
        untagged: label === 'blue',
        forwarders,
      })),
      holdingTimeMilliseconds: HOLDING_TIME_MS,
    }),
    secret(site.keys),
  ]);
}

function resource(kind: string, name: string, spec: object): object {
  return { kind, metadata: { name }, spec };
}

function secret({ accepted, active }: Site['keys']): object {
  const keys = accepted.map(
    (id) => [`key-${id}`, createHmac('sha256', KEY_SOURCE).update(`${id}`).digest('hex')] as const,
  );
  const stringData = { ...Object.fromEntries(keys), active: `${active}` };
  return { apiVersion: 'v1', kind: 'Secret', metadata: { name: 'trill-keys' }, stringData };
}
