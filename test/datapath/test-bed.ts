// One RBridge with a probe at the far end of each of its cables.
//
//   north (port 1): RBridge 0x0b0b        pods red, redToo: VLAN 10
//   south (port 2): RBridge 0x0c0c        pod open: VLAN 10, no source check
//   east (port 3, VLAN 7): 0x0d0d         pods blue: VLAN 20, and fine: FGL 0x00a.00a
//
// This RBridge is 0x0a0a. 0x0e0e is equally far by north and by south. The one tree's root is 0x0b0b.
import { expect } from 'vitest';
import type { Endpoint } from '../../dataplane/agent/datapath/contract.ts';
import type { DropReason } from '../../dataplane/bpf/drop-reasons.ts';
import type { ForwardingState, ForwardingTree } from '../../dataplane/rbridge/forwarding-state.ts';
import type { Mac, Nickname, PortId, SystemId } from '../../dataplane/wire/ids.ts';
import { fglLabel, vlanLabel } from '../../dataplane/wire/label.ts';
import type { Namespace } from '../namespaces.ts';
import { ALL_RBRIDGES, hex, u16 } from './frames.ts';
import { Probe } from './probe.ts';
import { silence, type Node, type Rig } from './rig.ts';

export const LINK_MTU = 9000;
export const POD_MTU = 8976;

function link(port: number, letter: string, designatedVlan: number) {
  return {
    port: port as PortId,
    own: `02:00:00:00:0a:0${port}` as Mac,
    mac: `02:00:00:00:0${letter}:01` as Mac,
    system: `0000.0000.000${letter}` as SystemId,
    nickname: parseInt(`0${letter}0${letter}`, 16) as Nickname,
    designatedVlan,
  };
}

export const LINKS = { north: link(1, 'b', 1), south: link(2, 'c', 1), east: link(3, 'd', 7) };
const { north, south, east } = LINKS;

export const RED = '02:aa:00:00:00:01' as Mac;
export const RED_TOO = '02:aa:00:00:00:02' as Mac;
export const OPEN = '02:aa:00:00:00:03' as Mac;
export const BLUE = '02:aa:00:00:00:04' as Mac;
export const FINE = '02:aa:00:00:00:05' as Mac;
export const REMOTE = '02:bb:00:00:00:01' as Mac;

const PODS = {
  red: { label: vlanLabel(10), mac: RED, ips: ['10.0.0.1', '10.0.0.11', 'fd00::1'], sourceCheck: true },
  redToo: { label: vlanLabel(10), mac: RED_TOO, ips: [], sourceCheck: true },
  open: { label: vlanLabel(10), mac: OPEN, ips: ['10.0.0.3'], sourceCheck: false },
  blue: { label: vlanLabel(20), mac: BLUE, ips: [], sourceCheck: false },
  fine: { label: fglLabel(0x00a00a), mac: FINE, ips: [], sourceCheck: true },
};

export const TREE: ForwardingTree = {
  root: north.nickname,
  reversePaths: new Map(
    [north, south, east].map(({ nickname, port, system }) => [
      nickname,
      { port, neighbor: system, reflect: false },
    ]),
  ),
  portsByLabel: new Map([
    [vlanLabel(10), [north.port, east.port, south.port]],
    [vlanLabel(20), []],
  ]),
  unprunedPorts: [north.port, south.port],
};

export const STATE: ForwardingState = {
  nickname: 0x0a0a as Nickname,
  hopCount: 9,
  ports: [north, south, east].map(({ port, designatedVlan, mac, system }) => ({
    id: port,
    designatedVlan,
    fglSafe: port !== east.port,
    neighbors: [{ mac, system }],
  })),
  routes: new Map([
    ...[north, south, east].map((hop): [Nickname, (typeof hop)[]] => [hop.nickname, [hop]]),
    [0x0e0e as Nickname, [north, south]],
  ]),
  trees: [TREE],
  ingressRoots: [TREE.root],
};

/** Only a `LanBed` has the last two. */
export type End = keyof typeof LINKS | keyof typeof PODS | 'lan' | 'lanToo';

/** The frames that arrive at each end, and the counters that go up. Anything unnamed must stay quiet. */
export type Result = Partial<Record<End, string[]> & Record<DropReason, number>>;

/** A unicast TRILL frame from the neighbour to the north. `rest` begins at the TRILL header. */
export function fromNorth(...rest: string[]): string {
  return hex(north.own, north.mac, '22f3', ...rest);
}

/** What a native frame from a pod of VLAN 10 becomes on its way to the neighbour on this link. */
export function toNeighbor(link: 'north' | 'south', frame: string): Result {
  const { mac, own, nickname } = LINKS[link];
  return { [link]: [hex(mac, own, '22f3 0009', u16(nickname), '0a0a', inVlan10(frame))] };
}

/** Every copy of a native frame that a station of VLAN 10 floods, other than to LANs. */
export function flooded(from: 'red' | 'open' | 'lan', frame: string): Result {
  const onTree = (own: Mac, tag = ''): string[] => [
    hex(ALL_RBRIDGES, own, tag, '22f3 0809 0b0b 0a0a', inVlan10(frame)),
  ];
  return {
    ...(from !== 'red' && { red: [frame] }),
    ...(from !== 'open' && { open: [frame] }),
    redToo: [frame],
    north: onTree(north.own),
    south: onTree(south.own),
    east: onTree(east.own, '8100 0007'),
  };
}

/** A multi-destination frame from the north, and the copies that go on down the tree in VLAN 10. */
export function downTheTree(inner: string): [frame: string, copies: Result] {
  const onward = (own: Mac, tag = ''): string[] => [
    hex(ALL_RBRIDGES, own, tag, '22f3 0804 0b0b 0b0b', inner),
  ];
  return [
    hex(ALL_RBRIDGES, north.mac, '22f3 0805 0b0b 0b0b', inner),
    { south: onward(south.own), east: onward(east.own, '8100 0007') },
  ];
}

export function inVlan10(frame: string): string {
  return hex(frame.slice(0, 24), '8100 000a', frame.slice(24));
}

export class TestBed {
  readonly node: Node;
  readonly outside: Namespace;
  readonly probes = {} as Record<End, Probe>;
  readonly endpoints = {} as Record<keyof typeof PODS, Endpoint>;

  constructor(rig: Rig) {
    this.node = rig.node('bed');
    this.outside = silence(rig.namespace('outside'));
    for (const [name, { own, mac }] of Object.entries(LINKS)) {
      this.node.cable(name, own, this.outside, name, mac, LINK_MTU);
    }
    for (const name of Object.keys(PODS) as (keyof typeof PODS)[]) {
      this.endpoints[name] = this.node.plug(name, this.outside, name, { ...PODS[name], mtu: POD_MTU });
    }
    for (const name of Object.keys({ ...LINKS, ...PODS }) as End[]) {
      this.probes[name] = rig.own(new Probe(this.outside, name));
    }
    this.reset();
  }

  reset(...morePorts: string[]): void {
    const { datapath } = this.node;
    this.node.setUplinks(...Object.keys(LINKS), ...morePorts);
    datapath.setForwarding(STATE);
    for (const endpoint of Object.values(this.endpoints)) datapath.putEndpoint(endpoint);
    datapath.setSharedLearning(new Map());
    datapath.setAgeingTime(300);
    datapath.setLearningConfidence({ local: 0x20, remote: 0x20 });
    datapath.forgetStations(() => true);
    const { directory } = datapath;
    for (const { label, mac } of directory.stationKeys()) directory.deleteStation(label, mac);
    for (const { label, ip } of directory.bindingKeys()) directory.deleteBinding(label, ip);
    directory.setComplete(new Set());
  }

  /** Returns a function that says what has happened since this call. */
  watch(): () => Result {
    for (const probe of Object.values(this.probes)) probe.clear();
    const before = this.node.drops();
    return () => {
      const arrivals = Object.entries(this.probes).map(([end, probe]) => [end, probe.received()] as const);
      const drops = Object.entries(this.node.drops()).map(([name, count]) => [
        name,
        count - (before[name] ?? 0),
      ]);
      return Object.fromEntries([
        ...arrivals.filter(([, frames]) => frames.length > 0),
        ...drops.filter(([, count]) => count !== 0),
      ]) as Result;
    };
  }

  async expect(from: End, frame: string, result: Result): Promise<void> {
    const happened = this.watch();
    this.probes[from].send(frame);
    await expect.poll(happened, { timeout: 3000, interval: 5 }).toEqual(result);
  }

  /** Has REMOTE, behind this nickname, send to a pod so that it is learned. */
  async hearRemote(nickname: string, pod: 'red' | 'blue' | 'fine' = 'red'): Promise<void> {
    const tags = { red: '8100 000a', blue: '8100 0014', fine: '893b 000a 893b 000a' }[pod];
    const macs = hex(PODS[pod].mac, REMOTE);
    await this.expect('north', fromNorth('0005 0a0a', nickname, macs, tags, '88b5'), {
      [pod]: [macs + '88b5'],
    });
  }
}
