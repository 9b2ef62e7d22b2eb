// Whether a claim is still needed.
import type { PodOwner } from '../../crds/interface-address.ts';
import type { Entry, NodeFacts, PodFacts, SetFacts } from '../facts.ts';

/** The kubelet makes a static pod's UID from a hash, where the API server gives a UUID. */
const STATIC_POD_UID = /^[\da-f]{32}$/;

/** The objects that a claim names. Undefined means that there is none. */
export interface Evidence {
  readonly labelExists: boolean;
  readonly node: NodeFacts | undefined;
  readonly pod: PodFacts | undefined;
  readonly set: SetFacts | undefined;
}

/** Undefined means that it stays as it is. */
export type Fate = { readonly action: 'park' | 'free'; readonly why: string } | undefined;

export function fateOf({ owner, parked, metadata }: Entry, evidence: Evidence): Fate {
  if (!owner || metadata.deletionTimestamp !== undefined) return undefined;
  const labelGone = evidence.labelExists
    ? undefined
    : ({ action: 'free', why: 'its label is gone' } as const);
  if (owner.kind === 'Node') return evidence.node ? labelGone : { action: 'free', why: 'its node is gone' };
  if (mayBeRunning(owner, evidence)) return parked ? labelGone : undefined;
  if (owner.statefulSet === undefined) return { action: 'free', why: 'its pod is gone or has finished' };
  if (!isWanted(owner, evidence.set)) return { action: 'free', why: 'its StatefulSet no longer has its pod' };
  return labelGone ?? (parked ? undefined : { action: 'park', why: "its StatefulSet's pod is away" });
}

/**
 * Whether the label's deletion must wait. A deleted pod on a dead node stays until the node returns, which may be
 * never. Its address is kept from other pods meanwhile, but it does not hold up a label that takes no more.
 */
export function holdsLabel({ owner, parked }: Entry, evidence: Evidence): boolean {
  if (owner?.kind !== 'Pod' || parked || !mayBeRunning(owner, evidence)) return false;
  return evidence.node?.ready === true || evidence.pod?.deleting === false;
}

function mayBeRunning({ uid }: PodOwner, { pod, node }: Evidence): boolean {
  if (pod?.uid === uid) return !pod.finished;
  // A static pod runs whether or not it has a mirror, so only its node's agent can tell.
  return STATIC_POD_UID.test(uid) && node !== undefined;
}

function isWanted({ name }: PodOwner, set: SetFacts | undefined): boolean {
  const ordinal = Number(/-(\d+)$/.exec(name)?.[1]);
  return set !== undefined && ordinal >= set.start && ordinal < set.start + set.replicas;
}
