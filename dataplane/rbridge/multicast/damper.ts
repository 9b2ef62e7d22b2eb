import type { Mac } from '../../wire/ids.ts';
import type { DataLabel } from '../../wire/label.ts';
import { byFamily } from '../../wire/multicast/groups.ts';
import { SECOND, Timer, type Clock } from '../clock.ts';
import type { LabelListeners } from './listeners.ts';

/** A label's groups may change once in two seconds, and 40 times at once. */
const CHANGE_COST = 2 * SECOND;
const BURST = 40 * CHANGE_COST;

interface History {
  groups: ReadonlySet<Mac>;
  /** The time by which its changes will have been within the rate. */
  paidUntil: number;
  /** What is advertised in place of its groups until then, once it has gone past the rate. */
  frozen: LabelListeners | undefined;
}

/** Keeps one pod's joins and leaves from making every node compute its trees many times a second. */
export class Damper {
  private readonly labels = new Map<DataLabel, History>();
  private readonly release: Timer;

  /** `released` is called when `damp` may have another answer. */
  constructor(
    private readonly clock: Clock,
    released: () => void,
  ) {
    this.release = new Timer(clock, released);
  }

  get damped(): DataLabel[] {
    return [...this.labels].flatMap(([label, { frozen }]) => (frozen ? label : []));
  }

  /** In a label that changes too often, routers are claimed, so that no new listener goes without. */
  damp(wanted: ReadonlyMap<DataLabel, LabelListeners>): Map<DataLabel, LabelListeners> {
    for (const label of this.labels.keys()) if (!wanted.has(label)) this.labels.delete(label);
    return new Map(Array.from(wanted, ([label, each]) => [label, this.note(label, each.groups) ?? each]));
  }

  private note(label: DataLabel, groups: ReadonlySet<Mac>): LabelListeners | undefined {
    const { now } = this.clock;
    const history = this.labels.get(label) ?? { groups, paidUntil: now, frozen: undefined };
    this.labels.set(label, history);
    if (groups.size !== history.groups.size || [...groups].some((mac) => !history.groups.has(mac))) {
      const owed = Math.max(history.paidUntil - now, 0) + CHANGE_COST;
      if (owed > BURST) history.frozen ??= { routers: byFamily(() => true), groups: history.groups };
      history.paidUntil = now + Math.min(owed, BURST);
    }
    history.groups = groups;
    if (history.paidUntil <= now) history.frozen = undefined;
    if (history.frozen) this.release.within(history.paidUntil - now);
    return history.frozen;
  }
}
