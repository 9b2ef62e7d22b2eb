// Objects as the API server sends them.
import type { z } from 'zod';
import { explainIssue, formatPath } from './standalone/validate.ts';

export interface OwnerReference {
  apiVersion: string;
  kind: string;
  name: string;
  uid: string;
  controller?: boolean;
  blockOwnerDeletion?: boolean;
}

export interface ObjectMeta {
  name: string;
  namespace?: string;
  uid: string;
  resourceVersion: string;
  generation?: number;
  creationTimestamp: string;
  deletionTimestamp?: string;
  labels?: Record<string, string>;
  annotations?: Record<string, string>;
  finalizers?: string[];
  ownerReferences?: OwnerReference[];
}

export interface KubeObject {
  apiVersion?: string;
  kind?: string;
  metadata: ObjectMeta;
}

/** Its spec is as it was written, with defaults: `readSpec` puts the addresses in one form. */
export interface FabricObject<Schema extends z.ZodType, Status> extends KubeObject {
  spec: z.input<Schema>;
  status?: Status;
}

export type ReadSpec<Spec> =
  { readonly ok: true; readonly spec: Spec } | { readonly ok: false; readonly problem: string };

/** Unknown fields are dropped: in an upgrade, the CRDs gain fields and defaults before we do. */
export function readSpec<Spec>(schema: z.ZodType<Spec>, written: unknown): ReadSpec<Spec> {
  const result = schema.safeParse(written ?? {}, { error: (issue) => explainIssue(issue) });
  if (result.success) return { ok: true, spec: result.data };
  const unknown = result.error.issues.filter((issue) => issue.code === 'unrecognized_keys');
  if (unknown.length === 0) {
    const problems = result.error.issues.map(
      ({ path, message }) => `${formatPath(['spec', ...path])}: ${message}`,
    );
    return { ok: false, problem: problems.slice(0, 3).join('; ') };
  }
  const known = structuredClone(written);
  for (const { path, keys } of unknown) {
    const holder = path.reduce((value, step) => Reflect.get(value as object, step) as unknown, known);
    for (const key of keys) Reflect.deleteProperty(holder as object, key);
  }
  return readSpec(schema, known);
}
