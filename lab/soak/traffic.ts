// Numbered rounds of traffic among all stations. In each, a station sends one broadcast frame, and a datagram by
// IPv4 and IPv6 to every address of both labels, through its own stack.
import type { Socket } from 'node:dgram';
import type { FrameSocket } from '../frame-socket.ts';
import { Layout, namespacePath } from '../layout.ts';
import { ipv4Of, ipv6Of, type Station, stationMac, STATIONS } from './site.ts';
import { openDatagrams, openFrames, PORT } from './station-ends.ts';
import type { Passage } from './topology.ts';

const ROUND_MS = 100;
const KEPT_ROUNDS = 1000;
const ETHERTYPE = '88b6';
/** Untagged only: the office's switch gives an untagged host the other VLAN's frames too. */
const BROADCAST = new RegExp(`^f{12}.{12}${ETHERTYPE}(.*)`);
const KINDS = ['broadcast', 'IPv4', 'IPv6'] as const;
const NUMBERS = [...new Set(STATIONS.map(({ number }) => number))];

interface Member extends Station {
  readonly path: string;
  readonly datagrams: Socket;
  frames: FrameSocket | undefined;
}

export class Traffic {
  private readonly members: Member[];
  /** By round, texts such as `IPv4 from blue-1 to printer`. */
  private readonly arrivals = new Map<number, Set<string>>();
  private readonly faults = new Set<string>();
  private readonly timer: NodeJS.Timeout;
  /** The last that was sent. */
  round = 0;

  constructor(lab: string) {
    this.members = STATIONS.map((station) => {
      const path = namespacePath(new Layout(lab).namespace(station.name));
      const datagrams = openDatagrams(path, (text) => this.arrive(text, station));
      return { ...station, path, datagrams, frames: openFrames(path) };
    });
    this.timer = setInterval(() => this.sendRound(), ROUND_MS);
  }

  /** How a round's arrivals differ from what is due. */
  shortfalls(round: number, due: (from: Station, to: Station) => Passage): string[] {
    this.collect();
    const arrived = this.arrivals.get(round);
    return STATIONS.flatMap((from) =>
      STATIONS.filter((to) => to !== from).flatMap((to) => {
        const passage = due(from, to);
        const route = `from ${from.name} to ${to.name}`;
        const got = KINDS.filter((kind) => arrived?.has(`${kind} ${route}`));
        if (passage === 'forbidden' && got.length > 0)
          return `passed with no path: ${got.join(', ')} ${route}`;
        const lost = KINDS.filter((kind) => !got.includes(kind));
        return passage === 'required' && lost.length > 0 ? `lost: ${lost.join(', ')} ${route}` : [];
      }),
    );
  }

  /** What is wrong even while the fabric settles, since the last call. */
  takeFaults(): string[] {
    this.collect();
    const faults = [...this.faults];
    this.faults.clear();
    return faults;
  }

  /** For work that replaces a station's interface. */
  async without(name: string, work: () => Promise<void>): Promise<void> {
    const member = this.members.find((each) => each.name === name);
    if (!member) throw new Error(`there is no station "${name}"`);
    this.collect();
    member.frames?.close();
    member.frames = undefined;
    await work();
    member.frames = openFrames(member.path);
  }

  stop(): void {
    clearInterval(this.timer);
    for (const { datagrams, frames } of this.members) {
      datagrams.close();
      frames?.close();
    }
  }

  private sendRound(): void {
    this.collect();
    this.arrivals.delete(++this.round - KEPT_ROUNDS);
    this.arrivals.set(this.round, new Set());
    for (const member of this.members) {
      const { name, number, frames, datagrams } = member;
      if (!frames) continue;
      const text = (kind: (typeof KINDS)[number]): string => `${kind} ${name} ${this.round} `;
      const header = `ffffffffffff${stationMac(member).replaceAll(':', '')}${ETHERTYPE}`;
      try {
        frames.send(header + Buffer.from(text('broadcast')).toString('hex'));
      } catch {
        // A frame that the node's end of the veth refuses shows as lost, like a datagram that cannot be sent.
      }
      for (const other of NUMBERS.filter((each) => each !== number)) {
        datagrams.send(text('IPv4'), PORT, `::ffff:${ipv4Of(other)}`, () => undefined);
        datagrams.send(text('IPv6'), PORT, ipv6Of(other), () => undefined);
      }
    }
  }

  private collect(): void {
    for (const member of this.members) {
      for (const frame of member.frames?.clear() ?? []) {
        const payload = BROADCAST.exec(frame)?.[1];
        if (payload) this.arrive(Buffer.from(payload, 'hex').toString('latin1'), member);
      }
    }
  }

  private arrive(text: string, to: Station): void {
    const [kind, from, round] = text.split(' ');
    const what = `${kind} from ${from} to ${to.name}`;
    const arrived = this.arrivals.get(Number(round));
    if (from === to.name) this.faults.add(`returned: ${what}`);
    else if (STATIONS.find(({ name }) => name === from)?.label !== to.label)
      this.faults.add(`leaked: ${what}`);
    else if (arrived?.has(what)) this.faults.add(`duplicated: ${what}`);
    arrived?.add(what);
  }
}
