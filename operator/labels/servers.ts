// Which nodes are a label's Push Directory servers.
import { createHash } from 'node:crypto';
import type { NodeFacts, RBridgeFacts } from '../facts.ts';
import { silentAgents } from '../rbridges/silence.ts';
import { byText } from '../seniority.ts';

const SERVERS_PER_LABEL = 2;

/** The nodes that can serve: Ready, with an agent that is ready, is not drained and is still heard. */
export function fitServers(
  nodes: ReadonlyMap<string, NodeFacts>,
  rbridges: ReadonlyMap<string, RBridgeFacts>,
): Set<string> {
  return new Set(
    [...liveAgents(nodes, rbridges)].filter(([, { overload }]) => !overload).map(([name]) => name),
  );
}

/** The RBridges whose Node is Ready, and whose agent is ready and is still heard. */
export function liveAgents(
  nodes: ReadonlyMap<string, NodeFacts>,
  rbridges: ReadonlyMap<string, RBridgeFacts>,
): Map<string, RBridgeFacts> {
  const silent = silentAgents(nodes, rbridges);
  return new Map(
    [...rbridges].filter(([name, { ready }]) => ready && nodes.get(name)?.ready && !silent.has(name)),
  );
}

export interface ServerChoice {
  readonly label: string;
  readonly current: readonly string[];
  readonly fit: ReadonlySet<string>;
  readonly exists: (node: string) => boolean;
  /** How many labels a node serves. */
  readonly load: (node: string) => number;
}

/** A fit server is never moved, and one that failed is kept until another can take its place. */
export function chooseServers({ label, current, fit, exists, load }: ServerChoice): string[] {
  const kept = current.filter((node) => fit.has(node));
  if (kept.length >= SERVERS_PER_LABEL) return kept.slice(0, SERVERS_PER_LABEL);
  // The hash spreads labels that are decided together, and so see the same loads.
  const lot = (node: string): string => createHash('sha256').update(`${label}/${node}`).digest('hex');
  const fresh = [...fit]
    .filter((node) => !kept.includes(node))
    .map((node) => ({ node, load: load(node), lot: lot(node) }))
    .sort((a, b) => a.load - b.load || byText(a.lot, b.lot))
    .map(({ node }) => node);
  const failed = current.filter((node) => !fit.has(node) && exists(node));
  const chosen = [...kept, ...fresh, ...failed].slice(0, SERVERS_PER_LABEL);
  const same = chosen.length === current.length && chosen.every((node) => current.includes(node));
  return same ? [...current] : chosen;
}
