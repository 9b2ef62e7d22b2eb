import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { isIP } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import ts from 'typescript';
import { expect, onTestFinished } from 'vitest';
import type { CniResult } from '../../dataplane/cni/result.ts';
import { fglLabel, vlanLabel } from '../../dataplane/wire/label.ts';
import { type Namespace, Namespaces } from '../namespaces.ts';
import type { Order, Report, World } from './agent.ts';
import { type Answer, DIST, EXECUTABLE, REFERENCE_PLUGINS, runPlugin, type Variables } from './plugin.ts';

export const LABELS = {
  default: { id: vlanLabel(1), subnets: ['10.1.0.0/24', 'fd01::/64'], sourceCheck: true, mtu: 1476 },
  twin: { id: fglLabel(7), subnets: ['10.1.0.0/24'], sourceCheck: true, mtu: 1472 },
  plain: { id: vlanLabel(2), subnets: [], sourceCheck: false, mtu: 1476 },
};

/** Node.js 20 runs no TypeScript. Evaluated from a folder in dist, its imports find the built service. */
const AGENT = ts.transpileModule(readFileSync(join(import.meta.dirname, 'agent.ts'), 'utf8'), {
  compilerOptions: {
    target: ts.ScriptTarget.ES2023,
    module: ts.ModuleKind.ESNext,
    rewriteRelativeImportExtensions: true,
  },
}).outputText;

export function withIps(...ips: string[]): { runtimeConfig: { ips: string[] } } {
  return { runtimeConfig: { ips } };
}

/** A node with its own namespace, state and agent, which lasts for one test. */
export class TestNode {
  readonly folder = mkdtempSync(join(tmpdir(), 'trill-test-'));
  readonly socket = join(this.folder, 'agent.sock');
  readonly recordFolder = join(this.folder, 'attachments');
  readonly #namespaces = new Namespaces();
  readonly namespace = this.#namespaces.create('node');
  #agent?: ChildProcess;
  #orders = 0;

  #world: Partial<World> = {};

  /** What `prepare` returns holds for every start of the agent. */
  static async create(prepare?: (node: TestNode) => Promise<Partial<World>>): Promise<TestNode> {
    const node = new TestNode();
    onTestFinished(async () => {
      await node.kill();
      node.#namespaces.destroy();
      rmSync(node.folder, { recursive: true });
    });
    node.#world = (await prepare?.(node)) ?? {};
    await node.start();
    return node;
  }

  async start(change: Partial<World> = {}, wrapper: string[] = []): Promise<void> {
    rmSync(this.socket, { force: true });
    const world: World = {
      labels: LABELS,
      ports: [],
      unready: null,
      onAttach: 'accept',
      ...this.#world,
      ...change,
    };
    const { folder: STATE_DIR, socket: SOCKET } = this;
    const agent = spawn(
      ...this.namespace.command(...wrapper, process.execPath, '--input-type=module', '--eval', AGENT),
      {
        cwd: join(DIST, 'dataplane/cni'),
        env: {
          ...process.env,
          WORLD: JSON.stringify(world),
          STATE_DIR,
          SOCKET,
          NODE_NAME: this.namespace.name,
        },
        stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
      },
    );
    this.#agent = agent;
    const [first] = await Promise.race([once(agent, 'message'), once(agent, 'exit')]);
    expect(first, 'the agent must start: run `make build` first').toBe('listening');
  }

  async kill(): Promise<void> {
    if (this.#agent?.exitCode !== null || this.#agent.signalCode !== null) return;
    this.#agent.kill('SIGKILL');
    await once(this.#agent, 'exit');
  }

  /** Changes what the fabric says, and reports. */
  state(change: Partial<World> = {}): Promise<Report> {
    return this.#order(change, false);
  }

  reconcile(change: Partial<World> = {}): Promise<Report> {
    return this.#order(change, true);
  }

  pod(): Namespace {
    return this.#namespaces.create('pod');
  }

  /** Runs the real executable, or the reference plugin that `type` names. A pod's name is its container ID. */
  cni(
    verb: string,
    pod: Namespace | undefined,
    config: object | string = {},
    env: Variables = {},
  ): Promise<Answer> {
    const program =
      typeof config === 'object' && 'type' in config
        ? join(REFERENCE_PLUGINS, String(config.type))
        : EXECUTABLE;
    return runPlugin(
      this.namespace.command(program),
      {
        TRILL_SOCKET: this.socket,
        CNI_COMMAND: verb,
        CNI_PATH: `${join(this.folder, 'bin')}:${REFERENCE_PLUGINS}`,
        ...(pod && { CNI_CONTAINERID: pod.name, CNI_NETNS: pod.path, CNI_IFNAME: 'eth0' }),
        ...env,
      },
      typeof config === 'string'
        ? config
        : { cniVersion: '1.1.0', name: 'net', type: 'trill-cni', ...config },
    );
  }

  /** An ADD that must succeed. */
  async add(pod: Namespace, config: object, env: Variables = {}): Promise<CniAddition> {
    const { exit, ...result } = await this.cni('ADD', pod, config, env);
    expect(exit, result.msg).toBe(0);
    return { result, port: result.interfaces.at(-2)?.name ?? '', mac: result.interfaces.at(-1)?.mac ?? '' };
  }

  hostLocal(subnets = ['10.1.0.0/24'], more: object = {}): { ipam: object } {
    const ranges = subnets.map((subnet) => [{ subnet }]);
    return { ipam: { type: 'host-local', dataDir: join(this.folder, 'leases'), ranges, ...more } };
  }

  /** host-local behind a script, whose `prelude` may delay, answer or fail in its place. */
  scriptedIpam(prelude: string): { ipam: object } {
    mkdirSync(join(this.folder, 'bin'), { recursive: true });
    const script = `#!/bin/sh\ncd ${this.folder}\n${prelude}\nexec ${REFERENCE_PLUGINS}/host-local\n`;
    writeFileSync(join(this.folder, 'bin/scripted'), script, { mode: 0o755 });
    return this.hostLocal(undefined, { type: 'scripted' });
  }

  /** The addresses that host-local has given out. */
  leases(network = 'net'): string[] {
    const folder = join(this.folder, 'leases', network);
    return existsSync(folder) ? readdirSync(folder).filter(isIP).sort() : [];
  }

  veths(): string[] {
    const links = JSON.parse(this.namespace.ip('-json link show type veth')) as { ifname?: string }[];
    return links.flatMap(({ ifname }) => ifname ?? []);
  }

  async expectNothingLeft(): Promise<void> {
    const { ports, attachments } = await this.state();
    const left = [ports, attachments, this.veths(), this.leases(), readdirSync(this.recordFolder)];
    expect(left.flat()).toEqual([]);
  }

  #order(change: Partial<World>, reconcile: boolean): Promise<Report> {
    const order: Order = { id: ++this.#orders, change, reconcile };
    return new Promise((resolve) => {
      const listener = (report: Report): void => {
        if (report.id !== order.id) return;
        this.#agent?.off('message', listener);
        resolve(report);
      };
      this.#agent?.on('message', listener).send(order);
    });
  }
}

interface CniAddition {
  result: CniResult;
  port: string;
  mac: string;
}
