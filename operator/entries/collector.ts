import { DATA_LABELS, INTERFACE_ADDRESSES, NODES, PODS, STATEFUL_SETS } from '../../crds/client/kinds.ts';
import type { Context } from '../context.ts';
import { type Entry, nodeFacts, podFacts, setFacts } from '../facts.ts';
import type { View } from '../view.ts';
import { type Evidence, fateOf } from './fate.ts';

/** Enough to suspect a claim, and never to free one. */
export function cachedEvidence({ labels, nodes, pods, sets }: View, claim: Entry): Evidence {
  const pod = claim.owner?.kind === 'Pod' ? claim.owner : undefined;
  return {
    labelExists: labels.items.has(claim.label),
    node: nodes.items.get(nodeOf(claim)),
    pod: pod && pods.items.get(`${pod.namespace}/${pod.name}`),
    set: pod?.statefulSet === undefined ? undefined : sets.items.get(`${pod.namespace}/${pod.statefulSet}`),
  };
}

export async function liveEvidence({ client, term }: Context, claim: Entry): Promise<Evidence> {
  const owner = claim.owner?.kind === 'Pod' ? claim.owner : undefined;
  const label = await client.of(DATA_LABELS).get(claim.label, term.call());
  const node = await client.of(NODES).get(nodeOf(claim), term.call());
  const pod = owner && (await client.of(PODS, owner.namespace).get(owner.name, term.call()));
  const set = owner?.statefulSet
    ? await client.of(STATEFUL_SETS, owner.namespace).get(owner.statefulSet, term.call())
    : undefined;
  return {
    labelExists: label !== undefined,
    node: node && nodeFacts(node),
    pod: pod && podFacts(pod),
    set: set && setFacts(set),
  };
}

/** False if the API server shows that the claim is needed. A claim that has changed hands gives a conflict. */
export async function collect(context: Context, claim: Entry): Promise<boolean> {
  const fate = fateOf(claim, await liveEvidence(context, claim));
  if (fate) await (fate.action === 'free' ? free : park)(context, claim, fate.why);
  return fate !== undefined;
}

export async function free({ client, term, log }: Context, claim: Entry, why: string): Promise<void> {
  const { name, uid, resourceVersion } = claim.metadata;
  if (await client.of(INTERFACE_ADDRESSES).delete(name, { uid, resourceVersion }, term.call()))
    log.info({ name, owner: claim.owner, why }, 'freed a claim');
}

async function park({ client, term, log }: Context, claim: Entry, why: string): Promise<void> {
  const { name, resourceVersion } = claim.metadata;
  const patch = { metadata: { resourceVersion }, spec: { parked: true } };
  await client.of(INTERFACE_ADDRESSES).patch(name, patch, term.call());
  log.info({ name, owner: claim.owner, why }, 'parked a claim');
}

function nodeOf({ owner, node }: Entry): string {
  return owner?.kind === 'Node' ? owner.name : node;
}
