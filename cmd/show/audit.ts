import type { AuditView } from '../../dataplane/agent/views.ts';
import { table } from './table.ts';

export function audit({ count, differences, repairs, maps }: AuditView): string[] {
  const unlisted = count - differences.length;
  return [
    ...table(
      differences,
      { CHECK: (d) => d.check, DIFFERENCE: (d) => `${d.subject} ${d.fault}` },
      'The kernel holds what the agent wants.',
    ),
    ...(unlisted > 0 ? [`And ${unlisted} more.`] : []),
    '',
    ...table(
      Object.entries(repairs).filter(([, times]) => times > 0),
      { REPAIRED: ([kind]) => kind, TIMES: ([, times]) => times },
      'Nothing has needed repair.',
    ),
    '',
    ...table(
      maps.filter(({ entries, refusals }) => entries + refusals > 0),
      {
        MAP: (m) => m.map,
        ENTRIES: (m) => m.entries,
        CAPACITY: (m) => m.capacity,
        REFUSALS: (m) => m.refusals,
      },
      'The maps are empty.',
    ),
  ];
}
