import type { IsisId, Mac, Nickname, SystemId } from '../../wire/ids.ts';
import type { DataLabel } from '../../wire/label.ts';
import type { ByFamily } from '../../wire/multicast/groups.ts';
import type { AdvertisedGroup } from '../multicast/listeners.ts';

/** What an RBridge or a pseudonode says of itself, gathered from all its LSP fragments. */
export interface CampusNode {
  readonly id: IsisId;
  readonly system: SystemId;
  readonly hostname: string | undefined;
  readonly overloaded: boolean;
  readonly fglSafe: boolean;
  /** By the Alert flag, and not only by the method of RFC 7455 Appendix A. */
  readonly oamCapable: boolean;
  /** originatingLSPBufferSize: its bid for the campus-wide Sz. */
  readonly bufferSize: number;
  readonly links: ReadonlyMap<IsisId, ReportedLink>;
  readonly nicknames: readonly NicknameClaim[];
  readonly trees: TreeWishes;
  readonly interests: readonly LabelInterest[];
  readonly groups: readonly AdvertisedGroup[];
  readonly channelProtocols: readonly number[];
  readonly vlanGroups: readonly VlanGroup[];
}

export interface ReportedLink {
  readonly cost: number;
  /** The largest size that passed the MTU test, if the link was tested. */
  readonly mtu: number | undefined;
  /** The RBridge at its far end, or the maker of that pseudonode, forwards with no agent. */
  readonly frozen?: boolean;
}

export interface NicknameClaim {
  readonly nickname: Nickname;
  readonly priority: number;
  readonly treeRootPriority: number;
}

/** RFC 6325 §4.2.4.4, item 4. */
export interface TreeWishes {
  readonly compute: number;
  readonly able: number;
  /** 0 means any. */
  readonly use: number;
  readonly roots: readonly Nickname[];
  readonly useRoots: readonly Nickname[];
}

/** Inclusive, and all VLANs or all FGLs. */
export interface LabelRange {
  readonly first: DataLabel;
  readonly last: DataLabel;
}

export interface LabelInterest extends LabelRange {
  readonly esadi: boolean;
  /** It has a multicast router, or does not snoop. */
  readonly routers: ByFamily<boolean>;
  /** How often one of its ports has ceased to be the Appointed Forwarder. */
  readonly lostCounter: number;
  readonly rootBridges: readonly Mac[];
}

export interface VlanGroup {
  readonly primary: number;
  readonly secondaries: readonly number[];
}

/** Of ranges that overlap, the latest by serial number arithmetic (RFC 7176 §2.3.6). Absent with no interest. */
export function lostCounterIn(node: CampusNode, label: DataLabel): number | undefined {
  let latest: number | undefined;
  for (const { first, last, lostCounter } of node.interests)
    if (first <= label && label <= last && (latest === undefined || ((lostCounter - latest) | 0) > 0))
      latest = lostCounter;
  return latest;
}
