import { request as httpRequest } from 'node:http';
import { json } from 'node:stream/consumers';
import type { FlushReceipt, FlushRequest } from './flush-request.ts';
import type { Views } from './views.ts';

export const DEFAULT_SOCKET = '/run/trill/agent.sock';
const TIMEOUT_MS = 10_000;

/** Asks a running agent for one of its views. */
export function show<Name extends keyof Views>(socketPath: string, view: Name): Promise<Views[Name]> {
  return call(socketPath, `/v1/show/${view}`);
}

/** Has a running agent send an Address Flush. */
export function flush(socketPath: string, request: FlushRequest): Promise<FlushReceipt> {
  return call(socketPath, '/v1/flush', JSON.stringify(request));
}

function call<Answer>(socketPath: string, path: string, posted?: string): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const method = posted === undefined ? 'GET' : 'POST';
    const options = { socketPath, method, path, agent: false, timeout: TIMEOUT_MS };
    const request = httpRequest(options, (response) => {
      json(response).then((body) => {
        if (response.statusCode === 200) resolve(body as Answer);
        else reject(new Error(`the agent at ${socketPath} refused: ${(body as { error: string }).error}`));
      }, reject);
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
