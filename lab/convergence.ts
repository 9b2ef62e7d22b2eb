import { setTimeout as pause } from 'node:timers/promises';
import { show } from '../dataplane/agent/api-client.ts';
import { logTail, runningAgent } from './agents.ts';
import type { Layout } from './layout.ts';
import { carriersIn } from './network.ts';
import { type Report, shortfalls, type Survey } from './shortfalls.ts';
import type { LabSpec } from './spec.ts';
import { wiresOf } from './wiring.ts';

const DEFAULT_TIMEOUT_MS = 60_000;
const POLL_MS = 50;

export interface WaitOptions {
  /** For each wait on the fabric. One minute by default. */
  readonly timeoutMs?: number;
  readonly signal?: AbortSignal;
  /** The pause between two rounds of asking every agent. */
  readonly pollMs?: number;
}

/** Waits until the fabric forwards. The agents of `nodes` must stay alive, and the others are left out. */
export async function converge(
  layout: Layout,
  spec: LabSpec,
  nodes: readonly string[],
  { timeoutMs = DEFAULT_TIMEOUT_MS, pollMs = POLL_MS, signal }: WaitOptions,
): Promise<void> {
  const deadline = performance.now() + timeoutMs;
  const carriers = new Map<string, Map<string, boolean>>();
  for (const node of spec.nodes) carriers.set(node, await carriersIn(layout.namespace(node)));
  const hasCarrier: Survey['hasCarrier'] = ({ node, name }) => carriers.get(node)?.get(name) ?? false;
  const wires = wiresOf(spec);

  let laggard = nodes.at(-1);

  // Nodes answer at different moments, so one clean round could straddle a change.
  for (let cleanRounds = 0; ; await pause(cleanRounds > 0 ? POLL_MS : pollMs)) {
    signal?.throwIfAborted();
    const dead = nodes.find((node) => !runningAgent(layout, node));
    if (dead !== undefined)
      throw new Error(`the agent of node "${dead}" has exited\n${logTail(layout, dead)}`);
    // Answering takes CPU time, which many agents on one machine are short of. One that is not done stands for all.
    if (laggard !== undefined && performance.now() < deadline && !(await isSettled(layout, laggard)))
      continue;
    const reports = new Map(
      await Promise.all(nodes.map(async (node) => [node, await ask(layout, node)] as const)),
    );
    const lacking = shortfalls({ wires, hasCarrier, reports });
    cleanRounds = lacking.size === 0 ? cleanRounds + 1 : 0;
    if (cleanRounds === 2) return;
    const [first] = lacking.keys();
    laggard = [...lacking.keys()].at(-1);
    if (first === undefined || performance.now() < deadline) continue;

    const lines = [...lacking].map(([node, lacks]) => {
      const report = reports.get(node);
      return `  ${node}: ${[...lacks, ...(typeof report === 'object' ? report.status.problems : [])].join('; ')}`;
    });
    const title = `lab "${layout.lab}" does not forward after ${timeoutMs / 1000} s:`;
    throw new Error([title, ...lines, logTail(layout, first)].join('\n'));
  }
}

async function isSettled(layout: Layout, node: string): Promise<boolean> {
  const status = await show(layout.node(node).socket, 'status').catch(() => undefined);
  return status?.settled ?? false;
}

async function ask(layout: Layout, node: string): Promise<Report | string> {
  const { socket } = layout.node(node);
  try {
    return {
      status: await show(socket, 'status'),
      neighbors: await show(socket, 'neighbors'),
      appointments: await show(socket, 'appointments'),
    };
  } catch (error) {
    return `its agent does not answer (${(error as Error).message})`;
  }
}
