// Writes statuses, and the Events that go with their changes.
import { isDeepStrictEqual } from 'node:util';
import { EVENTS, type Kind } from '../crds/client/kinds.ts';
import { type Conditioned, conditionOf, timestamp, type Verdict } from '../crds/conditions.ts';
import type { KubeObject } from '../crds/object.ts';
import type { Context } from './context.ts';

/** Kubernetes keeps the Events of cluster-scoped objects there. */
const EVENT_NAMESPACE = 'default';
const LONGEST_EVENT = 1024;

export interface Finding extends Verdict {
  /** Whether someone should act on it. */
  readonly warn?: boolean;
}

export interface Notice {
  readonly type: 'Normal' | 'Warning';
  readonly reason: string;
  readonly message: string;
}

export interface Report<Status> {
  /** The whole status that is wanted. */
  readonly status: Status;
  /** To be told only if the status is written, so that no replica or restart repeats them. */
  readonly notices: readonly Notice[];
}

export function fault(type: string, reason: string, message: string): Finding {
  return { type, holds: false, reason, message, warn: true };
}

/** The warnings that the object's conditions do not yet show for this generation. */
export function newWarnings(object: Conditioned, findings: readonly Finding[]): Notice[] {
  return findings.flatMap(({ type, warn, reason, message = '' }) => {
    const shown = conditionOf(object, type);
    const known = shown?.reason === reason && shown.observedGeneration === object.metadata.generation;
    return warn && !known ? [{ type: 'Warning', reason, message }] : [];
  });
}

/** The merge patch (RFC 7386) from one to the other, or undefined if they are the same. */
export function difference(before: object, after: object): object | undefined {
  const patch: Record<string, unknown> = {};
  for (const key of new Set([...Object.keys(before), ...Object.keys(after)])) {
    const [was, is] = [Reflect.get(before, key) as unknown, Reflect.get(after, key) as unknown];
    if (isDeepStrictEqual(was, is)) continue;
    const change = isMapping(was) && isMapping(is) ? difference(was, is) : (is ?? null);
    if (change !== undefined) patch[key] = change;
  }
  return Object.keys(patch).length > 0 ? patch : undefined;
}

function isMapping(value: unknown): value is object {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

type Reported = KubeObject & { status?: object };

/** Fails with a conflict if the object is no longer the one that was judged. */
export async function publish(
  context: Context,
  kind: Kind<Reported>,
  object: Reported,
  report: Report<object>,
): Promise<void> {
  const status = difference(object.status ?? {}, report.status);
  if (!status) return;
  const { name, resourceVersion } = object.metadata;
  const patch = { metadata: { resourceVersion }, status };
  await context.client.of(kind).patchStatus(name, patch, context.term.call());
  for (const notice of report.notices) await tell(context, kind, object, notice);
}

/** An Event that cannot be written is only logged: the condition says the same. */
async function tell(
  { client, term, log, identity }: Context,
  { apiVersion, kind }: Kind<Reported>,
  { metadata: { name, uid } }: Reported,
  { type, reason, message }: Notice,
): Promise<void> {
  log[type === 'Warning' ? 'warn' : 'info']({ kind, name, reason }, message);
  const now = timestamp(new Date());
  const event = {
    metadata: { generateName: `${uid}-` },
    involvedObject: { apiVersion, kind, name, uid },
    type,
    reason,
    message: message.slice(0, LONGEST_EVENT),
    source: { component: 'trill-operator' },
    reportingComponent: 'trill-operator',
    reportingInstance: identity,
    firstTimestamp: now,
    lastTimestamp: now,
    count: 1,
  };
  try {
    await client.of(EVENTS, EVENT_NAMESPACE).create(event, term.call());
  } catch (error) {
    if (term.active) log.warn({ kind, name, error: (error as Error).message }, 'cannot write an Event');
  }
}
