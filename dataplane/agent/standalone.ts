import { once } from 'node:events';
import { loadFolder } from '../../crds/standalone/folder.ts';
import { formatProblem } from '../../crds/standalone/problem.ts';
import { watchFolder } from '../../crds/standalone/watch.ts';
import { answerRelay, RELAY_BODY_LIMIT } from '../cni/relay.ts';
import { Agent, type AgentOptions } from './agent.ts';
import { claimSocket, serve, type Route } from './api-server.ts';
import { INSPECTORS } from './inspect.ts';

export interface StandaloneOptions extends AgentOptions {
  readonly configDir: string;
  readonly socket: string;
}

/** Runs an agent on the resources in a folder, until `stop` is signalled. */
export async function runStandalone(options: StandaloneOptions, stop: AbortSignal): Promise<void> {
  const { configDir, socket, log } = options;
  // With no good configuration to fall back on, starting could mean speaking without the fabric's keys.
  const first = loadFolder(configDir);
  if (!first.ok)
    throw new Error(['the configuration is refused:', ...first.problems.map(formatProblem)].join('\n  '));
  await claimSocket(socket);

  const agent = new Agent(options, first.resources);
  const watcher = watchFolder(configDir, (loaded) => {
    if (loaded.ok) {
      agent.configure(loaded.resources);
      return log.info({ labels: loaded.resources.labels.size }, 'configuration loaded');
    }
    const problems = loaded.problems.map(formatProblem);
    agent.configurationProblems = problems.map(
      (problem) => `${problem} (the last good configuration is in force)`,
    );
    log.error({ problems }, 'configuration refused: the last good one stays in force');
  });
  const server = await serve(socket, routesOf(agent));
  log.info({ systemId: agent.rbridge.system, attach: agent.datapath.attachMode }, 'agent started');

  if (!stop.aborted) await once(stop, 'abort');
  watcher.close();
  await new Promise((resolve) => server.close(resolve));
  agent.close();
  log.info('agent stopped: the kernel forwards on');
}

function routesOf(agent: Agent): Route[] {
  const views = Object.entries(INSPECTORS).map(([name, inspect]): Route => ({
    method: 'GET',
    path: `/v1/show/${name}`,
    answer() {
      agent.driver.run();
      return { status: 200, body: JSON.stringify(inspect(agent)) };
    },
  }));
  return [
    ...views,
    {
      method: 'POST',
      path: '/v1/cni',
      bodyLimit: RELAY_BODY_LIMIT,
      answer: (body) => answerRelay(agent.cni, body),
    },
  ];
}
