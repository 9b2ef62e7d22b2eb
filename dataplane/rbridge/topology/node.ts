import type { IsisId, Nickname } from '../../wire/ids.ts';
import type { DataLabel } from '../../wire/label.ts';

/** What an RBridge or a pseudonode says of itself, gathered from all its LSP fragments. */
export interface CampusNode {
  readonly id: IsisId;
  readonly hostname: string | undefined;
  readonly overloaded: boolean;
  readonly fglSafe: boolean;
  /** originatingLSPBufferSize: its bid for the campus-wide Sz. */
  readonly bufferSize: number;
  readonly links: ReadonlyMap<IsisId, ReportedLink>;
  readonly nicknames: readonly NicknameClaim[];
  readonly trees: TreeWishes;
  readonly interests: readonly (LabelRange & { readonly esadi: boolean })[];
  readonly channelProtocols: readonly number[];
  readonly vlanGroups: readonly VlanGroup[];
}

export interface ReportedLink {
  readonly cost: number;
  /** The largest size that passed the MTU test, if the link was tested. */
  readonly mtu: number | undefined;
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

export interface VlanGroup {
  readonly primary: number;
  readonly secondaries: readonly number[];
}

export function isInterested(node: CampusNode, label: DataLabel): boolean {
  return node.interests.some(({ first, last }) => first <= label && label <= last);
}
