import { request as httpRequest } from 'node:http';
import { text } from 'node:stream/consumers';
import type { FlushReceipt, FlushRequest } from './flush-request.ts';
import type { Views } from './views.ts';

export const DEFAULT_SOCKET = '/run/trill/agent.sock';
const TIMEOUT_MS = 10_000;

/** Asks a running agent for one of its views. */
export async function show<Name extends keyof Views>(socketPath: string, view: Name): Promise<Views[Name]> {
  return JSON.parse(await call(socketPath, `/v1/show/${view}`)) as Views[Name];
}

/** Has a running agent send an Address Flush. */
export async function flush(socketPath: string, request: FlushRequest): Promise<FlushReceipt> {
  return JSON.parse(await call(socketPath, '/v1/flush', JSON.stringify(request))) as FlushReceipt;
}

/** In the Prometheus text format. */
export function metrics(socketPath: string): Promise<string> {
  return call(socketPath, '/metrics');
}

function call(socketPath: string, path: string, posted?: string): Promise<string> {
  return new Promise((resolve, reject) => {
    const method = posted === undefined ? 'GET' : 'POST';
    const options = { socketPath, method, path, agent: false, timeout: TIMEOUT_MS };
    const request = httpRequest(options, (response) => {
      text(response)
        .then((body) => {
          if (response.statusCode === 200) return body;
          throw new Error(
            `the agent at ${socketPath} refused: ${(JSON.parse(body) as { error: string }).error}`,
          );
        })
        .then(resolve, reject);
    });
    request.on('timeout', () => request.destroy(new Error(`no answer in ${TIMEOUT_MS / 1000} s`)));
    request.on('error', (error) => reject(new Error(explain(socketPath, error), { cause: error })));
    request.end(posted);
  });
}

function explain(socketPath: string, error: NodeJS.ErrnoException): string {
  switch (error.code) {
    case 'ENOENT':
    case 'ECONNREFUSED':
      return `no agent listens on ${socketPath}: start \`trill agent\`, or name its socket with --socket`;
    case 'EACCES':
      return `only root may use the agent's socket ${socketPath}`;
    default:
      return `cannot reach the agent at ${socketPath}: ${error.message}`;
  }
}
