import { DATA_LABELS } from '../../crds/client/kinds.ts';
import type { DataLabelObject, DataLabelStatus } from '../../crds/status.ts';
import type { Context } from '../context.ts';
import { publish, type Report } from '../report.ts';
import { type Admission, admit, isGrant, type Nodes } from './admission.ts';
import { setFinalizer } from './finalizer.ts';

/**
 * An ID cannot be taken back, and the watch may not yet show the last one given. So grants are decided from a
 * fresh list, and the caller runs one pass at a time.
 */
export async function grantLabels(
  context: Context,
  nodes: Nodes,
  reportOf: (label: DataLabelObject, admission: Admission & { accepted: true }) => Report<DataLabelStatus>,
): Promise<void> {
  const labels = await context.client.of(DATA_LABELS).list(context.term.call());
  const admissions = admit(labels, nodes);
  const failures: unknown[] = [];
  for (const label of labels) {
    const admission = admissions.get(label.metadata.name);
    if (!admission?.accepted || !isGrant(label, admission)) continue;
    try {
      // First, so that no pod can join a label whose deletion would not wait for it.
      const held = await setFinalizer(context, label, true);
      await publish(context, DATA_LABELS, held, reportOf(held, admission));
    } catch (error) {
      failures.push(error);
    }
  }
  if (failures.length > 0) throw failures[0];
}
