import { DATA_LABELS } from '../../crds/client/kinds.ts';
import { IN_USE_FINALIZER } from '../../crds/names.ts';
import type { DataLabelObject } from '../../crds/status.ts';
import type { Context } from '../context.ts';

export function hasFinalizer({ metadata }: DataLabelObject): boolean {
  return metadata.finalizers?.includes(IN_USE_FINALIZER) ?? false;
}

/** Resolves to the label as it then is. Kubernetes lets no finalizer be added to one that is being deleted. */
export async function setFinalizer(
  { client, term }: Context,
  label: DataLabelObject,
  wanted: boolean,
): Promise<DataLabelObject> {
  const { name, resourceVersion, deletionTimestamp, finalizers: present = [] } = label.metadata;
  if (hasFinalizer(label) === wanted || (wanted && deletionTimestamp !== undefined)) return label;
  const finalizers = wanted ? [...present, IN_USE_FINALIZER] : present.filter((f) => f !== IN_USE_FINALIZER);
  return client.of(DATA_LABELS).patch(name, { metadata: { resourceVersion, finalizers } }, term.call());
}
