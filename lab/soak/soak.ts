import { setTimeout as pause } from 'node:timers/promises';
import type { Lab } from '../lab.ts';
import {
  agentFailures,
  atEachNode,
  kernelDifferences,
  surveyOffice,
  unsettled,
  wrongEntries,
} from './agent-checks.ts';
import { type Footprint, footprintOf, type Growth, growthOf } from './footprint.ts';
import { type Site, type Station, STEADY_NODES } from './site.ts';
import { Stage } from './stage.ts';
import type { Step } from './steps.ts';
import { type Passage, passage } from './topology.ts';
import { Traffic } from './traffic.ts';

/** Less than the minute for which neighbours keep a node with no agent. */
const SETTLING_MS = 40_000;
const POLL_MS = 200;
/** So many in a row must be faultless. One more is sent, to give the last its time to arrive. */
const CLEAN_ROUNDS = 4;

/** A lab under traffic, which is compared with its site. */
export class Soak {
  readonly stage: Stage;
  readonly traffic: Traffic;
  private readonly samples = new Map(STEADY_NODES.map((node): [string, Footprint[]] => [node, []]));

  constructor(
    private readonly lab: Lab,
    private readonly site: Site,
    private readonly signal: AbortSignal,
  ) {
    this.traffic = new Traffic(lab.name);
    this.stage = new Stage(lab, this.traffic, signal);
  }

  /** Throws what is wrong afterwards. Returns in how many rounds something was lost between pods meanwhile. */
  async take(step: Step): Promise<number> {
    const { site, traffic } = this;
    const first = traffic.round + 1;
    await step.take(this.stage);
    await this.settle();
    for (const [node, samples] of this.samples) {
      const { pid, socket } = this.lab.node(node);
      if (pid !== undefined) samples.push(await footprintOf(pid, socket));
    }
    const amongPods = (from: Station, to: Station): Passage =>
      from.node && to.node && passage(site, new Map(), from, to) === 'required' ? 'required' : 'optional';
    const rounds = Array.from({ length: traffic.round - first }, (_, at) => first + at);
    return rounds.filter((round) => traffic.shortfalls(round, amongPods).length > 0).length;
  }

  async settle(patienceMs = SETTLING_MS): Promise<void> {
    const deadline = performance.now() + patienceMs;
    for (;;) {
      const lacks = await this.lacks();
      const faults = [...this.traffic.takeFaults(), ...agentFailures(this.lab, this.site)];
      if (faults.length > 0) throw new Error(faults.join('\n'));
      if (lacks.length === 0) return;
      if (performance.now() > deadline)
        throw new Error([`After ${patienceMs / 1000} s:`, ...lacks].join('\n'));
      await pause(POLL_MS, undefined, { signal: this.signal });
    }
  }

  /** By node, for the agents that have run throughout. */
  growth(): Map<string, Growth> {
    return new Map([...this.samples].map(([node, samples]) => [node, growthOf(samples)]));
  }

  /** The cheap checks come first, and the others wait for them to pass. */
  private async lacks(): Promise<string[]> {
    const { lab, site, traffic, signal } = this;
    const { forwarders, lacks } = await surveyOffice(lab, site);
    lacks.push(...(await atEachNode(site, (node) => unsettled(lab, site, node))));
    if (lacks.length > 0) return lacks;

    const rounds = Array.from({ length: CLEAN_ROUNDS }, (_, at) => traffic.round + 1 + at);
    const last = traffic.round + CLEAN_ROUNDS + 1;
    while (traffic.round < last) await pause(POLL_MS / 4, undefined, { signal });
    const missed = rounds.flatMap((round) =>
      traffic.shortfalls(round, (from, to) => passage(site, forwarders, from, to)),
    );
    if (missed.length > 0) return [...new Set(missed)];

    return atEachNode(site, async (node) => [
      ...(await wrongEntries(lab, site, node)),
      ...(await kernelDifferences(lab, node)),
    ]);
  }
}
