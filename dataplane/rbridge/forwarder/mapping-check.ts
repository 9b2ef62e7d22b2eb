import type { SystemId } from '../../wire/ids.ts';
import { fglLabel } from '../../wire/label.ts';
import type { FglVlanPair } from '../../wire/tlv/types.ts';
import { SECOND, Timer, type Clock } from '../clock.ts';
import type { MappingMismatch, ServiceConfig } from './service.ts';

const NEVER_ALERT = 0xffff;
/** One wrong edit can make thousands. */
const MOST_PER_NEIGHBOR = 16;

/** Compares a port's FGL-VLAN mapping with its neighbours', and reports the differences that last (RFC 8139 §7). */
export class MappingCheck {
  private known = new Map<
    string,
    { readonly mismatch: MappingMismatch; readonly since: number; lasting: boolean }
  >();
  private patience = Infinity;
  private readonly timer: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly alert: (mismatch: MappingMismatch) => void,
  ) {
    this.timer = new Timer(clock, () => this.alertDue());
  }

  get lasting(): MappingMismatch[] {
    return [...this.known.values()].filter(({ lasting }) => lasting).map(({ mismatch }) => mismatch);
  }

  compare(config: ServiceConfig | undefined, neighbors: ReadonlyMap<SystemId, readonly FglVlanPair[]>): void {
    const seconds = config?.mismatchAlertSeconds;
    const found = config && seconds !== NEVER_ALERT ? mismatches(config, neighbors) : [];
    this.patience = seconds === undefined ? (config?.holdingTime ?? Infinity) : seconds * SECOND;
    this.known = new Map(
      found.map((mismatch) => {
        const key = JSON.stringify(mismatch);
        return [key, this.known.get(key) ?? { mismatch, since: this.clock.now, lasting: false }];
      }),
    );
    this.alertDue();
  }

  private alertDue(): void {
    this.timer.stop();
    for (const entry of this.known.values()) {
      const left = entry.since + this.patience - this.clock.now;
      if (entry.lasting) continue;
      entry.lasting = left <= 0;
      if (entry.lasting) this.alert(entry.mismatch);
      else this.timer.within(left);
    }
  }
}

function mismatches(
  { vlans }: ServiceConfig,
  neighbors: ReadonlyMap<SystemId, readonly FglVlanPair[]>,
): MappingMismatch[] {
  if (neighbors.size === 0) return [];
  const byVlan = new Map(vlans.map((each) => [each.vlan, each]));
  const byLabel = new Map(vlans.map((each) => [each.label, each]));
  return [...neighbors].flatMap(([neighbor, pairs]) =>
    pairs
      .flatMap(({ vlan, fgl }) => {
        const label = fglLabel(fgl);
        return [byVlan.get(vlan), byLabel.get(label)].flatMap((ours) =>
          ours && (ours.vlan !== vlan || ours.label !== label)
            ? [{ neighbor, ours: { vlan: ours.vlan, label: ours.label }, theirs: { vlan, label } }]
            : [],
        );
      })
      .slice(0, MOST_PER_NEIGHBOR),
  );
}
