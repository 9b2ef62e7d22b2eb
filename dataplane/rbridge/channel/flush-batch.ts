import type { Block } from '../../wire/flush/blocks.ts';
import { flushMatcher, type Flush, type FlushMatcher } from '../../wire/flush/flush.ts';
import type { Mac, Nickname } from '../../wire/ids.ts';
import type { DataLabel } from '../../wire/label.ts';

/** The flushes of one nickname, joined wherever two cross products make a third. */
interface Pending {
  allLabels: boolean;
  readonly wholeLabels: (readonly Block<DataLabel>[])[];
  readonly byLabels: Map<string, { labels: Flush['labels']; macs: (readonly Block<Mac>[])[] }>;
}

/** Many flushes as one test, which for a thousand stations that leave a label is still one binary search. */
export class FlushBatch {
  private readonly pending = new Map<Nickname, Pending>();

  add(nicknames: Iterable<Nickname>, { labels, macs }: Flush): void {
    if (labels.length === 0 || macs.length === 0) return;
    const key = JSON.stringify(labels);
    for (const nickname of nicknames) {
      const pending: Pending = this.pending.get(nickname) ?? {
        allLabels: false,
        wholeLabels: [],
        byLabels: new Map(),
      };
      this.pending.set(nickname, pending);
      if (macs !== 'all') {
        const group = pending.byLabels.get(key) ?? { labels, macs: [] };
        pending.byLabels.set(key, group);
        group.macs.push(macs);
      } else if (labels === 'all') pending.allLabels = true;
      else pending.wholeLabels.push(labels);
    }
  }

  /** Empties the batch. Absent if nothing could match. */
  take(): FlushMatcher | undefined {
    if (this.pending.size === 0) return undefined;
    const matchers = new Map<Nickname, FlushMatcher[]>();
    for (const [nickname, { allLabels, wholeLabels, byLabels }] of this.pending) {
      const products: Omit<Flush, 'nicknames'>[] = [
        { labels: allLabels ? 'all' : wholeLabels.flat(), macs: 'all' },
        ...[...byLabels.values()].map(({ labels, macs }) => ({ labels, macs: macs.flat() })),
      ];
      matchers.set(
        nickname,
        products.map((product) => flushMatcher({ ...product, nicknames: [] }, nickname)),
      );
    }
    this.pending.clear();
    return (nickname, label, mac) =>
      matchers.get(nickname)?.some((each) => each(nickname, label, mac)) ?? false;
  }
}
