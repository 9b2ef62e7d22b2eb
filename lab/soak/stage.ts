import { readFileSync } from 'node:fs';
import { replaceFile } from '../../dataplane/linux/replace-file.ts';
import { startAgent } from '../agents.ts';
import type { Lab } from '../lab.ts';
import { Layout } from '../layout.ts';
import { attachPod, detachPod } from '../pods.ts';
import { runTool } from '../tools.ts';
import { until } from '../until.ts';
import { planOf } from './resources.ts';
import { type Lead, NODES, SHARED_LAN, type Site } from './site.ts';
import type { Traffic } from './traffic.ts';

/** Does to the lab what the steps ask. `Lab.move` and `Lab.startAgent` would wait for ever on a silent link. */
export class Stage {
  private readonly layout: Layout;

  constructor(
    readonly lab: Lab,
    private readonly traffic: Traffic,
    private readonly signal: AbortSignal,
  ) {
    this.layout = new Layout(lab.name);
  }

  startAgent(node: string): Promise<void> {
    return startAgent(this.layout, node);
  }

  /** The `blackhole` qdisc discards frames and tells the sender that they left. */
  async silence({ node, peer, shared }: Lead, on: boolean): Promise<void> {
    const { lab, layout } = this;
    const far = shared
      ? ([layout.lanNamespace, `lan0p${SHARED_LAN.indexOf(node)}`] as const)
      : ([layout.namespace(peer), lab.uplink(peer, node).name] as const);
    for (const [namespace, link] of [[layout.namespace(node), lab.uplink(node, peer).name] as const, far])
      await runTool('tc', [
        '-netns',
        namespace,
        'qdisc',
        on ? 'add' : 'del',
        'dev',
        link,
        'root',
        'blackhole',
      ]);
  }

  async move(name: string, node: string): Promise<void> {
    const pod = this.lab.spec.pods.find((each) => each.name === name);
    if (!pod) throw new Error(`the lab has no pod "${name}"`);
    await this.traffic.without(name, async () => {
      await detachPod(this.layout, pod);
      await attachPod(this.layout, pod, node);
    });
  }

  /** Returns once every agent has loaded the resources. */
  async configure(site: Site): Promise<void> {
    const { lab, signal } = this;
    const { resources } = planOf(lab.name, site);
    const loads = (node: string): number =>
      readFileSync(lab.node(node).log, 'utf8').split('"configuration loaded"').length;
    const stale = NODES.filter((node) => readFileSync(lab.node(node).resources, 'utf8') !== resources);
    const before = new Map(stale.map((node) => [node, loads(node)]));
    for (const node of stale) replaceFile(lab.node(node).resources, resources, { durable: false });
    for (const [node, count] of before)
      await until(`node "${node}" to load the edit`, () => loads(node) > count, { signal });
  }
}
