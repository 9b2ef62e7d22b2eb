// What an Address Flush message means: the cross product of three sets (RFC 8383 §2.2).

import { isUsableNickname, type Mac, type Nickname } from '../ids.ts';
import { formatLabel, labelNumber, type DataLabel } from '../label.ts';
import { covers, mergeBlocks, type Block } from './blocks.ts';

export interface Flush {
  /** Whose addresses. None stands for the message's ingress nickname. */
  readonly nicknames: readonly Nickname[];
  /** Each block is all VLANs or all FGLs. */
  readonly labels: 'all' | readonly Block<DataLabel>[];
  readonly macs: 'all' | readonly Block<Mac>[];
}

/** Whether an address, learned behind that nickname, is to be forgotten. */
export type FlushMatcher = (nickname: Nickname, label: DataLabel, mac: Mac) => boolean;

export const FLUSH_TLV = {
  vlanBlocks: 1,
  vlanBitmap: 2,
  fglBlocks: 3,
  fglList: 4,
  fglBitmap: 5,
  allLabels: 6,
  macList: 7,
  macBlocks: 8,
} as const;

/** A list of nothing but reserved nicknames flushes nothing: it does not fall back to the ingress. */
export function flushedNicknames({ nicknames }: Flush, ingress: Nickname): Set<Nickname> {
  return new Set((nicknames.length > 0 ? nicknames : [ingress]).filter(isUsableNickname));
}

export function flushMatcher(flush: Flush, ingress: Nickname): FlushMatcher {
  const nicknames = flushedNicknames(flush, ingress);
  const hasLabel = membership(flush.labels);
  const hasMac = membership(flush.macs);
  return (nickname, label, mac) => nicknames.has(nickname) && hasLabel(label) && hasMac(mac);
}

function membership<Member extends DataLabel | Mac>(
  set: 'all' | readonly Block<Member>[],
): (member: Member) => boolean {
  if (set === 'all') return () => true;
  const blocks = mergeBlocks(set);
  return (member) => covers(blocks, member);
}

/** As `vlan 10-20` or `fgl 5000`. */
export function formatLabels(labels: Flush['labels']): 'all' | string[] {
  if (labels === 'all') return labels;
  return labels.map(
    ({ first, last }) => formatLabel(first) + (first === last ? '' : `-${labelNumber(last)}`),
  );
}

export function formatMacs(macs: Flush['macs']): 'all' | string[] {
  return macs === 'all' ? macs : macs.map(({ first, last }) => (first === last ? first : `${first}-${last}`));
}
