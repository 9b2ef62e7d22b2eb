import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { show } from '../../dataplane/agent/api-client.ts';
import type { Views } from '../../dataplane/agent/views.ts';
import type { ApiServer } from '../cluster/api-server.ts';
import type { Namespace, Outcome } from '../namespaces.ts';
import { inRepository } from '../repository.ts';
import { Proxy } from './proxy.ts';

const TRILL = inRepository('dist/cmd/trill.js');
const HEALTH_PORT = 9962;

/** A real agent in a namespace and folders of its own, which reaches the API server through a proxy. */
export class TestNode {
  readonly folder = mkdtempSync(join(tmpdir(), 'trill-node-'));
  log = '';
  private agent: ChildProcess | undefined;
  private keyVersions = 0;

  private constructor(
    readonly name: string,
    readonly namespace: Namespace,
    readonly proxy: Proxy,
    private readonly kubeconfig: string,
  ) {
    for (const folder of ['bin', 'conf', 'keys']) mkdirSync(this.path(folder));
    // As on a node that has the reference plugins. They are never run.
    for (const plugin of ['loopback', 'portmap', 'bandwidth']) writeFileSync(this.path(`bin/${plugin}`), '');
    this.setKeys({ 'key-1': 'the first key, long enough' });
  }

  static async create(name: string, namespace: Namespace, api: ApiServer): Promise<TestNode> {
    const proxy = await Proxy.start(api.url, namespace.path);
    return new TestNode(name, namespace, proxy, api.kubeconfigFor(api.token, proxy.url));
  }

  path(relative: string): string {
    return join(this.folder, relative);
  }

  /** As the kubelet updates a mounted Secret. */
  setKeys(entries: Record<string, string>): void {
    const version = `..${this.keyVersions++}`;
    mkdirSync(this.path(`keys/${version}`));
    for (const [name, value] of Object.entries(entries))
      writeFileSync(this.path(`keys/${version}/${name}`), value);
    symlinkSync(version, this.path('keys/..data_tmp'));
    renameSync(this.path('keys/..data_tmp'), this.path('keys/..data'));
  }

  start(...flags: string[]): void {
    const own = [`--node=${this.name}`, `--keys=${this.path('keys')}`, `--health-port=${HEALTH_PORT}`];
    const words = [process.execPath, TRILL, 'agent', '--kubernetes', ...own, ...this.places(), ...flags];
    const env = { ...process.env, KUBECONFIG: this.kubeconfig };
    this.agent = spawn(...this.namespace.command(...words), { env, stdio: ['ignore', 'pipe', 'pipe'] });
    for (const output of [this.agent.stdout, this.agent.stderr])
      output?.on('data', (text) => (this.log += text));
  }

  /** Returns the exit status. */
  async stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<number | null | undefined> {
    const { agent } = this;
    if (agent?.kill(signal)) await once(agent, 'exit');
    return agent?.exitCode;
  }

  show<Name extends keyof Views>(view: Name): Promise<Views[Name]> {
    return show(this.path('agent.sock'), view);
  }

  /** The status and text of a health endpoint. */
  async probe(path: string): Promise<string> {
    const script = `const r = await fetch(process.argv[1]); console.log(r.status, await r.text())`;
    const url = `http://127.0.0.1:${HEALTH_PORT}${path}`;
    const { stdout } = await this.namespace.attempt(
      process.execPath,
      '--input-type=module',
      '-e',
      script,
      url,
    );
    return stdout.trim();
  }

  /** Calls the installed executable as a runtime would, for a pod in the namespace `default`. */
  async cni(
    verb: string,
    pod: string,
    sandbox: Namespace,
  ): Promise<{ code?: number; msg?: string; ips?: { address: string }[] }> {
    const env = {
      PATH: process.env['PATH'],
      CNI_COMMAND: verb,
      CNI_CONTAINERID: pod,
      CNI_NETNS: sandbox.path,
      CNI_IFNAME: 'eth0',
      CNI_PATH: this.path('bin'),
      CNI_ARGS: `K8S_POD_NAMESPACE=default;K8S_POD_NAME=${pod}`,
    };
    const plugin = spawn(...this.namespace.command(this.path('bin/trill-cni')), { env });
    const socket = this.path('agent.sock');
    plugin.stdin.end(JSON.stringify({ cniVersion: '1.0.0', name: 'trill', type: 'trill-cni', socket }));
    return JSON.parse((await plugin.stdout.toArray()).join('') || '{}');
  }

  cleanUp(...flags: string[]): Promise<Outcome> {
    return this.namespace.attempt(process.execPath, TRILL, 'cleanup', ...this.places(), ...flags);
  }

  async close(): Promise<void> {
    await this.stop('SIGKILL');
    this.proxy.close();
    await this.cleanUp();
    rmSync(this.folder, { recursive: true, force: true });
  }

  private places(): string[] {
    const places = { state: 'state', socket: 'agent.sock', 'cni-bin-dir': 'bin', 'cni-conf-dir': 'conf' };
    return Object.entries(places).map(([flag, relative]) => `--${flag}=${this.path(relative)}`);
  }
}
