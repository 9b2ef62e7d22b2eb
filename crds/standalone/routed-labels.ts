// What routed labels and the nodes' addresses in them must agree on, across files.
import { overlap } from '../data-label.ts';
import { quote } from '../fields.ts';
import { whyNotAssignable } from '../gateway.ts';
import type { Label } from '../resources.ts';
import type { LabelDeclaration, RBridgeDeclaration } from './declarations.ts';
import { formatPlace, type Problem } from './problem.ts';

/** A host has one routing table, so no two routed labels may share an address. */
export function sharedSubnets(declarations: readonly LabelDeclaration[]): Problem[] {
  const routed = declarations.filter(({ spec }) => spec.gateway);
  return routed.flatMap(({ spec, subnetsPlace }, index) =>
    spec.subnets.flatMap((subnet) => {
      const holder = routed
        .slice(0, index)
        .find((other) => other.spec.subnets.some((s) => overlap(s, subnet)));
      if (!holder) return [];
      const whose = `routed DataLabel ${quote(holder.name)} at ${formatPlace(holder.subnetsPlace)}`;
      const message = `${subnet} overlaps a subnet of ${whose}: give one of them another subnet`;
      return { ...subnetsPlace, field: 'spec.subnets', message };
    }),
  );
}

export function misfitNodeAddresses(
  rbridges: readonly RBridgeDeclaration[],
  labels: ReadonlyMap<string, Label>,
): Problem[] {
  const holders = new Map<string, string>();
  const faultsOf = (node: string, name: string, ips: readonly string[]): string[] => {
    const label = labels.get(name);
    if (!label) return [`no DataLabel is named ${quote(name)}: define it, or name another`];
    if (!label.gateway) return [`label "${name}" is not routed: set its gateway, or remove this entry`];
    if (ips.length < label.subnets.length)
      return [`give an address in each of ${label.subnets.join(' and ')}`];
    return ips.flatMap((ip) => {
      const holder = holders.get(ip);
      holders.set(ip, holder ?? node);
      const fault = whyNotAssignable(label.subnets, ip) ?? (holder && `${ip} belongs to node "${holder}"`);
      return fault ? `${fault}: choose another` : [];
    });
  };
  return rbridges.flatMap(({ name, spec, addressPlaces, file }) =>
    spec.addresses.flatMap(({ label, ips }, index) =>
      faultsOf(name, label, ips).map((message) => ({
        file,
        ...addressPlaces[index],
        field: `spec.addresses[${index}]`,
        message,
      })),
    ),
  );
}
