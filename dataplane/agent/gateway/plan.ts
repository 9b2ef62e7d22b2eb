// From the resources to what this node should have in each routed label.
import { createHash } from 'node:crypto';
import { DEFAULT_LABEL, gatewayAddress, gatewayMac, whyNotAssignable } from '../../../crds/gateway.ts';
import type { Label, Resources } from '../../../crds/resources.ts';
import { contains } from '../../cni/ip.ts';
import type { RoutedLabel } from '../datapath/contract.ts';
import { specOf } from '../configuration.ts';

export interface GatewayPlan extends Omit<RoutedLabel, 'host'> {
  readonly name: string;
  /** The node's own addresses, with no prefix lengths. With none, it has no device. */
  readonly ips: readonly string[];
  /** Equal in two plans that need the same addresses, routes and rules. */
  readonly terms: string;
  /** The names of the two ends of the host's veth pair. */
  readonly device: string;
  readonly port: string;
}

export function planGateways(node: string, resources: Resources): GatewayPlan[] {
  const configured = new Map(specOf(node, resources).addresses.map(({ label, ips }) => [label, ips]));
  return [...resources.labels.values()]
    .filter(({ gateway }) => gateway)
    .map((label) =>
      planOf(label, resources.nodeAddresses.get(label.name) ?? configured.get(label.name) ?? []),
    )
    .sort((a, b) => a.label - b.label);
}

export function isGatewayLink(name: string): boolean {
  return /^tr[gh][\da-f]{12}$/.test(name);
}

function planOf({ name, id, subnets: prefixes }: Label, given: readonly string[]): GatewayPlan {
  const usable = given.filter((ip) => whyNotAssignable(prefixes, ip) === undefined);
  const subnets = prefixes.map((prefix) => ({
    prefix,
    gateway: gatewayAddress(prefix),
    node: usable.find((ip) => contains(prefix, ip)),
  }));
  // Other addresses make another device, unless the old one can be kept. It takes its routes and neighbours with it.
  const addressed = subnets.flatMap(({ prefix, node }) => (node === undefined ? [] : `${node} ${prefix}`));
  const suffix = createHash('sha256')
    .update([name, ...addressed.sort()].join('\0'))
    .digest('hex')
    .slice(0, 12);
  return {
    name,
    label: id,
    shared: name === DEFAULT_LABEL,
    mac: gatewayMac(name),
    subnets,
    ips: subnets.flatMap(({ node }) => node ?? []),
    terms: suffix,
    device: `trg${suffix}`,
    port: `trh${suffix}`,
  };
}
