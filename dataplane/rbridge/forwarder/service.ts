// End-station service on a port (RFC 8139): how it is configured, and what it asks of the data path.
import type { Mac, Nickname, PortId, SystemId } from '../../wire/ids.ts';
import type { DataLabel } from '../../wire/label.ts';

export interface ServiceConfig {
  /** What the admin calls the LAN. */
  readonly lan: string;
  /** The port carries no TRILL Data (RFC 6325 §4.9.1). */
  readonly access: boolean;
  readonly vlans: readonly BridgedVlan[];
  /** The VLAN of the LAN's untagged frames. VLAN 1 is in `vlans` only if it is this one. */
  readonly untaggedVlan: number;
  /** In milliseconds. It replaces the port's own Holding Time and Hello interval. */
  readonly holdingTime: number;
  /** 0 to 30 (§3, item 6). */
  readonly rootChangeInhibitionSeconds: number;
  /** Hellos go on the Designated VLAN alone, if every neighbour supports that (§4). */
  readonly helloReduction: boolean;
  /** PShutdownRepeat, and PShutdownDelay in milliseconds (§6.6). */
  readonly shutdownRepeat: number;
  readonly shutdownDelay: number;
  /** How long a mapping may differ from a neighbour's unreported: by default a Holding Time, and 65535 for ever (§7). */
  readonly mismatchAlertSeconds?: number | undefined;
}

export interface BridgedVlan {
  readonly vlan: number;
  readonly label: DataLabel;
  /** Hostnames, the most preferred first. */
  readonly forwarders: readonly string[];
}

/** An inhibited forwarder learns addresses, and does nothing else with native frames (§3.1). */
export type VlanRole = 'forwarding' | 'inhibited' | 'standby';

export interface NativePort {
  readonly id: PortId;
  readonly untaggedVlan: number;
  /** Every bridged VLAN of the port. */
  readonly vlans: ReadonlyMap<number, { readonly label: DataLabel; readonly role: VlanRole }>;
}

export interface NativeDataPath {
  /** Takes every port that offers end-station service. Once it returns true, nothing else is being forwarded. */
  setNativePorts(ports: readonly NativePort[]): boolean;
  /** The port may forward until this time on the core's clock, and must stop by itself then. False if not taken. */
  permit(port: PortId, until: number): boolean;
  /** These VLANs have begun to flow through the port, so the LAN's switches must relearn the stations behind it. */
  relearn(port: PortId, vlans: readonly number[]): void;
}

export type InhibitionCause = 'drb' | 'root-bridge' | 'vlan' | 'takeover';

export interface Inhibited {
  readonly cause: InhibitionCause;
  /** Milliseconds. */
  readonly remaining: number;
  /** For `vlan`: who else claims to forward it. Absent when the VLAN has just been enabled. */
  readonly claimant?: SystemId | undefined;
}

/** One port's view of its LAN. */
export interface ServiceStatus {
  readonly lan: string;
  readonly port: string;
  readonly access: boolean;
  /** It listens for a Holding Time, and until the fabric is known, before it offers to forward. */
  readonly state: 'down' | 'listening' | 'serving' | 'leaving';
  readonly drb: SystemId | undefined;
  readonly rootBridge: { readonly priority: number; readonly mac: Mac } | undefined;
  readonly vlans: readonly {
    readonly vlan: number;
    readonly label: DataLabel;
    readonly forwarder: SystemId | undefined;
    readonly role: VlanRole;
    /** The timers that hold this VLAN back on this port, whether or not it is the forwarder. */
    readonly inhibited: readonly Inhibited[];
  }[];
  /** Sets of VLANs that something in the LAN maps to each other (§2.5). */
  readonly mappedVlans: readonly (readonly number[])[];
  /** Those that have lasted (§7). */
  readonly mismatches: readonly MappingMismatch[];
}

export interface MappingMismatch {
  readonly neighbor: SystemId;
  readonly ours: { readonly vlan: number; readonly label: DataLabel };
  readonly theirs: { readonly vlan: number; readonly label: DataLabel };
}

export type ServiceEvent =
  | {
      readonly kind: 'forwarder';
      readonly port: string;
      readonly role: VlanRole;
      readonly vlans: readonly number[];
    }
  | { readonly kind: 'root-bridge'; readonly port: string; readonly root: Mac; readonly inhibited: boolean }
  | { readonly kind: 'vlan-mapping'; readonly port: string; readonly sent: number; readonly arrived: number }
  | ({ readonly kind: 'mapping-mismatch'; readonly port: string } & MappingMismatch)
  | { readonly kind: 'port-shutdown'; readonly port: string; readonly from: Nickname };
