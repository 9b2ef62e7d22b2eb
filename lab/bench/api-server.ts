import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('../../../', import.meta.url));

/** What the benchmarks use of the tests' etcd and kube-apiserver. */
export interface ApiServer {
  readonly kubeconfig: string;
  request(method: string, path: string): Promise<{ status: number; body: unknown }>;
  close(): Promise<void>;
}

/** The tests are not built, so their fixture is loaded in the way that they are. */
export async function startApiServer(): Promise<ApiServer> {
  const { createViteServer } = await import('vitest/node');
  const loader = await createViteServer({
    root: ROOT,
    configFile: false,
    resolve: { alias: { vitest: fileURLToPath(new URL('fixture-waiting.js', import.meta.url)) } },
    optimizeDeps: { noDiscovery: true },
    server: { middlewareMode: true, ws: false, watch: null },
  });
  try {
    const fixture = await loader.ssrLoadModule('/test/cluster/api-server.ts');
    return await (fixture['ApiServer'] as { start(): Promise<ApiServer> }).start();
  } finally {
    await loader.close();
  }
}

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
