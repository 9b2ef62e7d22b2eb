import type { Flush } from '../../wire/flush/flush.ts';
import type { DataLabel } from '../../wire/label.ts';
import { covers, mergeBlocks } from '../../wire/flush/blocks.ts';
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
  const peers = [...interests].map((wanted) => ({
    ranges: mergeBlocks(flushed === 'all' ? wanted : overlap(wanted, flushed)),
    reached: false,
  }));
  const edges = peers
    .flatMap((peer) =>
      peer.ranges.flatMap(({ first, last }) => [
        { label: first, step: 1, peer },
        { label: last, step: -1, peer },
      ]),
    )
    .sort((a, b) => a.label - b.label || b.step - a.step);
  const carriers: DataLabel[] = [];
  for (let left = edges, label; (label = mostWanted(left)); left = left.filter(({ peer }) => !peer.reached)) {
    carriers.push(label);
    for (const peer of peers) peer.reached ||= covers(peer.ranges, label);
  }
  // No two of the rest share a label.
  return [...carriers, ...peers.flatMap(({ ranges, reached }) => (reached ? [] : (ranges[0]?.first ?? [])))];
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

/** From the ascending starts and ends of ranges, the lowest label that is in most, if any is in two. */
function mostWanted(edges: readonly { label: DataLabel; step: number }[]): DataLabel | undefined {
  let best: DataLabel | undefined;
  let most = 1;
  let open = 0;
  for (const { label, step } of edges) {
    open += step;
    if (open <= most) continue;
    most = open;
    best = label;
  }
  return best;
}
