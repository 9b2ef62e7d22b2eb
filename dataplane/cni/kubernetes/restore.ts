import type { Client } from '../../../crds/client/client.ts';
import { DATA_LABELS } from '../../../crds/client/kinds.ts';
import type { PodOwner } from '../../../crds/interface-address.ts';
import type { InterfaceAddressObject as Entry } from '../../../crds/status.ts';
import type { Claim } from '../addressing.ts';
import { CniError } from '../errors.ts';
import { withoutLength } from '../ip.ts';
import { portName } from '../naming.ts';
import type { AttachmentRecord } from '../records.ts';
import { inUse, lockAll } from './allocate.ts';
import { ClaimStore, holderOf } from './claim-store.ts';
import { locksOf } from './locks.ts';
import type { NodePods } from './pods.ts';

export interface Restoration {
  client: Client;
  pods: NodePods;
  node: string;
  signal: AbortSignal;
}

/** Claims again what a port holds, if its pod and label still exist. Says who has it instead, going by live reads alone. */
export async function restore(
  { client, pods, node, signal }: Restoration,
  record: AttachmentRecord,
  held: Claim,
): Promise<string | undefined> {
  const { podUid: uid, containerId: sandbox, ifname } = record;
  const [namespace, name] = record.pod?.split('/') ?? [];
  if (!uid || !namespace || !name) return undefined;
  const store = new ClaimStore(client, signal);
  const claim = { ...held, ips: held.ips.map(withoutLength) };
  const isOwn = ({ spec: { owner } }: Entry): boolean =>
    owner?.kind === 'Pod' && owner.uid === uid && owner.interface === ifname;
  const lostTo = (rival: Entry): string =>
    inUse(claim.label, claim.ips.find((ip) => rival.spec.ips?.includes(ip)) ?? claim.mac, rival).message;

  const found = await Promise.all(locksOf(claim).map((lock) => store.get(lock)));
  const rival = found.find((entry) => entry?.spec.owner && !isOwn(entry));
  if (rival) return lostTo(rival);
  if (found.some((entry) => entry && !entry.spec.owner)) return record.displaced;
  if (found.every((entry) => entry && !entry.spec.parked)) return undefined;

  const pod = await pods.fetch({ namespace, name, uid }, { signal }).catch((error: unknown) => {
    if (error instanceof CniError) return undefined;
    throw error;
  });
  // The operator would free a finished pod's claim again.
  if (!pod || pod.finished) return record.displaced;
  // The claims of a deleted label may be heard to go before the label is.
  const label = await client.of(DATA_LABELS).get(claim.label, { signal });
  if (!label || (record.labelUid && record.labelUid !== label.metadata.uid)) return record.displaced;
  const statefulSet = record.ipam ? undefined : pod.statefulSet;
  const owner: PodOwner = { kind: 'Pod', namespace, name, uid, sandbox, interface: ifname, statefulSet };
  const mayTake = (entry: Entry): Promise<boolean> => Promise.resolve(isOwn(entry));
  const taker = { holder: holderOf(owner), owner, node, port: portName(record), mac: claim.mac, mayTake };
  const obstacle = await lockAll(store, taker, claim);
  return obstacle?.spec.owner && lostTo(obstacle);
}
