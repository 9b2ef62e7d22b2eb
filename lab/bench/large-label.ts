// The phases of the directory benchmark. Times are in milliseconds.
import type { Lab } from '../lab.ts';
import { ArpProbe } from './arp-probe.ts';
import { countInKernel, entry, serve } from './entries.ts';
import { add, del, ipv4Of, labelAt, type Ring } from './keyed-lab.ts';
import { until } from '../until.ts';
import { Vitals } from './vitals.ts';

export const ENTRIES = 50_000;
export const SAMPLED = 500;
const SERVERS = ['server1', 'server2'];
const SMALL_FILE = 'edited.yaml';

export const RING: Ring = {
  nodes: ['server1', 'client', 'server2', 'newcomer'],
  pods: { observer: 'client', first: 'newcomer', second: 'newcomer' },
  directoryServers: SERVERS,
};

export interface Timed {
  /** How long ADD took. */
  readonly add: number;
  /** From the call of ADD until the effect was seen. */
  readonly seen: number;
}

export interface Join extends Timed {
  /** What the newcomer's agent used. */
  readonly cpu: number;
}

export class LargeLabel {
  readonly vitals: Vitals;
  private version = 0;

  constructor(
    private readonly lab: Lab,
    private readonly signal: AbortSignal,
  ) {
    this.vitals = new Vitals(lab, signal);
  }

  /** The last entry has a small file of its own, in which it is edited. */
  async load(): Promise<void> {
    const { lab } = this;
    for (const pod of ['first', 'second']) await del(lab, pod);
    serve(lab, SERVERS, SMALL_FILE, [entry(ENTRIES - 1)]);
    serve(
      lab,
      SERVERS,
      'entries.yaml',
      Array.from({ length: ENTRIES - 1 }, (_, number) => entry(number)),
    );
    await this.vitals.during('The servers load the entries', () => this.untilComplete());
  }

  restartServer(): Promise<void> {
    return this.vitals.during('A server restarts', async () => {
      await this.vitals.restart('server1');
      await this.untilComplete();
    });
  }

  /** The newcomer gets its first pod. It has a new agent and empty maps each time. */
  async join(): Promise<Join> {
    const { lab, signal, vitals } = this;
    await vitals.during('A node leaves the label', async () => {
      await del(lab, 'first');
      await until('the newcomer to leave the label', () => this.newcomerHolds(0), { signal });
    });
    await vitals.restart('newcomer');
    await lab.converge({ signal });
    const cpuBefore = vitals.cpuMs('newcomer');
    const timed = await vitals.during('A node joins the label', async () => {
      const called = performance.now();
      await add(lab, 'first', 'newcomer');
      const returned = performance.now();
      const pods = ['observer', 'first'].length;
      const seen = await until('the newcomer to sync', () => this.newcomerHolds(ENTRIES + pods), { signal });
      return { add: returned - called, seen: seen - called };
    });
    const cpu = vitals.cpuMs('newcomer') - cpuBefore;
    await this.checkSample();
    return { ...timed, cpu };
  }

  /** Adds a pod and edits an entry in each round, and watches for both from the client's pod. */
  async change(rounds: number): Promise<{ adds: Timed[]; edits: number[] }> {
    await this.untilComplete();
    const probe = await ArpProbe.open(this.lab, 'observer');
    const adds: Timed[] = [];
    const edits: number[] = [];
    try {
      await this.vitals.during('Single changes', async () => {
        for (let round = 0; round < rounds; round++) {
          adds.push(await this.addPod(probe));
          edits.push(await this.editEntry(probe));
        }
      });
    } finally {
      probe.close();
    }
    return { adds, edits };
  }

  private async addPod(probe: ArpProbe): Promise<Timed> {
    const { lab, signal } = this;
    const ip = ipv4Of(lab, 'second');
    await lab.converge({ signal });
    // In a complete label the request goes no further than the client's kernel, so the pod cannot be answering.
    await this.untilComplete();
    await until(`${ip} to be unknown`, () => probe.ask(ip) === undefined, { signal });
    const called = performance.now();
    const [returned, seen] = await Promise.all([
      add(lab, 'second', 'newcomer').then(() => performance.now()),
      until(`an answer for ${ip}`, () => probe.ask(ip) === lab.pod('second').mac, { signal, pollMs: 1 }),
    ]);
    await del(lab, 'second');
    return { add: returned - called, seen: seen - called };
  }

  private async editEntry(probe: ArpProbe): Promise<number> {
    const { lab, signal } = this;
    await lab.converge({ signal });
    const edited = entry(ENTRIES - 1, ++this.version);
    const start = performance.now();
    serve(lab, SERVERS, SMALL_FILE, [edited]);
    const answered = (): boolean => probe.ask(edited.ipv4) === edited.mac;
    return (await until(`the new MAC of ${edited.ipv4}`, answered, { signal, pollMs: 1 })) - start;
  }

  /** Counting the maps takes CPU time from the agents, so it waits until the agent says that it is done. */
  private async newcomerHolds(stations: number): Promise<boolean> {
    const { entries, settled } = await labelAt(this.lab, 'newcomer');
    return (
      entries === stations &&
      settled &&
      countInKernel(this.lab, 'newcomer', 'directory') === stations &&
      countInKernel(this.lab, 'newcomer', 'bindings') === 2 * stations
    );
  }

  /** No station has these addresses, so only the directory can answer. */
  private async checkSample(): Promise<void> {
    const probe = await ArpProbe.open(this.lab, 'first');
    try {
      for (let sample = 0; sample < SAMPLED; sample++) {
        const { ipv4, mac } = entry(Math.round((sample * (ENTRIES - 2)) / (SAMPLED - 1)));
        const answer = probe.ask(ipv4) ?? probe.ask(ipv4);
        if (answer !== mac) throw new Error(`ARP for ${ipv4} gave ${answer ?? 'no answer'}, and not ${mac}`);
      }
    } finally {
      probe.close();
    }
  }

  private async untilComplete(): Promise<void> {
    const { lab, signal } = this;
    const complete = async (): Promise<boolean> => {
      const labels = await Promise.all([...SERVERS, 'client'].map((node) => labelAt(lab, node)));
      return labels.every(
        (label) => label.directory === 'complete' && label.entries > ENTRIES && label.settled,
      );
    };
    await until('a complete directory', complete, { signal });
    await lab.converge({ signal });
  }
}
