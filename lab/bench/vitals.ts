// How the agents bear a load, as seen from outside.
import { readFileSync } from 'node:fs';
import { setTimeout as pause } from 'node:timers/promises';
import { startAgent } from '../agents.ts';
import { cpuSecondsOf } from '../cpu-time.ts';
import type { Lab } from '../lab.ts';
import { Layout } from '../layout.ts';
import { until } from '../until.ts';

export const STALL_PROBE_MS = 50;

export interface Memory {
  readonly residentMiB: number;
  readonly peakMiB: number;
}

export class Vitals {
  /** For each phase, the longest that any agent took to answer, in milliseconds. */
  readonly stalls = new Map<string, number>();
  private excusedDrops = 0;

  constructor(
    private readonly lab: Lab,
    private readonly signal: AbortSignal,
  ) {}

  /** Adjacencies that went down, other than those of an agent that was being restarted. */
  get drops(): number {
    return this.lab.spec.nodes.flatMap((node) => this.dropsAt(node)).length - this.excusedDrops;
  }

  /** Runs `work`, while asking every agent for a view that costs it next to nothing. */
  async during<Result>(phase: string, work: () => Promise<Result>): Promise<Result> {
    const done = new AbortController();
    const probes = this.lab.spec.nodes.map(async (node) => {
      while (!done.signal.aborted) {
        const asked = performance.now();
        // An agent that is being restarted refuses at once, and one that hangs has taken the client's timeout.
        await this.lab.show(node, 'neighbors').catch(() => undefined);
        this.stalls.set(phase, Math.max(this.stalls.get(phase) ?? 0, performance.now() - asked));
        await pause(STALL_PROBE_MS);
      }
    });
    try {
      return await work();
    } finally {
      done.abort();
      await Promise.all(probes);
    }
  }

  /** Returns once the new agent has its adjacencies back. */
  async restart(node: string): Promise<void> {
    const { lab, signal } = this;
    const { systemId, ports } = await lab.show(node, 'status');
    const itsDrops = (): number =>
      lab.spec.nodes.flatMap((each) =>
        this.dropsAt(each).filter((line) => each === node || line.includes(systemId)),
      ).length;
    const before = itsDrops();
    await lab.stopAgent(node);
    await startAgent(new Layout(lab.name), node);
    const adjacent = async (): Promise<boolean> => {
      const neighbors = await lab.show(node, 'neighbors').catch(() => []);
      return neighbors.filter(({ state }) => state === 'report').length === ports.length;
    };
    await until(`the adjacencies of node "${node}"`, adjacent, { signal });
    this.excusedDrops += itsDrops() - before;
  }

  memory(node: string): Memory {
    const status = readFileSync(`/proc/${this.lab.node(node).pid}/status`, 'utf8');
    const mib = (field: string): number =>
      Number(new RegExp(`^${field}:\\s*(\\d+)`, 'm').exec(status)?.[1]) / 1024;
    return { residentMiB: mib('VmRSS'), peakMiB: mib('VmHWM') };
  }

  cpuMs(node: string): number {
    return cpuSecondsOf(this.lab.node(node).pid) * 1000;
  }

  private dropsAt(node: string): string[] {
    const lines = readFileSync(this.lab.node(node).log, 'utf8').split('\n');
    return lines.filter((line) => line.includes('"adjacency down"'));
  }
}
