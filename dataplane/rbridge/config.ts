import type { Key } from '../wire/authentication.ts';
import type { Mac, Nickname, PortId } from '../wire/ids.ts';
import type { ServiceConfig } from './forwarder/service.ts';
import type { TreeWishes, VlanGroup } from './topology/node.ts';

/** The least that Sz can be, and the most that a Hello or an LSP number zero can (RFC 6325 §4.3.1). */
export const SMALLEST_LINK_MTU = 1470;

/** RFC 6325 §5.1 and §5.2. */
export interface RBridgeConfig {
  readonly hostname: string;
  readonly nickname?: Nickname | undefined;
  /** The low seven bits of the priority to hold a nickname. */
  readonly nicknamePriority: number;
  readonly treeRootPriority: number;
  readonly overload: boolean;
  readonly trees: Omit<TreeWishes, 'able'>;
  /** originatingLSPBufferSize. */
  readonly minLinkMtu: number;
  readonly vlanGroups: readonly VlanGroup[];
  readonly keys?: KeyRing | undefined;
}

export interface KeyRing {
  readonly signing: Key;
  /** The signing key is among them. */
  readonly accepted: readonly Key[];
}

export function sameKey(a: Key | undefined, b: Key | undefined): boolean {
  return a && b ? a.id === b.id && Buffer.compare(a.secret, b.secret) === 0 : a === b;
}

/** RFC 6325 §5.3, and what the link itself says. */
export interface PortConfig {
  /** 1 to 255, since it also numbers the link's pseudonode. */
  readonly id: PortId;
  readonly name: string;
  readonly mac: Mac;
  readonly mtu: number;
  readonly up: boolean;
  readonly cost: number;
  readonly pointToPoint: boolean;
  readonly drbPriority: number;
  /** The Desired Designated VLAN. */
  readonly designatedVlan: number;
  /** The other VLANs that are enabled on the port. */
  readonly vlans: readonly number[];
  readonly helloIntervalSeconds: number;
  readonly holdingTimeSeconds: number;
  /** Absent where BFD is off. */
  readonly bfd?: BfdConfig | undefined;
  /** Whether links that keep failing are avoided for a while. */
  readonly flapDamping?: boolean;
  /** Absent on a trunk port. */
  readonly service?: ServiceConfig | undefined;
}

/** A link has failed when no Echo has come back for `multiplier` intervals, which are in milliseconds. */
export interface BfdConfig {
  readonly interval: number;
  readonly multiplier: number;
}

/** RFC 6325 §4.9.1 lets point-to-point override it. */
export function isAccess({ service, pointToPoint }: PortConfig): boolean {
  return !pointToPoint && (service?.access ?? false);
}

/** Any other change of configuration keeps the port's adjacencies. */
export function isSamePort(a: PortConfig, b: PortConfig): boolean {
  return a.id === b.id && a.mac === b.mac && a.pointToPoint === b.pointToPoint && isAccess(a) === isAccess(b);
}

export const HIGHEST_COST = 2 ** 24 - 2;

/** RFC 6325 §4.2.4.4, item 1. */
export function costOfSpeed(megabitsPerSecond: number): number {
  return Math.max(1, Math.min(HIGHEST_COST, Math.floor(20_000_000 / megabitsPerSecond)));
}
