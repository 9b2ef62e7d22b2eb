import { once } from 'node:events';
import { createServer, type Server, type ServerResponse } from 'node:http';
import { messageOf } from '../../cni/errors.ts';

/** Neither answer depends on the API server, whose outage must not restart every node's agent. */
export async function serveHealth(
  port: number,
  unready: () => string | undefined,
  metrics: () => Promise<string>,
): Promise<Server> {
  const server = createServer(({ url }, response) => {
    if (url === '/metrics') return void scrape(metrics, response);
    const known = url === '/healthz' || url === '/readyz';
    const why = url === '/readyz' ? unready() : undefined;
    response.writeHead(!known ? 404 : why ? 503 : 200, { 'Content-Type': 'text/plain', Connection: 'close' });
    response.end(`${known ? (why ?? 'ok') : 'ask for /healthz, /readyz or /metrics'}\n`);
  });
  try {
    await once(server.listen(port, '127.0.0.1'), 'listening');
  } catch (error) {
    throw new Error(`--health-port: ${messageOf(error)}: choose another port`, { cause: error });
  }
  return server;
}

async function scrape(metrics: () => Promise<string>, response: ServerResponse): Promise<void> {
  const [status, body] = await metrics().then(
    (text) => [200, text] as const,
    (error: unknown) => [503, `${messageOf(error)}\n`] as const,
  );
  response
    .writeHead(status, { 'Content-Type': 'text/plain; version=0.0.4; charset=utf-8', Connection: 'close' })
    .end(body);
}
