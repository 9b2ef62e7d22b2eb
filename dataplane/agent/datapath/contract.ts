// What goes into and comes out of `Datapath`.
import type { Mac, Nickname, PortId } from '../../wire/ids.ts';
import type { DataLabel } from '../../wire/label.ts';

export type AttachMode = 'tcx' | 'clsact';

export interface DatapathOptions {
  /** Maps and links are pinned in its folder `bpf`. */
  readonly stateDir: string;
  /** For all interfaces. By default uplinks get tcx if the kernel has it, and pods the quicker clsact. */
  readonly attach?: AttachMode | undefined;
  /** Gets each IS-IS frame from an uplink, whole, with any outer VLAN tag in line. */
  readonly onControlFrame: (port: PortId, frame: Buffer) => void;
}

export interface Uplink {
  readonly port: PortId;
  readonly ifindex: number;
  readonly name: string;
  readonly mac: Mac;
  readonly mtu: number;
  /** As netlink names it: `veth`, `vxlan`, or nothing for a physical NIC. */
  readonly kind: string | undefined;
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
}

export interface Station {
  /** For a remote station in a VLAN group, the group's primary VLAN. */
  readonly label: DataLabel;
  readonly mac: Mac;
  /** Set for a station behind another RBridge. */
  readonly nickname: Nickname | undefined;
  /** Set for a station behind one of our endpoints. */
  readonly ifindex: number | undefined;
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
