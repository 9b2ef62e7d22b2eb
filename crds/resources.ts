import type { DataLabel } from '../dataplane/wire/label.ts';
import type { DataLabelSpec } from './data-label.ts';
import type { Keys } from './keys.ts';
import type { RBridgeSpec } from './rbridge.ts';

/** A DataLabel whose VLAN or FGL has been decided. */
export interface Label extends Omit<DataLabelSpec, 'vlan' | 'fgl'> {
  readonly name: string;
  readonly id: DataLabel;
}

/** Everything that an agent is configured with, whichever source it came from. */
export interface Resources {
  /** By name. No two have the same ID. */
  readonly labels: ReadonlyMap<string, Label>;
  /** By node name. */
  readonly rbridges: ReadonlyMap<string, RBridgeSpec>;
  /** Undefined when control traffic is not authenticated. */
  readonly keys: Keys | undefined;
}

export const NO_RESOURCES: Resources = { labels: new Map(), rbridges: new Map(), keys: undefined };
