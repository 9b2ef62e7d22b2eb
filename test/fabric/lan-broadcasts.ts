// Numbered broadcasts from every station of several labels, and what became of them.
import { expect } from 'vitest';
import type { Lab } from '../../lab/lab.ts';
import { BROADCAST, hex, u16 } from '../datapath/frames.ts';
import { Probe } from '../datapath/probe.ts';
import { linkOf } from '../datapath/rig.ts';
import { namespaceOf } from './labs.ts';

export const NUMBERED_ETHERTYPE = '88b6';
const INTERVAL_MS = 25;
const MOST_ROUNDS = 0xffff;
const NUMBERED = new RegExp(`^f{12}(.{12})${NUMBERED_ETHERTYPE}(.{4})`);

interface Station {
  readonly name: string;
  readonly label: string;
  readonly mac: string;
  readonly probe: Probe;
  /** By sender, the numbers that have arrived. */
  readonly heard: Map<string, Set<number>>;
  read: number;
}

export type Fault = 'duplicate' | 'returned' | 'leaked';

export class Broadcasts {
  private readonly stations: Station[];
  private readonly faults = new Map<string, Fault>();
  private readonly timer = setInterval(() => this.tick(), INTERVAL_MS);
  private round = 0;

  /** Takes the pods and hosts of each label. */
  constructor(lab: Lab, members: Record<string, readonly string[]>) {
    this.stations = Object.entries(members).flatMap(([label, names]) =>
      names.map((name) => {
        const namespace = namespaceOf(lab, name);
        const mac = hex(linkOf(namespace, 'eth0').mac ?? '');
        return { name, label, mac, probe: new Probe(namespace, 'eth0'), heard: new Map(), read: 0 };
      }),
    );
  }

  /** Waits until every station has had a new broadcast from each of the others in its label. */
  async flow(): Promise<void> {
    const since = this.round;
    const silent = () =>
      this.stations.flatMap((to) =>
        this.stations
          .filter((from) => from !== to && from.label === to.label)
          .filter(({ name }) => ![...(to.heard.get(name) ?? [])].some((number) => number > since))
          .map((from) => `${from.name} > ${to.name}`),
      );
    await expect.poll(silent).toEqual([]);
  }

  /** What has gone wrong since the last call, such as `duplicate: printer > web`. */
  takeFaults(...excused: Fault[]): string[] {
    for (const station of this.stations) this.collect(station);
    const found = [...this.faults].filter(([, fault]) => !excused.includes(fault)).map(([text]) => text);
    this.faults.clear();
    return found;
  }

  stop(): void {
    clearInterval(this.timer);
    for (const { probe } of this.stations) probe.close();
  }

  private tick(): void {
    if (this.round === MOST_ROUNDS) return;
    this.round++;
    for (const station of this.stations) {
      this.collect(station);
      station.probe.send(hex(BROADCAST, station.mac, NUMBERED_ETHERTYPE, u16(this.round)));
    }
  }

  private collect(to: Station): void {
    const frames = to.probe.received().slice(to.read);
    to.read += frames.length;
    for (const frame of frames) {
      const [, mac, digits = ''] = NUMBERED.exec(frame) ?? [];
      const from = this.stations.find((each) => each.mac === mac);
      if (!from) continue;
      const note = (fault: Fault) => this.faults.set(`${fault}: ${from.name} > ${to.name}`, fault);
      const [numbers, number] = [to.heard.get(from.name) ?? new Set<number>(), parseInt(digits, 16)];
      if (from === to) note('returned');
      if (from.label !== to.label) note('leaked');
      if (numbers.has(number)) note('duplicate');
      to.heard.set(from.name, numbers.add(number));
    }
  }
}
