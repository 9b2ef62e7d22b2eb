// What the local API serves.
import { answerRelay, RELAY_BODY_LIMIT } from '../cni/relay.ts';
import type { FlushOutcome } from '../rbridge/channel/address-flush.ts';
import type { Agent } from './agent.ts';
import type { Route } from './api-server.ts';
import { answerFlush, FLUSH_BODY_LIMIT, type FlushContext } from './flush-request.ts';
import { INSPECTORS } from './inspect.ts';

export function routesOf(agent: Agent): Route[] {
  const views = Object.entries(INSPECTORS).map(([name, inspect]): Route => ({
    method: 'GET',
    path: `/v1/show/${name}`,
    answer() {
      agent.driver.run();
      return { status: 200, body: JSON.stringify(inspect(agent)) };
    },
  }));
  const cni: Route = {
    method: 'POST',
    path: '/v1/cni',
    bodyLimit: RELAY_BODY_LIMIT,
    async answer(body) {
      const reply = await answerRelay(agent.cni, body);
      await agent.directory.joined();
      return reply;
    },
  };
  const flush: Route = {
    method: 'POST',
    path: '/v1/flush',
    bodyLimit: FLUSH_BODY_LIMIT,
    answer: (body) => answerFlush(body, flushContext(agent)),
  };
  const metrics: Route = {
    method: 'GET',
    path: '/metrics',
    answer: async () => ({ status: 200, body: await metricsOf(agent) }),
  };
  return [...views, cni, flush, metrics];
}

/** An agent that is never scraped does not load prom-client. */
export async function metricsOf(agent: Agent): Promise<string> {
  return (await import('./metrics.ts')).renderMetrics(agent);
}

function flushContext({ resources, rbridge, driver }: Agent): FlushContext {
  return {
    label: (name) => resources.labels.get(name)?.id,
    nickname: (node) =>
      [...(rbridge.topology?.holders.values() ?? [])].find(({ vertex }) => vertex.node.hostname === node)
        ?.nickname,
    send(order) {
      let outcome: FlushOutcome = { ok: false, reason: 'no-nickname' };
      driver.run(({ overlay }) => (outcome = overlay.flush.send(order)));
      return outcome;
    },
  };
}
