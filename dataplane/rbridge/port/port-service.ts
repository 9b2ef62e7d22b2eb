// What a LAN port and the Appointed Forwarder mechanism need of each other.
import type { Hello } from '../../wire/pdu.ts';
import type { PortDetails, Tlv, VlanFlags } from '../../wire/tlv/types.ts';
import type { Adjacency } from './adjacency.ts';

/** What one round of Hellos says of end-station service. */
export interface HelloRole
  extends Pick<VlanFlags, 'trunkPort' | 'vlanMapping'>, Pick<PortDetails, 'wholeClaims' | 'lastResort'> {
  /** The VLANs that the port is Appointed Forwarder for, as the LAN numbers them. */
  readonly claims: ReadonlySet<number>;
  /** Those to call on besides the Designated VLAN. */
  readonly announcedVlans: Iterable<number>;
  /** All the claims and all the appointments, which must share one Hello. */
  readonly appointments: readonly Tlv[];
  readonly enabledVlans: readonly Tlv[];
}

export const TRUNK_ROLE: HelloRole = {
  trunkPort: true,
  vlanMapping: false,
  claims: new Set(),
  announcedVlans: [],
  wholeClaims: true,
  lastResort: false,
  appointments: [],
  enabledVlans: [],
};

export interface PortService {
  /** In milliseconds. Absent while the port's own timers apply. */
  readonly holdingTime: number | undefined;
  readonly priorityBonus: number;
  /** The port is shutting down, and sends no more Hellos (RFC 8139 §6.3). */
  readonly muted: boolean;
  helloRole(): HelloRole;
  hellosSent(): void;
  /** The Hello has been through the adjacency's state machine and the DRB election. */
  heard(hello: Hello, from: Adjacency, vlan: number): void;
}
