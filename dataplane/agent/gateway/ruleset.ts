// The content of our nftables table. It holds only parsed addresses and names that are hashes.
import { HOST_MARK_MASK, HOST_MARKS } from '../../bpf/layout.ts';
import { isIpv6 } from '../../cni/ip.ts';
import type { GatewayPlan } from './plan.ts';

const FAMILIES = ['ip', 'ip6'] as const;
type Family = (typeof FAMILIES)[number];

/** Takes the labels whose devices are up. */
export function rulesetOf(plans: readonly GatewayPlan[]): string {
  const apart = plans.filter(({ shared }) => !shared);
  const jumps = apart.map(({ device }) => `"${device}" : goto into_${device}`);
  return [
    set('gateways', 'type ifname', plans.map(quotedDevice)),
    set('apart_gateways', 'type ifname', apart.map(quotedDevice)),
    ...FAMILIES.flatMap((family) => addressSets(family, plans, apart)),
    ...apart.map(keepApart),
    // Before reassembly, so that fragments pass one by one, as they do in the data path.
    chain('untrack', 'type filter hook prerouting priority -450', [
      `meta mark & ${hex(HOST_MARK_MASK)} == ${hex(HOST_MARKS.UNTRACKED)} iifname @gateways notrack`,
    ]),
    // A pod whose sources are not checked must not give the host routes.
    chain('from_pods', 'type filter hook input priority 0', [
      'iifname @gateways icmp type redirect drop',
      'iifname @gateways icmpv6 type { nd-router-advert, nd-redirect } drop',
    ]),
    // After any DNAT, and while the source is still the pod's.
    chain('leaving', 'type filter hook postrouting priority 90', [
      ...(jumps.length > 0 ? [`oifname vmap { ${jumps.join(', ')} }`] : []),
      // NAT passes over these, so they would leave with the pod's address.
      'iifname @gateways oifname != @gateways ct state invalid,untracked drop',
    ]),
    // After kube-proxy's and portmap's, which have marks of their own to clear.
    chain('masquerading', 'type nat hook postrouting priority 110', FAMILIES.flatMap(masquerades)),
  ].join('\n');
}

function addressSets(family: Family, plans: readonly GatewayPlan[], apart: readonly GatewayPlan[]): string[] {
  const type = family === 'ip' ? 'ipv4_addr' : 'ipv6_addr';
  const prefixes = (some: readonly GatewayPlan[]): string[] =>
    some.flatMap(({ subnets }) =>
      inFamily(
        family,
        subnets.map(({ prefix }) => prefix),
      ),
    );
  const sources = plans.flatMap((plan) =>
    inFamily(family, plan.ips).map((ip) => `${quotedDevice(plan)} . ${ip}`),
  );
  return [
    set(`routed_${family}`, `type ${type}; flags interval`, prefixes(plans)),
    set(`apart_${family}`, `type ${type}; flags interval`, prefixes(apart)),
    set(
      `own_${family}`,
      `type ${type}`,
      plans.flatMap(({ ips }) => inFamily(family, ips)),
    ),
    set(`sources_${family}`, `type ifname . ${type}`, sources),
  ];
}

/** The data path does the dropping, so that one counter has it all. */
function keepApart(plan: GatewayPlan): string {
  const refuse = `meta mark set ${hex(HOST_MARKS.APART)}`;
  const bySource = plan.subnets.map(({ prefix }) => {
    const ip: Family = isIpv6(prefix) ? 'ip6' : 'ip';
    return `${ip} saddr @apart_${ip} ${ip} saddr != ${prefix} ${ip} saddr != @own_${ip} ${refuse}`;
  });
  const byDevice = `iifname @apart_gateways iifname != ${quotedDevice(plan)} ${refuse}`;
  return chain(`into_${plan.device}`, undefined, [byDevice, ...bySource]);
}

function masquerades(ip: Family): string[] {
  const beyondLink = ip === 'ip6' ? ' ip6 saddr != fe80::/10' : '';
  return [
    `oifname != @gateways oifname != "lo" ${ip} saddr @routed_${ip}`,
    // From another of the host's addresses. The reply would end at the gateway on the pod's own node.
    `oifname @gateways${beyondLink} oifname . ${ip} saddr != @sources_${ip} fib saddr type local`,
    // To a port on the node's address in a label. The caller may be on a node that has no note of the flow.
    `oifname @gateways ${ip} saddr @routed_${ip} ct status dnat ct original ${ip} daddr @own_${ip}`,
  ].map((match) => `${match} masquerade fully-random`);
}

function inFamily(family: Family, addresses: readonly string[]): string[] {
  return addresses.filter((address) => isIpv6(address) === (family === 'ip6'));
}

function quotedDevice({ device }: GatewayPlan): string {
  return `"${device}"`;
}

function hex(value: number): string {
  return `0x${value.toString(16)}`;
}

function set(name: string, type: string, elements: readonly string[]): string {
  return `set ${name} { ${type};${elements.length > 0 ? ` elements = { ${elements.join(', ')} };` : ''} }`;
}

function chain(name: string, hook: string | undefined, rules: readonly string[]): string {
  return [`chain ${name} {`, ...(hook ? [`${hook};`] : []), ...rules, '}'].join('\n');
}
