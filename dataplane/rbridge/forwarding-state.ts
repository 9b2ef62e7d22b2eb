// What the protocol core wants the data path to do. It is a whole picture, never a list of changes.
import type { Mac, Nickname, PortId, SystemId } from '../wire/ids.ts';
import type { DataLabel } from '../wire/label.ts';
import type { ByFamily } from '../wire/multicast/groups.ts';

/** The VLAN of frames that cross an uplink with no tag. Every other VLAN is tagged. */
export const UNTAGGED_VLAN = 1;

export interface ForwardingState {
  /** Absent until one is acquired. Without it the RBridge only switches locally and carries transit. */
  readonly nickname: Nickname | undefined;
  /** What an ingressed frame starts with: enough for any route or tree, with some to spare. */
  readonly hopCount: number;
  /** The ports that carry TRILL Data. */
  readonly ports: readonly ForwardingPort[];
  /** Equal-cost next hops to each other RBridge, never empty. */
  readonly routes: ReadonlyMap<Nickname, readonly NextHop[]>;
  readonly trees: readonly ForwardingTree[];
  /** Roots of the trees on which this RBridge ingresses multi-destination frames, one chosen per flow. */
  readonly ingressRoots: readonly Nickname[];
}

export interface ForwardingPort {
  readonly id: PortId;
  /** The Outer.VLAN of all TRILL Data on the link, sent and accepted. */
  readonly designatedVlan: number;
  /** False where a neighbour is not FGL-safe, so FGL frames must not leave here (RFC 7172 §5.1, A1). */
  readonly fglSafe: boolean;
  /** TRILL Data from any other Outer.MacSA is dropped (RFC 6325 §4.6.2, item 8). */
  readonly neighbors: readonly { readonly mac: Mac; readonly system: SystemId }[];
}

export interface NextHop {
  readonly port: PortId;
  readonly mac: Mac;
}

export interface ForwardingTree {
  readonly root: Nickname;
  /** By ingress nickname, the one way in for its frames on this tree (RFC 7780 §3.6.2). */
  readonly reversePaths: ReadonlyMap<Nickname, ReversePath>;
  /** The ports that a label's frames leave by. A frame skips the port that it arrived on. */
  readonly portsByLabel: ReadonlyMap<DataLabel, readonly PortId[]>;
  /** The ports for a label that `portsByLabel` lacks: branches that want too many labels to list. */
  readonly unprunedPorts: readonly PortId[];
  /** Where IP multicast goes. Without it, that is flooded like the rest. */
  readonly byGroup?: GroupPruning | undefined;
}

export interface GroupPruning {
  /** The streams and reports of any other label leave by the tree's `unprunedPorts` alone. */
  readonly labels: ReadonlyMap<DataLabel, MulticastPorts>;
  /** Labels that have too many groups to list, and so are taken to have routers on every branch. */
  readonly flooded: readonly DataLabel[];
}

export interface MulticastPorts {
  /** For reports, and for a group that `groups` lacks. */
  readonly routers: ByFamily<readonly PortId[]>;
  /** Each includes the routers' ports. */
  readonly groups: ReadonlyMap<Mac, readonly PortId[]>;
}

export interface ReversePath {
  readonly port: PortId;
  /** The previous hop. Any of its ports on the link may send (RFC 6325 §4.4.4). */
  readonly neighbor: SystemId;
  /** The arrival port is not skipped: a LAN with no pseudonode holds a second branch of the tree. */
  readonly reflect: boolean;
}
