import type { Nickname } from '../../wire/ids.ts';
import type { DataLabel } from '../../wire/label.ts';
import type { Holder } from './nicknames.ts';
import { lostCounterIn, type CampusNode } from './node.ts';

/**
 * Which learned addresses a change of topology has outdated: those behind a nickname that has changed hands
 * or gone, and those in a label that their RBridge has left or has lost a LAN of (RFC 6325 §4.8.3). Absent when there are none.
 */
export function staleStations(
  before: ReadonlyMap<Nickname, Holder>,
  after: ReadonlyMap<Nickname, Holder>,
): ((nickname: Nickname, label: DataLabel) => boolean) | undefined {
  const shrunk = new Map<Nickname, CampusNode | undefined>();
  before.forEach(({ vertex }, nickname) => {
    const node = after.get(nickname)?.vertex.node;
    if (node === vertex.node) return;
    if (node?.id !== vertex.node.id) shrunk.set(nickname, undefined);
    else if (!keepsInterests(vertex.node, node)) shrunk.set(nickname, node);
  });
  if (shrunk.size === 0) return undefined;
  return (nickname, label) => {
    const node = shrunk.get(nickname);
    if (!node) return shrunk.has(nickname);
    const [now, then] = [node, before.get(nickname)?.vertex.node].map(
      (each) => each && lostCounterIn(each, label),
    );
    return now === undefined || now !== (then ?? now);
  };
}

function keepsInterests(before: CampusNode, after: CampusNode): boolean {
  return before.interests.every((old) => {
    const overlapping = after.interests.filter((r) => r.first <= old.last && old.first <= r.last);
    return (
      overlapping.some((r) => r.first <= old.first && old.last <= r.last) &&
      overlapping.every((r) => r.lostCounter === old.lostCounter)
    );
  });
}
