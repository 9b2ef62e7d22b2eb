import type { ApiServer } from '../../test/cluster/api-server.ts';

/** By the server's own count: every request to write, from anyone and even if refused, but for Leases. */
export async function writesSoFar(api: Pick<ApiServer, 'request'>): Promise<number> {
  const { status, body } = await api.request('GET', '/metrics');
  if (status !== 200) throw new Error(`the API server answered ${status} to GET /metrics`);
  return String(body)
    .split('\n')
    .filter((line) => /^apiserver_request_total\{.*verb="(?:POST|PUT|PATCH|APPLY|DELETE\w*)"/.test(line))
    .filter((line) => !line.includes('resource="leases"'))
    .reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
}
