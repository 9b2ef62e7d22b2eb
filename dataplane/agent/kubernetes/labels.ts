import { isDeepStrictEqual } from 'node:util';
import type { Client } from '../../../crds/client/client.ts';
import { DATA_LABELS } from '../../../crds/client/kinds.ts';
import { Mirror } from '../../../crds/client/mirror.ts';
import { labelInForce } from '../../../crds/label-in-force.ts';
import type { Label } from '../../../crds/resources.ts';
import type { DataLabelObject } from '../../../crds/status.ts';
import { type DataLabel, formatLabel } from '../../wire/label.ts';

interface Seen {
  readonly uid: string;
  readonly created: string;
  /** Or why it is not in force. */
  readonly label: Label | string;
  /** `directory` is in the spec, so bridging the label does not change it. */
  readonly directoryGiven: boolean;
}

/** The cluster's labels that are in force. */
export class Labels {
  readonly mirror: Mirror<DataLabelObject, Seen>;
  /** By name, why each of the others is not. */
  unusable = new Map<string, string>();
  problems: string[] = [];
  private uids = new Map<string, string>();

  constructor(
    client: Client,
    public inForce: readonly Label[],
    changed: () => void,
  ) {
    this.mirror = new Mirror(client.of(DATA_LABELS), {
      project: (object) => {
        const { uid, creationTimestamp: created } = object.metadata;
        return {
          uid,
          created,
          label: labelInForce(object),
          directoryGiven: object.spec.directory !== undefined,
        };
      },
      // Most changes are to a count in the status.
      onChange: (_, after, before) => {
        if (!isDeepStrictEqual(after, before)) changed();
      },
      onList: changed,
    });
  }

  uidOf(name: string): string | undefined {
    return this.mirror.items.get(name)?.uid;
  }

  /** A label that exists is never taken from its pods, even if its spec or status becomes unusable. */
  refresh(bridged: ReadonlySet<string>): void {
    if (!this.mirror.synced) return;
    const before = new Map(this.inForce.map((label) => [label.name, label]));
    const byId = new Map<DataLabel, Label>();
    [this.unusable, this.problems] = [new Map<string, string>(), []];
    const oldestFirst = [...this.mirror.items].sort(
      ([a, first], [b, second]) => first.created.localeCompare(second.created) || (a < b ? -1 : 1),
    );
    for (const [name, seen] of oldestFirst) {
      const recreated = (this.uids.get(name) ?? seen.uid) !== seen.uid;
      const label = typeof seen.label !== 'string' ? seen.label : recreated ? undefined : before.get(name);
      const holder = label && byId.get(label.id);
      if (holder) {
        const why = `${formatLabel(holder.id)} already belongs to label "${holder.name}"`;
        this.unusable.set(name, why);
        this.problems.push(`label "${name}" is not used: ${why}`);
      } else if (label)
        byId.set(
          label.id,
          bridged.has(name) && !seen.directoryGiven ? { ...label, directory: 'Partial' } : label,
        );
      if (typeof seen.label !== 'string') continue;
      if (label) this.problems.push(`label "${name}": ${seen.label} (its last good settings are in force)`);
      else this.unusable.set(name, seen.label);
    }
    this.uids = new Map(oldestFirst.map(([name, { uid }]) => [name, uid]));
    this.inForce = [...byId.values()];
  }
}
