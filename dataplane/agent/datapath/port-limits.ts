import { DEFAULT_PORT_LIMITS, type PortLimits } from '../../bpf/port-limits.ts';
import type { BpfObject } from '../../linux/bpf/object.ts';
import type { DataLabel } from '../../wire/label.ts';
import { Table } from './table.ts';

type Overrides = { readonly [Name in keyof PortLimits]?: number | undefined };

export interface LimitedLabel {
  readonly id: DataLabel;
  readonly podLimits?: Overrides | undefined;
  readonly lanLimits?: Overrides | undefined;
}

/** The labels whose ports are not held to the default limits. */
export class LabelLimits {
  readonly #table: Table<'label_limits'>;

  constructor(object: BpfObject) {
    this.#table = new Table(object, 'label_limits');
  }

  set(labels: Iterable<LimitedLabel>): void {
    this.#table.replaceAll(
      [...labels]
        .filter(({ podLimits, lanLimits }) => podLimits ?? lanLimits)
        .map(({ id, podLimits, lanLimits }) => [
          id,
          {
            pod: override(DEFAULT_PORT_LIMITS.pod, podLimits),
            lan: override(DEFAULT_PORT_LIMITS.lan, lanLimits),
          },
        ]),
    );
  }
}

function override(defaults: PortLimits, overrides: Overrides = {}): PortLimits {
  const given = Object.entries(overrides).filter(([, limit]) => limit !== undefined);
  return { ...defaults, ...Object.fromEntries(given) };
}
