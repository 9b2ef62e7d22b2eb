import type { Mac, Nickname, SystemId } from '../../wire/ids.ts';
import type { DataLabel } from '../../wire/label.ts';
import type { Scope } from '../flooding/scope.ts';
import type { Neighbor } from '../port/adjacency.ts';
import type { CampusNode } from '../topology/node.ts';
import type { NativeDataPath, ServiceEvent } from './service.ts';

/** What the Appointed Forwarder mechanism needs of its RBridge. */
export interface ForwarderHost extends Pick<Scope, 'clock' | 'system' | 'signingKey'> {
  readonly native: NativeDataPath;
  nickname(): Nickname;
  hostname(): string;
  overloaded(): boolean;
  /** It has a nickname, and routes by which to forward. */
  ready(): boolean;
  /** It reaches no other RBridge. */
  cutOff(): boolean;
  node(system: SystemId): CampusNode | undefined;
  /** The other RBridges that can be reached and whose LSPs list one of these root bridges. */
  witnesses(roots: readonly Mac[]): SystemId[];
  reachable(system: SystemId): boolean;
  isOwnPort(neighbor: Neighbor): boolean;
  /** A port has ceased to be the forwarder for the label. */
  lost(label: DataLabel): void;
  report(event: ServiceEvent): void;
  /** What the LSPs say of bridged labels has changed. */
  advertise(): void;
  /** Has the appointments and roles worked out again: now, or at the given time. */
  review(at?: number): void;
}
