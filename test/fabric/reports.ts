// What a lab's agents say of themselves.
import { readFileSync } from 'node:fs';
import type { Lab } from '../../lab/lab.ts';

export function logOf(lab: Lab, node: string): Record<string, unknown>[] {
  const lines = readFileSync(lab.node(node).log, 'utf8').split('\n').slice(0, -1);
  return lines.map((line) => JSON.parse(line));
}

export function lostAdjacencies(lab: Lab, node: string): Record<string, unknown>[] {
  return logOf(lab, node).filter(
    ({ kind, from, to }) => kind === 'adjacency' && from === 'report' && to !== from,
  );
}

/** The neighbours through which one node sends to another. */
export async function nextHops(lab: Lab, from: string, to: string): Promise<string[]> {
  const route = (await lab.show(from, 'routes')).find(({ node }) => node === to);
  return (route?.nextHops ?? []).map(({ node, port }) => `${node} on ${port}`).sort();
}

export async function dropCounts(lab: Lab, node: string): Promise<Record<string, number>> {
  return Object.fromEntries((await lab.show(node, 'drops')).map(({ reason, count }) => [reason, count]));
}

/** As an operator would read it. */
export function statusText(lab: Lab, node: string): Promise<string> {
  return lab.run(node, ['trill', 'show', 'status']);
}

/** The command line of an agent that takes the place of the node's own. */
export function agentCommand(lab: Lab, node: string, ...options: string[]): string[] {
  const { config, state, socket } = lab.node(node);
  const places = ['--config', config, '--state', state, '--socket', socket];
  return ['trill', 'agent', '--node', node, ...places, '--uplink', 'up*', ...options];
}
