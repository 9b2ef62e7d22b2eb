import { once } from 'node:events';
import { createServer, type Server } from 'node:http';

/** Liveness does not depend on the API server, whose failure a restart would not mend. */
export async function serveHealth(port: number, unready: () => string | undefined): Promise<Server> {
  const server = createServer(({ url = '' }, response) => {
    const answer = (code: number, text: string): void =>
      void response.writeHead(code, { 'Content-Type': 'text/plain', Connection: 'close' }).end(`${text}\n`);
    const [path] = url.split('?');
    if (path === '/healthz') return answer(200, 'ok');
    if (path !== '/readyz') return answer(404, 'ask for /healthz or /readyz');
    const reason = unready();
    answer(reason === undefined ? 200 : 503, reason ?? 'ok');
  });
  try {
    await once(server.listen(port, '127.0.0.1'), 'listening');
  } catch (error) {
    throw new Error(`cannot serve health checks (${(error as Error).message}): give another --health-port`);
  }
  return server;
}
