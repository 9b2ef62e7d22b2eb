import { compareIds, type Nickname, type PortId } from '../../wire/ids.ts';
import type { DataLabel } from '../../wire/label.ts';
import type { ForwardingTree, ReversePath } from '../forwarding-state.ts';
import { GROUP_LIMITS } from '../multicast/limits.ts';
import { pruneByGroup } from '../multicast/pruning.ts';
import { hasTrait, type Graph, type Vertex } from './graph.ts';
import type { LocalLinks } from './local-link.ts';
import type { Holder } from './nicknames.ts';
import { adding, type Ports } from './port-lists.ts';
import { treesUsedBy, type TreeRoots } from './tree-roots.ts';
import type { Branch, Tree } from './trees.ts';
import type { Want } from './wants.ts';

/** A branch that wants more labels than this gets them all: pruning is optional (RFC 7172 §4.2.2). */
const MOST_PRUNED_LABELS = 8192;

export interface PortBranch extends Branch {
  readonly port: PortId;
  /** What its members want, without repeats. */
  readonly wants: readonly Want[];
  /** Absent when the branch is not pruned. */
  readonly labels: ReadonlySet<DataLabel> | undefined;
}

/** Gives each branch its one port, and the labels to which it is pruned (RFC 6325 §4.5.2 and §4.5.3). */
export function placeBranches(graph: Graph, { branches }: Tree, links: LocalLinks): PortBranch[] {
  /** For each want, the last branch to have it, counted from 1. */
  const seenOn = new Int32Array(graph.wants.length);
  return branches.flatMap(({ neighbor, towardRoot, members }, place) => {
    const [link] = (links.get(neighbor.node.id) ?? []).toSorted(
      (a, b) => compareIds(b.preference, a.preference) || a.port - b.port,
    );
    if (!link) return [];
    const wants = distinctWants(graph, members, seenOn, place + 1);
    return [{ neighbor, towardRoot, members, port: link.port, wants, labels: labelsIn(wants) }];
  });
}

function distinctWants(
  { wants }: Graph,
  members: readonly Vertex[],
  seenOn: Int32Array,
  branch: number,
): Want[] {
  const distinct: Want[] = [];
  for (let member = 0; member < members.length; member++) {
    const numbers = members[member]?.wants ?? [];
    for (let at = 0; at < numbers.length; at++) {
      const number = numbers[at] ?? 0;
      const want = seenOn[number] !== branch && wants[number];
      if (want) distinct.push(want);
      seenOn[number] = branch;
    }
  }
  return distinct;
}

function labelsIn(wants: readonly Want[]): Set<DataLabel> | undefined {
  const labels = new Set<DataLabel>();
  for (const want of wants) {
    if ('mac' in want) continue;
    for (let label = want.first; label <= want.last; label++)
      if (labels.add(label).size > MOST_PRUNED_LABELS) return undefined;
  }
  return labels;
}

/** What all the trees of one computation share. */
export interface Forest {
  readonly graph: Graph;
  readonly roots: TreeRoots;
  readonly holders: ReadonlyMap<Nickname, Holder>;
}

export function forwardingTree(
  root: Holder,
  tree: Tree,
  branches: readonly PortBranch[],
  forest: Forest,
): ForwardingTree {
  const unprunedPorts = [...new Set(branches.filter(({ labels }) => !labels).map(({ port }) => port))];
  const portsByLabel = new Map<DataLabel, Ports>();
  for (const { port, labels } of branches) {
    const withPort = adding(port);
    labels?.forEach((label) => portsByLabel.set(label, withPort(portsByLabel.get(label) ?? unprunedPorts)));
  }
  const budget = Math.floor(GROUP_LIMITS.trees / forest.roots.numbered.length);
  const byGroup = pruneByGroup(branches, { portsByLabel, unprunedPorts }, budget);
  const reversePaths = reversePathsOn(root, tree, branches, forest);
  return { root: root.nickname, reversePaths, portsByLabel, unprunedPorts, byGroup };
}

function reversePathsOn(
  root: Holder,
  tree: Tree,
  branches: readonly PortBranch[],
  { graph, roots, holders }: Forest,
): Map<Nickname, ReversePath> {
  /** By index. A member shares that of its previous hop, which comes before it. */
  const paths = graph.vertices.map((): ReversePath | undefined => undefined);
  for (const branch of branches) {
    const { port } = branch;
    const reflect = branches.some((other) => other !== branch && other.port === port);
    branch.members.forEach((member) => {
      const previousHop = tree.previousHopOf(member);
      paths[member.index] = paths[previousHop.index] ?? { port, neighbor: previousHop.node.system, reflect };
    });
  }
  const reversePaths = new Map<Nickname, ReversePath>();
  holders.forEach(({ vertex }, nickname) => {
    const path = paths[vertex.index];
    const choosy = hasTrait(graph, vertex.index, 'usesSomeTrees');
    if (path && (!choosy || treesUsedBy(vertex.node, roots).includes(root))) reversePaths.set(nickname, path);
  });
  return reversePaths;
}
