// The objects that the operator's benchmark starts from.
import type { Client } from '../../crds/client/client.ts';
import { DATA_LABELS, INTERFACE_ADDRESSES, NODES, PODS, RBRIDGES } from '../../crds/client/kinds.ts';
import { ACCEPTED, holds, READY, withConditions } from '../../crds/conditions.ts';
import { CLAIM_CONFIDENCE } from '../../crds/interface-address.ts';
import { claimName } from '../../crds/names.ts';

export const ENTRIES = 10_000;
export const LABELS = 10;
export const NODE_COUNT = 100;
const WRITERS = 16;

export type Author = 'agents' | 'admin';

export async function populate(client: Client, author: Author, signal: AbortSignal): Promise<void> {
  const times = async (count: number, make: (index: number) => Promise<unknown>): Promise<void> => {
    let next = 0;
    const writer = async (): Promise<void> => {
      while (next < count && !signal.aborted) await make(next++);
    };
    await Promise.all(Array.from({ length: WRITERS }, writer));
    signal.throwIfAborted();
  };
  await times(NODE_COUNT, (index) => addNode(client, `node-${index}`));
  await times(LABELS, (index) => {
    const spec = { gateway: true, subnets: [`10.${index}.0.0/16`, `fd10:${index + 1}::/64`] };
    return client.of(DATA_LABELS).create({ metadata: { name: `label-${index}` }, spec });
  });
  await times(ENTRIES, (index) => addEntry(client, author, index));
}

/** Throws unless the API server shows all the work as done. */
export async function verify(client: Client, author: Author): Promise<void> {
  const labels = await client.of(DATA_LABELS).list();
  const entries = await client.of(INTERFACE_ADDRESSES).list();
  const served = labels.filter(
    ({ status }) =>
      status?.directoryServers?.length === 2 && status.addresses?.used === (2 * ENTRIES) / LABELS,
  );
  const sound = entries.filter((entry) => (author === 'admin' ? holds(entry, ACCEPTED) : !entry.status));
  if (served.length !== LABELS || sound.length !== ENTRIES)
    throw new Error(`the operator left only ${served.length} labels and ${sound.length} entries as expected`);
}

async function addNode(client: Client, name: string): Promise<void> {
  await client
    .of(NODES)
    .create({ metadata: { name }, status: { conditions: [{ type: READY, status: 'True' }] } });
  const rbridge = await client.of(RBRIDGES).create({ metadata: { name }, spec: {} });
  const conditions = withConditions(rbridge, [{ type: READY, holds: true, reason: READY }]);
  await client.of(RBRIDGES).patchStatus(name, { status: { conditions } });
}

async function addEntry(client: Client, author: Author, index: number): Promise<unknown> {
  const [network, host] = [index % LABELS, Math.floor(index / LABELS) + 2];
  const [label, node, name] = [`label-${network}`, `node-${index % NODE_COUNT}`, `station-${index}`];
  const ipv4 = `10.${network}.${host >> 8}.${host & 0xff}`;
  const ips = [ipv4, `fd10:${network + 1}::${host.toString(16)}`];
  const mac = `02${index.toString(16).padStart(10, '0')}`.replace(/..(?!$)/g, '$&:');
  const entries = client.of(INTERFACE_ADDRESSES);
  if (author === 'admin') return entries.create({ metadata: { name }, spec: { label, node, mac, ips } });

  const containers = [{ name: 'main', image: 'workload' }];
  const pod = await client
    .of(PODS, 'default')
    .create({ metadata: { name }, spec: { nodeName: node, containers } });
  const { uid } = pod.metadata;
  const sandbox = index.toString(16).padStart(64, '0');
  const owner = { kind: 'Pod', namespace: 'default', name, uid, sandbox, interface: 'eth0' } as const;
  const spec = { label, node, mac, ips, owner, confidence: CLAIM_CONFIDENCE };
  return entries.create({ metadata: { name: claimName(label, ipv4) }, spec });
}
