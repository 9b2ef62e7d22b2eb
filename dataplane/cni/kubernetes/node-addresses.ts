import type { Client } from '../../../crds/client/client.ts';
import { firstAddress } from '../addressing.ts';
import { isIpv6 } from '../ip.ts';
import { macForAddress } from '../naming.ts';
import { allocate } from './allocate.ts';
import { ClaimStore } from './claim-store.ts';
import { lockOf } from './locks.ts';
import { Pool, type Subnets } from './pool.ts';

/**
 * The node's own addresses in a routed label, without prefix lengths. It writes nothing if the node has them
 * already. Calls for one node and label must not overlap. `first` saves the round trip of looking, and
 * costs a write if there were some after all.
 */
export async function claimNodeAddresses(
  client: Client,
  node: string,
  label: Subnets & { readonly name: string },
  first = false,
): Promise<string[]> {
  const { name, subnets } = label;
  const store = new ClaimStore(client);
  const holder = `Node/${node}/${name}`;
  const claims = first ? [] : await store.ofHolder(holder);
  const held = claims[0]?.spec.ips ?? [];
  const pool = new Pool(name, label);
  const isLocked = (ip: string): boolean => claims.some(({ metadata }) => metadata.name === lockOf(name, ip));
  const everyFamily = subnets.every((subnet) => held.some((ip) => isIpv6(ip) === isIpv6(subnet)));
  if (!first && everyFamily && held.every((ip) => pool.has(ip) && isLocked(ip))) return held;
  const { ips } = await allocate(store, {
    label: name,
    settings: label,
    holder,
    owner: { kind: 'Node', name: node },
    node,
    ips: [],
    macFor: (chosen) => macForAddress(name, firstAddress(chosen) ?? node),
    mayTake: ({ spec: { owner } }) => Promise.resolve(owner?.kind === 'Node' && owner.name === node),
  });
  return ips;
}
