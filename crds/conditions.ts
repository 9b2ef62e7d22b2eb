import { z } from 'zod';
import type { ObjectMeta } from './object.ts';

export const ACCEPTED = 'Accepted';
export const READY = 'Ready';
const LONGEST_MESSAGE = 2048;

const condition = z.object({
  type: z.string().max(64).describe('What the condition is about.'),
  status: z.enum(['True', 'False', 'Unknown']).describe('Whether it holds.'),
  reason: z.string().max(128).describe('Why, as one word for programs.'),
  message: z.string().max(LONGEST_MESSAGE).describe('Why, and what to do, for people.'),
  observedGeneration: z.int().min(0).optional().describe('The generation of the spec that was judged.'),
  lastTransitionTime: z.string().meta({ format: 'date-time' }).describe('When the status last changed.'),
});

export const conditions = z
  .array(condition)
  .max(8)
  .meta({ 'x-kubernetes-list-type': 'map', 'x-kubernetes-list-map-keys': ['type'] })
  .optional();

export const observedGeneration = z
  .int()
  .min(0)
  .optional()
  .describe('The generation of the spec that this status describes.');

export type Condition = z.output<typeof condition>;

export interface Conditioned {
  readonly metadata: Pick<ObjectMeta, 'generation'>;
  readonly status?: { readonly conditions?: readonly Condition[] };
}

export interface Verdict {
  readonly type: string;
  readonly holds: boolean;
  readonly reason: string;
  readonly message?: string;
}

export function conditionOf(object: Conditioned, type: string): Condition | undefined {
  return object.status?.conditions?.find((each) => each.type === type);
}

export function holds(object: Conditioned, type: string): boolean {
  return conditionOf(object, type)?.status === 'True';
}

/** Whether the spec as it now stands was refused. One that has not been judged was not. */
export function isRefused(object: Conditioned): boolean {
  const accepted = conditionOf(object, ACCEPTED);
  const { generation } = object.metadata;
  return accepted?.status === 'False' && (accepted.observedGeneration ?? generation) === generation;
}

/** The object's conditions with these set. Unchanged verdicts give an equal list, which needs no write. */
export function withConditions(
  object: Conditioned,
  verdicts: readonly Verdict[],
  now = new Date(),
): Condition[] {
  const byType = new Map(object.status?.conditions?.map((each) => [each.type, each]));
  const { generation } = object.metadata;
  for (const verdict of verdicts) {
    const { type, reason, message = '' } = verdict;
    const status = verdict.holds ? 'True' : 'False';
    const before = byType.get(type);
    byType.set(type, {
      type,
      status,
      reason,
      message: message.slice(0, LONGEST_MESSAGE),
      ...(generation !== undefined && { observedGeneration: generation }),
      lastTransitionTime: before?.status === status ? before.lastTransitionTime : timestamp(now),
    });
  }
  return [...byType.values()];
}

/** Kubernetes' times are in whole seconds. */
export function timestamp(time: Date): string {
  return time.toISOString().replace(/\.\d+Z$/, 'Z');
}
