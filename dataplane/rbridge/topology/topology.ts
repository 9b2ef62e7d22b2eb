import type { Nickname } from '../../wire/ids.ts';
import type { ForwardingTree } from '../forwarding-state.ts';
import { TRAIT, type Graph } from './graph.ts';
import type { LocalLinks } from './local-link.ts';
import { nicknameHolders, type Holder } from './nicknames.ts';
import { Routes } from './routes.ts';
import { forwardingTree, placeBranches, type PortBranch } from './tree-forwarding.ts';
import { chooseTreeRoots, isFglSafe, treesUsedBy } from './tree-roots.ts';
import { Tree } from './trees.ts';

const HIGHEST_HOP_COUNT = 63;
/** Room for a detour that the ingress RBridge has not yet heard of (RFC 6325 §3.6). */
const SPARE_HOPS = 8;

/** All that one RBridge concludes from the link-state database. */
export interface Topology {
  readonly graph: Graph;
  readonly holders: ReadonlyMap<Nickname, Holder>;
  readonly routes: Routes;
  readonly trees: readonly DistributionTree[];
  readonly ingressRoots: readonly Nickname[];
  readonly hopCount: number;
  /** The smallest tested MTU among the links that data can reach. */
  readonly mtu: number | undefined;
  readonly fglInUse: boolean;
}

export interface DistributionTree {
  readonly root: Holder;
  readonly shape: Tree;
  readonly branches: readonly PortBranch[];
  readonly forwarding: ForwardingTree;
}

export function computeTopology(graph: Graph, links: LocalLinks): Topology {
  const holders = nicknameHolders(graph.vertices);
  const routes = new Routes(graph, links);
  const fglInUse = graph.traits.some((traits) => traits & TRAIT.hasFgl);

  const roots = chooseTreeRoots(holders, routes, fglInUse);
  const trees = roots.numbered.map((root, index): DistributionTree => {
    const shape = new Tree(graph, root.vertex, index + 1);
    const branches = placeBranches(graph, shape, links);
    return {
      root,
      shape,
      branches,
      forwarding: forwardingTree(root, shape, branches, { graph, roots, holders }),
    };
  });
  // FGL frames stay off trees whose root is not FGL-safe (RFC 7172 §5.1, C). VLAN frames go with them.
  const used = treesUsedBy(graph.self.node, roots);
  const ingress = fglInUse && used.some(isFglSafe) ? used.filter(isFglSafe) : used;

  let { farthest } = routes;
  for (const { shape, branches } of trees)
    for (const { members } of branches)
      farthest = members.reduce((most, member) => Math.max(most, shape.hopsTo(member)), farthest);
  return {
    graph,
    holders,
    routes,
    trees,
    ingressRoots: ingress.map(({ nickname }) => nickname),
    hopCount: Math.min(HIGHEST_HOP_COUNT, farthest + SPARE_HOPS),
    mtu: smallestLinkMtu(graph, routes),
    fglInUse,
  };
}

function smallestLinkMtu({ edges: { starts, mtus } }: Graph, { reached }: Routes): number | undefined {
  let smallest = Infinity;
  reached.forEach(({ index }) => {
    for (let edge = starts[index] ?? 0; edge < (starts[index + 1] ?? 0); edge++)
      smallest = Math.min(smallest, mtus[edge] || smallest);
  });
  return smallest < Infinity ? smallest : undefined;
}
