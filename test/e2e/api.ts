// The cluster of $KUBECONFIG, which is all that the suite talks to.
import { expect, test } from 'vitest';
import { Client } from '../../crds/client/client.ts';
import { fieldsEqual } from '../../crds/client/collection.ts';
import { EVENTS, INTERFACE_ADDRESSES, type Kind, NODES } from '../../crds/client/kinds.ts';
import type { KubeObject } from '../../crds/object.ts';
import type { InterfaceAddressObject } from '../../crds/status.ts';
import { local, LOCAL_FOLDER } from '../cluster/provider.ts';

// The library would fall back on ~/.kube/config, and the suite uninstalls the cluster's network.
if (!process.env.KUBECONFIG) throw new Error('name a cluster that you can lose in KUBECONFIG');
export const api = await Client.connect({ userAgent: 'trill-e2e', timeoutMs: 60_000 });

export const FAMILIES = [4, 6] as const;
export type Family = (typeof FAMILIES)[number];
export type Addresses = Readonly<Record<Family, string>>;

export function byFamily(ips: readonly string[]): Addresses {
  const [ipv4, ipv6] = [ips.find((ip) => !ip.includes(':')), ips.find((ip) => ip.includes(':'))];
  if (!ipv4 || !ipv6) throw new Error(`expected an address of each family, and got [${ips.join(', ')}]`);
  return { 4: ipv4, 6: ipv6 };
}

export interface Host {
  readonly name: string;
  readonly ip: Addresses;
  readonly proxyMode: string;
}

const hosts = (await api.of(NODES).list()).map(({ metadata, status }): Host => ({
  name: metadata.name,
  ip: byFamily((status?.addresses ?? []).filter(({ type }) => type === 'InternalIP').map((a) => a.address)),
  proxyMode: metadata.labels?.['test.trill.dev/kube-proxy'] ?? 'unknown',
}));
if (hosts.length !== 3) throw new Error(`the suite needs three nodes, and the cluster has ${hosts.length}`);
export const nodes = hosts as [Host, Host, Host];

/** Skipped on another provider's cluster, but never in CI on one that looks like the local provider's. */
export function localTest(name: string, body: (controls: NonNullable<typeof local>) => Promise<void>): void {
  const expected = process.env.CI === 'true' && process.env.KUBECONFIG?.includes(LOCAL_FOLDER);
  test.runIf(local ?? expected)(`${name} (local cluster only)`, async () => {
    if (!local) throw new Error(`set KUBECONFIG to exactly ${LOCAL_FOLDER}/kubeconfig`);
    await body(local);
  });
}

/** Tries until `attempt` no longer throws, and fails with its last error. */
export async function eventually<T>(attempt: () => Promise<T>, timeoutMs = 120_000): Promise<T> {
  const deadline = performance.now() + timeoutMs;
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      if (performance.now() > deadline) throw error;
      await new Promise((resolve) => setTimeout(resolve, 500));
    }
  }
}

export async function read<T extends KubeObject>(
  kind: Kind<T>,
  name: string,
  namespace?: string,
): Promise<T> {
  const object = await api.of(kind, namespace).get(name);
  if (!object) throw new Error(`there is no ${kind.kind} ${name}`);
  return object;
}

export function gone(kind: Kind<KubeObject>, name: string, namespace?: string): Promise<void> {
  return eventually(async () => expect(await api.of(kind, namespace).get(name)).toBeUndefined());
}

export async function remove(kind: Kind<KubeObject>, name: string, namespace?: string): Promise<void> {
  await api.of(kind, namespace).delete(name);
  await gone(kind, name, namespace);
}

export async function eventsOf({ metadata }: KubeObject): Promise<string> {
  const fieldSelector = fieldsEqual({ 'involvedObject.uid': metadata.uid });
  const events = await api.of(EVENTS, metadata.namespace ?? 'default').list({ fieldSelector });
  return events.map(({ reason, message }) => `${reason}: ${message}`).join('\n');
}

export function entriesOf(label: string): Promise<InterfaceAddressObject[]> {
  return api.of(INTERFACE_ADDRESSES).list({ fieldSelector: fieldsEqual({ 'spec.label': label }) });
}

export async function podClaimsOf(label: string): Promise<InterfaceAddressObject[]> {
  return (await entriesOf(label)).filter(({ spec }) => spec.owner?.kind === 'Pod');
}

/** A node's own addresses in a routed label. */
export async function addressesIn(label: string, node: Host): Promise<Addresses> {
  const claims = (await entriesOf(label)).filter(
    ({ spec }) => spec.owner?.kind === 'Node' && spec.node === node.name,
  );
  return byFamily(claims.flatMap(({ spec }) => spec.ips ?? []));
}
