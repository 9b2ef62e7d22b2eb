// In Kubernetes each agent claims its node's address in a routed label. A lab does that for its nodes here.
import ipaddr from 'ipaddr.js';
import { API_VERSION } from '../crds/api.ts';
import { whyNotAssignable } from '../crds/gateway.ts';
import type { Resources } from '../crds/resources.ts';
import { withoutLength } from '../dataplane/cni/ip.ts';
import type { LabSpec } from './spec.ts';

type Document = Readonly<Record<string, unknown>>;

/** The documents, with an address for each node in each routed label where they give it none. */
export function withNodeAddresses(
  documents: readonly Document[],
  { nodes, pods, lans }: LabSpec,
  { labels, rbridges, interfaceAddresses }: Resources,
  refuseFull: (label: string) => never,
): Document[] {
  const routed = [...labels.values()].filter(({ gateway }) => gateway);
  if (routed.length === 0) return [...documents];
  const holders = [
    ...pods,
    ...interfaceAddresses.values(),
    ...[...rbridges.values()].flatMap((r) => r.addresses),
  ];
  const pools = routed.map(({ name, subnets }) => {
    const taken = new Set(
      [...holders.filter(({ label }) => label === name), ...lans.flatMap(({ hosts }) => hosts)].flatMap(
        ({ ips }) => ips.map(withoutLength),
      ),
    );
    return { label: name, free: subnets.map((subnet) => freeFromTheTop(subnet, taken)) };
  });
  const isRBridge = ({ kind }: Document): boolean => kind === 'RBridge';
  const written = new Map(
    documents.filter(isRBridge).map((each) => [(each['metadata'] as { name: string }).name, each]),
  );
  const completed = nodes.map((name) => {
    const given = rbridges.get(name)?.addresses ?? [];
    const added = pools
      .filter(({ label }) => !given.some((entry) => entry.label === label))
      .map(({ label, free }) => ({ label, ips: free.map((pool) => pool.next().value ?? refuseFull(label)) }));
    const document: Document = written.get(name) ?? {
      apiVersion: API_VERSION,
      kind: 'RBridge',
      metadata: { name },
    };
    return {
      ...document,
      spec: { ...(document['spec'] as object | undefined), addresses: [...given, ...added] },
    };
  });
  return [...documents.filter((each) => !isRBridge(each)), ...completed];
}

/** From the top, since people number pods from the bottom. An IPv6 subnet's top is taken to be ::fffe. */
function* freeFromTheTop(subnet: string, taken: ReadonlySet<string>): Generator<string, undefined> {
  const [network, length] = ipaddr.parseCIDR(subnet);
  const bytes = Buffer.from(network.toByteArray());
  const base = bytes.readUInt16BE(bytes.length - 2);
  for (let host = 2 ** Math.min(16, 8 * bytes.length - length) - 2; host > 1; host--) {
    bytes.writeUInt16BE(base + host, bytes.length - 2);
    const ip = ipaddr.fromByteArray([...bytes]).toString();
    if (!taken.has(ip) && whyNotAssignable([subnet], ip) === undefined) yield ip;
  }
}
