import type { Flush } from '../../wire/flush/flush.ts';
import type { DataLabel } from '../../wire/label.ts';
import { mergeBlocks } from '../../wire/flush/blocks.ts';
import type { LabelRange } from '../topology/node.ts';

/**
 * The labels in which a multi-destination flush must travel. Trees are pruned by label, and there is no
 * Management VLAN that all want. An RBridge learns only in labels that it wants, so it is enough to reach
 * each one that wants any flushed label, in one of those. The label that reaches most is taken first.
 */
export function carrierLabels(
  flushed: Flush['labels'],
  interests: Iterable<readonly LabelRange[]>,
): DataLabel[] {
  let unreached = [...interests]
    .map((wanted) => mergeBlocks(flushed === 'all' ? wanted : overlap(wanted, flushed)))
    .filter((ranges) => ranges.length > 0);
  const carriers: DataLabel[] = [];
  for (let best; (best = mostWanted(unreached.flat()));) {
    const label = best;
    carriers.push(label);
    unreached = unreached.filter(
      (ranges) => !ranges.some(({ first, last }) => first <= label && label <= last),
    );
  }
  // No two of the rest share a label.
  return [...carriers, ...unreached.flatMap((ranges) => ranges[0]?.first ?? [])];
}

function overlap(some: readonly LabelRange[], others: readonly LabelRange[]): LabelRange[] {
  return some.flatMap((a) =>
    others
      .filter((b) => a.first <= b.last && b.first <= a.last)
      .map((b) => ({
        first: a.first > b.first ? a.first : b.first,
        last: a.last < b.last ? a.last : b.last,
      })),
  );
}

/** The lowest label that is in most ranges, if any is in two. */
function mostWanted(ranges: readonly LabelRange[]): DataLabel | undefined {
  const firsts = Uint32Array.from(ranges, ({ first }) => first).sort();
  const lasts = Uint32Array.from(ranges, ({ last }) => last).sort();
  let best: DataLabel | undefined;
  let most = 1;
  let ended = 0;
  for (const [index, first] of firsts.entries()) {
    while ((lasts[ended] ?? Infinity) < first) ended++;
    if (index + 1 - ended <= most) continue;
    most = index + 1 - ended;
    best = first as DataLabel;
  }
  return best;
}
