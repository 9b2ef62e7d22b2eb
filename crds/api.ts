import { z } from 'zod';
import { matching } from './fields.ts';

export const GROUP = 'fabric.trill.dev';
export const VERSION = 'v1alpha1';
export const API_VERSION = `${GROUP}/${VERSION}`;

/** Kubernetes' rule for most objects' names: an RFC 1123 subdomain. */
export const objectName = matching(
  /^(?=.{1,253}$)[a-z\d](?:[a-z\d-]*[a-z\d])?(?:\.[a-z\d](?:[a-z\d-]*[a-z\d])?)*$/,
  'a name (up to 253 lower-case letters, digits, "-" and ".", with a letter or digit at each end)',
);

/** The rest of ObjectMeta. Listed, so that a `spec` indented under `metadata` is refused and not lost. */
const IGNORED_METADATA = [
  'annotations',
  'creationTimestamp',
  'deletionGracePeriodSeconds',
  'deletionTimestamp',
  'finalizers',
  'generateName',
  'generation',
  'labels',
  'managedFields',
  'namespace',
  'ownerReferences',
  'resourceVersion',
  'selfLink',
  'uid',
];

export function metadata(name: z.ZodType<string>): z.ZodType<{ name: string }> {
  const ignored = Object.fromEntries(IGNORED_METADATA.map((field) => [field, z.unknown().optional()]));
  return z.strictObject({ name, ...ignored }).describe('Standard Kubernetes object metadata.');
}

export interface Resource<Spec> {
  metadata: { name: string };
  spec: Spec;
}

/** A whole object of one of our kinds. A `spec` that is absent or blank is read as an empty one. */
export function resource<Spec>(
  kind: string,
  name: z.ZodType<string>,
  spec: z.ZodType<Spec>,
): z.ZodType<Resource<Spec>> {
  return z.strictObject({
    apiVersion: z.literal(API_VERSION).describe('The API group and version.'),
    kind: z.literal(kind).describe('The kind of resource.'),
    metadata: metadata(name),
    spec: z.preprocess((written) => written ?? {}, spec),
    status: z.unknown().optional().describe('What the cluster reports. It is ignored in a file.'),
  });
}
