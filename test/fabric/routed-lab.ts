// Two nodes with three routed labels, a LAN that stands for the internet, and kube-proxy's kind of rules.
import { execFileSync } from 'node:child_process';
import type { Lab } from '../../lab/lab.ts';
import type { Namespace } from '../namespaces.ts';
import { SERVER_PORT } from './calls.ts';
import { namespaceOf } from './labs.ts';

export type Family = 4 | 6;
export const FAMILIES: Family[] = [4, 6];

const NETWORKS = { default: 1, red: 2, blue: 3, services: 96 };
type Network = keyof typeof NETWORKS;

/** `at('red', 7, 4)` is 10.2.0.7, and in IPv6 fd00:2::7. */
export function at(network: Network, host: number, family: Family): string {
  return family === 4 ? `10.${NETWORKS[network]}.0.${host}` : `fd00:${NETWORKS[network]}::${host}`;
}

/** Nodes a and b are 2 and 3, here and in each label. */
export function outside(host: number, family: Family): string {
  return family === 4 ? `198.51.100.${host}` : `2001:db8::${host}`;
}

function withLengths(address: (family: Family) => string): string[] {
  return [`${address(4)}/24`, `${address(6)}/64`];
}

export function routedLabel(name: Network, spec: object = {}): object {
  const subnets = withLengths((family) => at(name, 0, family));
  return { kind: 'DataLabel', metadata: { name }, spec: { gateway: true, subnets, ...spec } };
}

export function nodeIn(name: 'a' | 'b', labels: Network[]): object {
  const host = name === 'a' ? 2 : 3;
  const addresses = labels.map((label) => ({
    label,
    ips: FAMILIES.map((family) => at(label, host, family)),
  }));
  return { kind: 'RBridge', metadata: { name }, spec: { addresses } };
}

export function podIn(name: string, node: string, label: Network, host: number) {
  return { name, node, label, ips: withLengths((family) => at(label, host, family)) };
}

export const INTERNET = 100;

/** It has no route to any pod. The nodes filter by reverse path strictly, as many distributions have them. */
export function wireInternet(lab: Lab, internet: Namespace): void {
  const address = (namespace: Namespace, link: string, host: number): void => {
    for (const cidr of withLengths((family) => outside(host, family)))
      namespace.ip(`address add ${cidr} dev ${link}${cidr.includes(':') ? ' nodad' : ''}`);
  };
  internet.run('sysctl', '-qw', 'net.ipv6.conf.default.accept_dad=0');
  internet.ip('link add lan up type bridge forward_delay 0 mcast_snooping 0');
  address(internet, 'lan', INTERNET);
  for (const [index, name] of lab.spec.nodes.entries()) {
    const node = namespaceOf(lab, name);
    node.run('sysctl', '-qw', 'net.ipv4.conf.all.rp_filter=1', 'net.ipv6.conf.default.accept_dad=0');
    node.ip(`link add wan up type veth peer name to-${name} netns ${internet.name}`);
    internet.ip(`link set to-${name} master lan up`);
    address(node, 'wan', index + 2);
    for (const family of FAMILIES) node.ip(`route add default via ${outside(INTERNET, family)}`);
  }
}

export interface Service {
  /** Its ClusterIP ends in this, and its NodePorts are 30000 (policy Cluster) and 31000 (Local) higher. */
  number: number;
  backend: (family: Family) => string;
}

export function imitateKubeProxy(node: Namespace, services: Service[]): void {
  const masquerade = 'meta mark set mark or 0x4000';
  const tables = FAMILIES.map((family) => {
    const ip = family === 4 ? 'ip' : 'ip6';
    const rules = services.flatMap(({ number, backend }) => {
      const target = family === 4 ? backend(4) : `[${backend(6)}]`;
      const dnat = `dnat to ${target}:${SERVER_PORT}`;
      const clusterIp = `${ip} daddr ${at('services', number, family)} meta l4proto { tcp, udp }`;
      const nodePort = (base: number) =>
        `fib daddr type local meta l4proto { tcp, udp } th dport ${base + number}`;
      return [
        `${clusterIp} ${ip} saddr ${backend(family)} ${masquerade}`,
        `${clusterIp} th dport ${SERVER_PORT} ${dnat}`,
        `${clusterIp} dnat to ${target}:9`,
        `${nodePort(30_000)} ${masquerade} ${dnat}`,
        `${nodePort(31_000)} ${dnat}`,
      ];
    });
    return `table ${ip} kube-proxy {
      chain services { ${rules.join('; ')}; }
      chain nat-prerouting { type nat hook prerouting priority -100; jump services; }
      chain nat-output { type nat hook output priority -100; jump services; }
      chain nat-postrouting {
        type nat hook postrouting priority 100
        mark and 0x4000 != 0 meta mark set mark xor 0x4000 masquerade fully-random
      }
      chain filter-forward { type filter hook forward priority -110; ct state invalid counter drop; }
    }`;
  });
  execFileSync(...node.command('nft', tables.join('\n')));
}

export async function dropsOn(lab: Lab, node: string, reason: string): Promise<number> {
  const drops = await lab.show(node, 'drops');
  return drops.find((drop) => drop.reason === reason)?.count ?? 0;
}
