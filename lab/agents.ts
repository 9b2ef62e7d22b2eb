import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, openSync, readFileSync } from 'node:fs';
import { type Layout, namespacePath, TRILL_EXECUTABLE } from './layout.ts';
import { kill, type OwnProcess, recall, remember, terminate } from './processes.ts';
import { cannotRun, toolPath } from './tools.ts';

const STOP_DEADLINE_MS = 10_000;
const TAIL_LINES = 15;

export function runningAgent(layout: Layout, node: string): OwnProcess | undefined {
  return recall(layout, roleOf(node));
}

/** Returns once the process exists. It outlives the caller. */
export async function startAgent(layout: Layout, node: string): Promise<void> {
  if (runningAgent(layout, node)) return;
  const { config, state, socket, log } = layout.node(node);
  const options = [
    '--node',
    node,
    '--config',
    config,
    '--state',
    state,
    '--socket',
    socket,
    '--uplink',
    'up*',
  ];
  const output = openSync(log, 'a', 0o600);
  // `ip netns exec` would give the agent mounts of its own, and its pins would die with it.
  const child = spawn(
    'nsenter',
    [
      `--net=${namespacePath(layout.namespace(node))}`,
      '--',
      process.execPath,
      TRILL_EXECUTABLE,
      'agent',
      ...options,
    ],
    {
      cwd: '/',
      detached: true,
      stdio: ['ignore', output, output],
      // They speak no TLS, and Node.js would read all those certificates at every start.
      env: { ...process.env, NODE_EXTRA_CA_CERTS: undefined, PATH: toolPath() },
    },
  );
  closeSync(output);
  if (child.pid === undefined) throw cannotRun(child, ((await once(child, 'error')) as [Error])[0]);
  child.unref();
  remember(layout, roleOf(node), child.pid);
}

export async function stopAgent(layout: Layout, node: string): Promise<void> {
  const agent = runningAgent(layout, node);
  if (!agent || (await terminate(agent, STOP_DEADLINE_MS))) return;
  const what = `the agent of node "${node}" ignored SIGTERM for ${STOP_DEADLINE_MS / 1000} s, and was killed`;
  throw new Error(`${what}\n${logTail(layout, node)}`);
}

export async function killAgent(layout: Layout, node: string): Promise<void> {
  const agent = runningAgent(layout, node);
  if (agent) await kill(agent);
}

/** For an error message, since a rollback deletes the log. */
export function logTail(layout: Layout, node: string): string {
  const { log } = layout.node(node);
  const lines = existsSync(log) ? readFileSync(log, 'utf8').split('\n').filter(Boolean) : [];
  if (lines.length === 0) return `The log of node "${node}" is empty.`;
  return [`The log of node "${node}" ends:`, ...lines.slice(-TAIL_LINES)].join('\n  ');
}

function roleOf(node: string): string {
  return `agent-${node}`;
}
