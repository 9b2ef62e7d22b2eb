import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { show } from '../../dataplane/agent/api-client.ts';
import { pinsFolder } from '../../dataplane/agent/datapath/pins.ts';
import type { Views } from '../../dataplane/agent/views.ts';
import { ensureBpffs } from '../../dataplane/linux/bpf/filesystem.ts';
import type { ApiServer } from '../cluster/api-server.ts';
import type { Namespace, Outcome } from '../namespaces.ts';
import { inRepository } from '../repository.ts';
import { Proxy } from './proxy.ts';

const TRILL = inRepository('dist/cmd/trill.js');
const HEALTH_PORT = 9962;
/** Puts the folder $0 in place of /run, with the sandboxes still in sight, and runs the other words. */
const WITH_OWN_RUN = 'mount --rbind /run/netns "$0/netns" && mount --rbind "$0" /run && exec "$@"';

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
    private readonly api: ApiServer,
  ) {
    for (const folder of ['bin', 'conf', 'keys']) mkdirSync(this.path(folder));
    // As on a node that has the reference plugins. They are never run.
    for (const plugin of ['loopback', 'portmap', 'bandwidth']) writeFileSync(this.path(`bin/${plugin}`), '');
    this.setKeys({ 'key-1': 'the first key, long enough' });
  }

  static async create(name: string, namespace: Namespace, api: ApiServer, url = api.url): Promise<TestNode> {
    const proxy = await Proxy.start(url, namespace.path);
    return new TestNode(name, namespace, proxy, api);
  }

  get pid(): number | undefined {
    return this.agent?.pid;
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
    this.launch([], { KUBECONFIG: this.api.kubeconfigFor(this.api.token, this.proxy.url) }, flags);
  }

  /** As the chart does: with a service account, in a mount namespace of its own, on the node's bpffs. */
  startAsPod(): void {
    const account = this.path('run/secrets/kubernetes.io/serviceaccount');
    for (const folder of [account, this.path('run/netns')]) mkdirSync(folder, { recursive: true });
    writeFileSync(join(account, 'token'), this.api.token);
    copyFileSync(this.api.caFile, join(account, 'ca.crt'));
    ensureBpffs(pinsFolder(this.path('state')));
    const { hostname, port } = new URL(this.proxy.url);
    this.launch(
      ['unshare', '--mount', '--propagation=slave', 'sh', '-c', WITH_OWN_RUN, this.path('run')],
      {
        KUBECONFIG: undefined,
        NODE_EXTRA_CA_CERTS: undefined,
        KUBERNETES_SERVICE_HOST: hostname,
        KUBERNETES_SERVICE_PORT: port,
      },
      [],
    );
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

  get installed(): boolean {
    return existsSync(this.path('bin/trill-cni'));
  }

  /** Calls the installed executable as a runtime would. */
  async cni(
    verb: string,
    pod: string,
    sandbox: Namespace,
    { namespace = 'default', containerId = pod, ifname = 'eth0', config = {} } = {},
  ): Promise<{ code?: number; msg?: string; ips?: { address: string }[] }> {
    const env = {
      PATH: process.env['PATH'],
      CNI_COMMAND: verb,
      CNI_CONTAINERID: containerId,
      CNI_NETNS: sandbox.path,
      CNI_IFNAME: ifname,
      CNI_PATH: this.path('bin'),
      CNI_ARGS: `K8S_POD_NAMESPACE=${namespace};K8S_POD_NAME=${pod}`,
    };
    const plugin = spawn(...this.namespace.command(this.path('bin/trill-cni')), { env });
    const socket = this.path('agent.sock');
    plugin.stdin.end(
      JSON.stringify({ cniVersion: '1.0.0', name: 'trill', type: 'trill-cni', ...config, socket }),
    );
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

  private launch(wrapper: readonly string[], variables: NodeJS.ProcessEnv, flags: readonly string[]): void {
    const own = [`--node=${this.name}`, `--keys=${this.path('keys')}`, `--health-port=${HEALTH_PORT}`];
    const words = [process.execPath, TRILL, 'agent', '--kubernetes', ...own, ...this.places(), ...flags];
    const env = { ...process.env, ...variables };
    const command = this.namespace.command(...wrapper, ...words);
    this.agent = spawn(...command, { env, stdio: ['ignore', 'pipe', 'pipe'] });
    for (const output of [this.agent.stdout, this.agent.stderr])
      output?.on('data', (text) => (this.log += text));
  }

  private places(): string[] {
    const places = { state: 'state', socket: 'agent.sock', 'cni-bin-dir': 'bin', 'cni-conf-dir': 'conf' };
    return Object.entries(places).map(([flag, relative]) => `--${flag}=${this.path(relative)}`);
  }
}
