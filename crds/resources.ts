import type { DataLabel } from '../dataplane/wire/label.ts';
import type { Appointment } from './appointment.ts';
import type { Completeness, DataLabelSpec } from './data-label.ts';
import type { InterfaceAddressSpec } from './interface-address.ts';
import type { Keys } from './keys.ts';
import type { RBridgeSpec } from './rbridge.ts';

/** A DataLabel whose ID and kind of directory have been decided. */
export interface Label extends Omit<DataLabelSpec, 'vlan' | 'fgl' | 'directory'> {
  readonly name: string;
  /** In Kubernetes. It tells the label from an earlier one of the same name. */
  readonly uid?: string;
  readonly id: DataLabel;
  readonly directory: Completeness;
  /** It is being deleted, and takes no new pods. */
  readonly terminating?: boolean;
}

/** Everything that an agent is configured with, whichever source it came from. */
export interface Resources {
  /** By name. No two have the same ID. */
  readonly labels: ReadonlyMap<string, Label>;
  /** By node name. */
  readonly rbridges: ReadonlyMap<string, RBridgeSpec>;
  /** By name. Each one's label exists. Across reloads, an entry of an unchanged file is the same object. */
  readonly interfaceAddresses: ReadonlyMap<string, InterfaceAddressSpec>;
  /** By name, the older first. */
  readonly appointments: ReadonlyMap<string, Appointment>;
  /**
   * By label name, the addresses that this node has claimed in routed labels, with no prefix lengths. For a
   * label that is not here, those of the node's RBridge apply.
   */
  readonly nodeAddresses: ReadonlyMap<string, readonly string[]>;
  /** Undefined when control traffic is not authenticated. */
  readonly keys: Keys | undefined;
}

export const NO_RESOURCES: Resources = {
  labels: new Map(),
  rbridges: new Map(),
  interfaceAddresses: new Map(),
  appointments: new Map(),
  nodeAddresses: new Map(),
  keys: undefined,
};
