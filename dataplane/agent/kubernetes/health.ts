import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import { messageOf } from '../../cni/errors.ts';

/** Neither answer depends on the API server, whose outage must not restart every node's agent. */
export async function serveHealth(port: number, unready: () => string | undefined): Promise<Server> {
  const server = createServer(({ url }, response) => {
    const known = url === '/healthz' || url === '/readyz';
    const why = url === '/readyz' ? unready() : undefined;
    response.writeHead(!known ? 404 : why ? 503 : 200, { 'Content-Type': 'text/plain', Connection: 'close' });
    response.end(`${known ? (why ?? 'ok') : 'ask for /healthz or /readyz'}\n`);
  });
  try {
    await once(server.listen(port, '127.0.0.1'), 'listening');
  } catch (error) {
    throw new Error(`--health-port: ${messageOf(error)}: choose another port`, { cause: error });
  }
  return server;
}
