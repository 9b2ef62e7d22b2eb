import type { Nickname } from '../../wire/ids.ts';
import type { Holder } from './nicknames.ts';
import type { CampusNode } from './node.ts';
import type { Routes } from './routes.ts';

export interface TreeRoots {
  /** Tree 1 first. */
  readonly numbered: readonly Holder[];
  /** The last of `numbered`, if it is there only because no other root is FGL-safe (RFC 7172 §4.5). */
  readonly addedForFgl: Holder | undefined;
}

function byRootPriority(a: Holder, b: Holder): number {
  return (
    b.treeRootPriority - a.treeRootPriority || b.vertex.index - a.vertex.index || b.nickname - a.nickname
  );
}

/** The trees that the whole campus computes (RFC 6325 §4.5), among the vertices that data can reach. */
export function chooseTreeRoots(
  holders: ReadonlyMap<Nickname, Holder>,
  dataReachable: Routes,
  fglInUse: boolean,
): TreeRoots {
  // RFC 7780 §2.2
  const eligible = (holder: Holder | undefined): holder is Holder =>
    holder !== undefined && dataReachable.has(holder.vertex) && !holder.vertex.node.overloaded;
  const ranked = [...holders.values()].filter(eligible).sort(byRootPriority);
  const [highest] = ranked;
  if (!highest) return { numbered: [], addedForFgl: undefined };

  const wishes = highest.vertex.node.trees;
  let count = wishes.compute;
  for (const { node, pseudonode } of dataReachable.reached)
    if (!pseudonode) count = Math.min(count, node.trees.able);

  const listed = wishes.roots.map((nickname) => holders.get(nickname)).filter(eligible);
  const willing = ranked.filter((holder) => holder.treeRootPriority > 0);
  count = Math.max(1, count);
  const chosen = [...new Set([...listed, ...willing.slice(0, count)])].slice(0, count);
  if (chosen.length === 0) chosen.push(highest);

  const addedForFgl = fglInUse && !chosen.some(isFglSafe) ? ranked.find(isFglSafe) : undefined;
  return { numbered: addedForFgl ? [...chosen, addedForFgl] : chosen, addedForFgl };
}

export function isFglSafe({ vertex }: Holder): boolean {
  return vertex.node.fglSafe;
}

/** The trees on which an RBridge may ingress frames (RFC 6325 §4.5.2, item 2; RFC 7780 §3.1). */
export function treesUsedBy(node: CampusNode, { numbered, addedForFgl }: TreeRoots): readonly Holder[] {
  const { use, useRoots } = node.trees;
  if (use === 0) return numbered;
  const listed = useRoots.flatMap((nickname) => numbered.filter((root) => root.nickname === nickname));
  const used = [...new Set([...listed, ...numbered.toSorted(byRootPriority)])].slice(0, use);
  return addedForFgl && node.fglSafe ? [...new Set([...used, addedForFgl])] : used;
}
