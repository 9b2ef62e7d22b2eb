// What goes into and comes out of `Datapath`.
import type { DropReason } from '../../bpf/drop-reasons.ts';
import type { ReplyKind } from '../../bpf/layout.ts';
import type { Mac, Nickname, PortId } from '../../wire/ids.ts';
import type { DataLabel } from '../../wire/label.ts';
import type { Glance, OnRepair } from './finding.ts';

export type AttachMode = 'tcx' | 'clsact';

/** `auto` uses XDP where a driver has it, and spreads flows over CPUs under heavy load. `eager` spreads sooner, and `unspread` never. */
export type XdpMode = 'auto' | 'eager' | 'unspread' | 'off';

export interface DatapathOptions {
  /** Maps and links are pinned in its folder `bpf`. */
  readonly stateDir: string;
  /** For all interfaces. By default uplinks get tcx if the kernel has it, and pods the quicker clsact. */
  readonly attach?: AttachMode | undefined;
  readonly xdp?: XdpMode | undefined;
  /**
   * Gets each IS-IS frame from an uplink, and each TRILL Data frame for this RBridge whose inner destination
   * is All-Egress-RBridges. OAM messages come if they are for this RBridge or on their last hop.
   * A service port adds BPDUs, and one-hop RBridge Channel messages from any sender.
   * They come whole, with any outer VLAN tag in line.
   */
  readonly onControlFrame: (port: PortId, frame: Buffer) => void;
  /**
   * Whether a station that the directory places on another RBridge may be a host on a bridged LAN, and not a
   * pod. Nothing is sent to a LAN in its name.
   */
  readonly mayBeOnLan?: ((label: DataLabel, mac: Mac) => boolean) | undefined;
  /** Hears of what was found broken and put right in passing, outside the `checks`. */
  readonly onRepair?: OnRepair | undefined;
}

export interface Uplink {
  readonly port: PortId;
  readonly ifindex: number;
  readonly name: string;
  readonly mac: Mac;
  readonly mtu: number;
  /** As netlink names it: `veth`, `vxlan`, or nothing for a physical NIC. */
  readonly kind: string | undefined;
  /** It only bridges a LAN. */
  readonly access?: boolean | undefined;
}

export interface Endpoint {
  /** The host's side of the pod's veth. */
  readonly ifindex: number;
  readonly label: DataLabel;
  readonly mac: Mac;
  /** Without prefix lengths. With none, the source check holds the pod to its MAC alone. */
  readonly ips: readonly string[];
  readonly sourceCheck: boolean;
  readonly mtu: number;
  /**
   * The port is not itself an end of the pod's veth, but a device on top of one. Frames for the pod are then
   * transmitted on it, and pass the qdiscs below, where they would otherwise go straight into the pod.
   */
  readonly shaped?: boolean | undefined;
}

/** The host's own veth pair in a routed label. */
export interface HostAttachment {
  /** The end that has the node's addresses. */
  readonly device: number;
  /** The other end, which is attached like a pod's. */
  readonly port: number;
  readonly mac: Mac;
  readonly mtu: number;
}

export interface RoutedLabel {
  readonly label: DataLabel;
  /** Every other routed label reaches it. */
  readonly shared: boolean;
  /** The anycast gateway's. */
  readonly mac: Mac;
  /** At most one of each family. The two addresses have no prefix length. */
  readonly subnets: readonly { prefix: string; gateway: string; node: string | undefined }[];
  /** Undefined while this node's gateway is not up. Packets for the label are then dropped. */
  readonly host: HostAttachment | undefined;
}

export interface Station {
  /** For a remote station in a VLAN group, the group's primary VLAN. */
  readonly label: DataLabel;
  readonly mac: Mac;
  /** Set for a station behind another RBridge. */
  readonly nickname: Nickname | undefined;
  /** Set for a station behind one of our endpoints or service ports. */
  readonly ifindex: number | undefined;
  /** Set for a station on a LAN. */
  readonly vlan?: number;
  /** Only an inhibited port has heard it, perhaps by way of another forwarder. */
  readonly unconfirmed?: boolean;
  readonly confidence: number;
  /** False for an attached pod's own address. */
  readonly learned: boolean;
  /** Since its last frame. 0 unless learned. */
  readonly ageSeconds: number;
}

export interface DropCount {
  readonly name: string;
  readonly explanation: string;
  readonly count: number;
}

export interface DroppedFrame {
  readonly reason: DropReason;
  /** The interface whose program dropped it: an uplink, or the host's side of a pod's veth. */
  readonly ifindex: number;
  readonly length: number;
  /** Its first bytes, as it was by then: native, or with TRILL's headers. */
  readonly head: Buffer;
}

/** What this node's pods and LANs have sent into a label, and been given from it. */
export type LabelTraffic = Record<'sent' | 'received', { readonly frames: number; readonly bytes: number }>;

/** Where the directory says that a station is. */
export type Place =
  | { readonly kind: 'remote'; readonly nickname: Nickname }
  /** Behind a pod's interface, or on the LAN of a service port. */
  | { readonly kind: 'endpoint'; readonly ifindex: number }
  /** On this RBridge, behind whichever endpoint or service port it is heard on. */
  | { readonly kind: 'any-port' }
  /** On this RBridge, behind a named port that is not present. Frames to and from it are dropped. */
  | { readonly kind: 'absent-port' };

export interface DirectoryStation {
  readonly place: Place;
  /** 0 to 255. */
  readonly confidence: number;
  /** The answer to a RARP request for its MAC. */
  readonly ipv4?: string | undefined;
}

export interface DirectoryBinding {
  readonly mac: Mac;
  /** 0 to 255. */
  readonly confidence: number;
}

/**
 * The directory that the kernel forwards and answers by. It outlives the agent, completeness included.
 * A write that throws has changed nothing, and deleting what is not there succeeds.
 */
export interface KernelDirectory {
  setStation(label: DataLabel, mac: Mac, station: DirectoryStation): void;
  deleteStation(label: DataLabel, mac: Mac): void;
  getStation(label: DataLabel, mac: Mac): DirectoryStation | undefined;
  /** Read from the kernel in batches. Entries may be set and deleted along the way. */
  stationKeys(): Iterable<{ readonly label: DataLabel; readonly mac: Mac }>;
  /** The same with their values, each as old as its batch. */
  stations(): Iterable<readonly [DataLabel, Mac, DirectoryStation]>;

  /** `ip` is IPv4, or IPv6 in hex groups, with no prefix length. */
  setBinding(label: DataLabel, ip: string, binding: DirectoryBinding): void;
  deleteBinding(label: DataLabel, ip: string): void;
  getBinding(label: DataLabel, ip: string): DirectoryBinding | undefined;
  /** As `stationKeys`, with IPv6 addresses in the form of RFC 5952. */
  bindingKeys(): Iterable<{ readonly label: DataLabel; readonly ip: string }>;
  bindings(): Iterable<readonly [DataLabel, string, DirectoryBinding]>;

  /** Whether anything else has written to the table. A large one is read only at every few calls. */
  glanceAt(table: 'stations' | 'bindings'): Promise<Glance>;

  /** The whole set of labels in which what the directory lacks does not exist. */
  setComplete(labels: ReadonlySet<DataLabel>): void;
  completeLabels(): Set<DataLabel>;
}

/** How many requests the kernel has answered from the directory, by kind. */
export type ReplyCounts = Record<ReplyKind, number>;
