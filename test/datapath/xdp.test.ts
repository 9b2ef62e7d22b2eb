import { execFileSync } from 'node:child_process';
import { renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import type { XdpMode } from '../../dataplane/agent/datapath/contract.ts';
import { mendAll } from '../../dataplane/agent/datapath/finding.ts';
import { linksFolder, mapsFolder } from '../../dataplane/agent/datapath/pins.ts';
import { inNamespace } from '../../dataplane/linux/netns.ts';
import { PacketSocket } from '../../dataplane/linux/packet-socket.ts';
import type { Mac } from '../../dataplane/wire/ids.ts';
import { vlanLabel } from '../../dataplane/wire/label.ts';
import { seeded } from '../../lab/simulation/random.ts';
import { FrameGenerator } from '../fuzz/kernel/generator.ts';
import { mutateBytes } from '../fuzz/mutate.ts';
import { filler, hex, ipv4, ipv6, OPAQUE, udp } from './frames.ts';
import { Probe } from './probe.ts';
import { linkOf, Rig } from './rig.ts';
import {
  FINE,
  fromNorth,
  LINKS,
  POD_MTU,
  RED,
  RED_TOO,
  REMOTE,
  TestBed,
  toNeighbor,
  type Result,
} from './test-bed.ts';

const rig = new Rig();
let bed: TestBed;
/** Sees what comes from the north after XDP, and before tc. */
let tap: Probe;

const BPF_FUNC_SKB_VLAN_PUSH = 18;
const { north, south } = LINKS;
const DATAGRAM = ipv4('10.0.0.9', '10.0.0.1', '11', udp(1, 2, filler(20)));
const TO_RED = fromNorth('0005 0a0a 0b0b', RED, REMOTE, '8100 000a', DATAGRAM);
const inTransit = (hops: string): string =>
  hex('22f3', hops, '0c0c 0b0b', RED, REMOTE, '8100 000a', DATAGRAM);
const PASSING = hex(north.own, north.mac, inTransit('0005'));
const PASSED = { south: [hex(south.mac, south.own, inTransit('0004'))] };

beforeAll(() => {
  bed = new TestBed(rig);
  for (const name of Object.keys(LINKS)) {
    bed.node.namespace.run('ethtool', '-K', name, 'tx', 'off', 'rx', 'off');
    // A veth takes what XDP sends only if it polls for frames, which GRO makes it do.
    bed.outside.run('ethtool', '-K', name, 'tx', 'off', 'rx', 'off', 'txvlan', 'off', 'gro', 'on');
  }
  tap = rig.own(new Probe(bed.node.namespace, 'north'));
});
beforeEach(() => use('unspread'));
afterAll(() => rig.destroy());

function use(mode: XdpMode): void {
  if (bed.node.xdp !== mode) {
    bed.node.xdp = mode;
    bed.node.reopen();
  }
  bed.reset();
  tap.clear();
}

async function handoverOf(frame: string): Promise<string> {
  await bed.expect('north', frame, { red: [hex(RED, REMOTE, DATAGRAM)] });
  return tap.clear()[0]!;
}

test('a frame for a pod loses its headers before GRO, and its sender is learned', async () => {
  expect(await handoverOf(TO_RED)).toMatch(new RegExp(`^23f3.{8}${hex(REMOTE, DATAGRAM)}$`));
  expect(bed.node.datapath.stations().filter(({ learned }) => learned)).toMatchObject([
    { mac: REMOTE, nickname: north.nickname },
  ]);
  expect(bed.node.datapath.xdpOf(north.port)).toBe('on');
});

test('a frame in transit never reaches tc, unless the way out cannot take it from XDP', async () => {
  await bed.expect('north', PASSING, PASSED);
  expect(tap.clear()).toEqual([]);

  const seenAtTc = (): number => (bed.probes.north.send(PASSING), tap.clear().length);
  bed.outside.run('ethtool', '-K', 'south', 'gro', 'off');
  await expect.poll(seenAtTc).toBe(1);
  await bed.expect('north', PASSING, PASSED);
  bed.outside.run('ethtool', '-K', 'south', 'gro', 'on');
  await expect.poll(seenAtTc).toBe(0);
});

test("a frame that closely follows another, and differs in one field, does not share that one's fate", async () => {
  const frame = ({ to = RED, tag = '8100 000a', sender = north.mac, receiver = north.own } = {}): Buffer =>
    Buffer.from(hex(receiver, sender, '22f3 0005 0a0a 0b0b', to, REMOTE, tag, DATAGRAM), 'hex');
  const others = [{ tag: '8100 0014' }, { to: FINE }, { sender: south.mac }, { receiver: south.own }].map(
    frame,
  );
  const frames = others.flatMap((other) => [frame(), other]);
  const socket = rig.own(inNamespace(bed.outside.path, () => new PacketSocket()));
  const { index } = linkOf(bed.outside, 'north');
  // The look-ups are shared for microseconds, which only some of many rounds are quick enough for.
  for (let round = 0; round < 300; round++) {
    for (const each of frames) socket.send(index, each);
    const seen: string[] = [];
    await expect.poll(() => seen.push(...tap.clear()), { interval: 1 }).toBe(frames.length);
    expect(seen.filter((each) => each.startsWith('23f3'))).toHaveLength(others.length);
  }
});

/** Mostly what XDP takes, a third of it damaged, among the fuzzer's frames of every other kind. */
function assortment(seed: number): string[] {
  const random = seeded(seed);
  const [{ pick, below }, generator] = [random, new FrameGenerator(random)];
  return Array.from({ length: 60 }, () => {
    if (random() < 0.3) return generator.from('north').padEnd(40, '0');
    const [body, protocol] = [
      udp(below(65_536), below(65_536), filler(pick([0, 30, 1400, 8940, 8950]))),
      pick(['06', '11', '84']),
    ];
    const frame = Buffer.from(
      fromNorth(
        pick(['0001', '0005', '103f']),
        pick(['0a0a', '0a0a', 'ffc0', '0b0b', '0c0c', '0d0d', '0e0e', '0e0e', '0f0f']),
        pick(['0b0b', '0e0e', '0f0f']),
        pick([RED, RED, RED_TOO, FINE, REMOTE]),
        pick([REMOTE, '02:bb:00:00:00:02', RED]),
        pick(['8100 000a', '8100 a00a', '8100 0014', '893b 600a 893b 200a']),
        pick([ipv4('10.0.0.9', '10.0.0.1', protocol, body), ipv6('fd00::9', 'fd00::1', protocol, body)]),
      ),
      'hex',
    );
    if (random() < 0.33) mutateBytes(random, frame.subarray(0, 80)).copy(frame);
    return frame.toString('hex', 0, 9014);
  });
}

/** What each frame led to, and what was learned. The second is how many frames tc saw as they were sent. */
async function outcomes(mode: XdpMode, frames: string[]): Promise<[unknown, number]> {
  use(mode);
  const [last, results] = [hex(FINE, REMOTE, OPAQUE), [] as Result[]];
  let untouched = 0;
  for (const frame of frames) {
    const happened = bed.watch();
    bed.probes.north.send(frame);
    // One behind it shows when it has been dealt with.
    bed.probes.north.send(fromNorth('0005 0a0a 0b0b', FINE, REMOTE, '893b 000a 893b 000a', OPAQUE));
    await expect.poll(() => happened().fine?.at(-1), { interval: 1 }).toBe(last);
    results.push(happened());
    untouched += Number(tap.clear().includes(frame));
  }
  const learned = bed.node.datapath
    .stations()
    .map(({ label, mac, nickname }) => `${label} ${mac} ${nickname}`);
  return [{ results, learned: learned.sort() }, untouched];
}

test.for([1, 2, 3, 4])(
  'XDP and tc give the same frames, drops and learning for assortment %i',
  async (seed) => {
    const frames = assortment(seed);
    const [byXdp, leftToTc] = await outcomes('unspread', frames);
    const [byTc, allAtTc] = await outcomes('off', frames);
    expect(byXdp).toEqual(byTc);
    expect(allAtTc - leftToTc).toBeGreaterThan(8);
  },
);

test('a native frame cannot pose as a handover, whether or not the uplink has XDP', async () => {
  const forged = await handoverOf(TO_RED);
  await bed.expect('north', forged, { forged_handover: 1 });
  await bed.expect('north', hex(forged.slice(0, 24), '8100 0001', forged.slice(24)), { forged_handover: 1 });
  use('off');
  await bed.expect('north', forged, { forged_handover: 1 });
  expect(bed.node.datapath.xdpOf(north.port)).toBe('off: it is switched off');
});

test("a handover whose pod has gone meanwhile is not bridged into the label of the port's LAN", async () => {
  const late = await handoverOf(TO_RED);
  const { datapath } = bed.node;
  const vlans = new Map([[1, { label: vlanLabel(20), role: 'forwarding' as const }]]);
  datapath.setNativePorts([{ id: north.port, untaggedVlan: 1, vlans }]);
  onTestFinished(() => datapath.setNativePorts([]));
  datapath.permit(north.port, performance.now() + 600_000);
  datapath.removeEndpoint(bed.endpoints.red.ifindex);
  // XDP lets it by now, so tc sees it as if it had waited in a queue.
  await bed.expect('north', late, { port_absent: 1 });
});

test("a Service's reply that comes by the handover goes to the host's stack, and no other frame does", async () => {
  const { namespace, datapath } = bed.node;
  const mac = '02:cc:00:00:00:10' as Mac;
  bed.node.cable('host', mac, namespace, 'hostPort', 'fe:ff:ff:ff:ff:ff', POD_MTU);
  const host = { device: linkOf(namespace, 'host').index, port: linkOf(namespace, 'hostPort').index };
  const subnets = [{ prefix: '10.0.0.0/24', gateway: '10.0.0.254', node: '10.0.0.253' }];
  const label = { label: vlanLabel(10), shared: true, mac: '0e:67:00:00:00:10' as Mac, subnets };
  datapath.setRoutedLabels([{ ...label, host: { ...host, mac, mtu: POD_MTU } }]);
  onTestFinished(() => datapath.setRoutedLabels([]));
  datapath.directory.setBinding(label.label, '10.0.0.1', { mac: RED, confidence: 192 });
  const device = rig.own(new Probe(namespace, 'host'));
  const chain = 'type filter hook ingress device host priority 0; meta pkttype host counter;';
  namespace.run('nft', `table netdev seen { chain own { ${chain} }; }`);
  const fromBackend = (port: number): string => ipv4('10.0.0.9', '10.0.0.1', '11', udp(port, 7000));
  const arriving = (port: number): string =>
    fromNorth('0005 0a0a 0b0b', RED, REMOTE, '8100 000a', fromBackend(port));
  await handoverOf(TO_RED);

  const request = hex(REMOTE, mac, ipv4('10.0.0.1', '10.0.0.9', '11', udp(7000, 80)));
  const happened = bed.watch();
  device.send(request);
  await expect.poll(happened).toEqual(toNeighbor('north', request));
  bed.probes.north.send(arriving(80));
  await bed.expect('north', arriving(81), { red: [hex(RED, REMOTE, fromBackend(81))] });
  await expect.poll(() => device.received()).toEqual([hex(mac, REMOTE, fromBackend(80))]);
  expect(tap.clear().map((frame) => frame.slice(0, 4))).toEqual(['23f3', '23f3']);
  // The handover's address made it a multicast, which the host would not forward.
  expect(namespace.run('nft', 'list table netdev seen')).toContain('counter packets 1 ');
});

test.for([
  [{ kind: 'bond' }, "off: a bond's frames come to XDP on its members"],
  [{ access: true }, 'off: an access port carries no TRILL Data'],
] as const)('a port with %o is spared it', async ([traits, status]) => {
  const [first, ...others] = Object.keys(LINKS).map((name, at) => bed.node.uplink(name, at + 1));
  bed.node.datapath.setUplinks([{ ...first!, ...traits }, ...others]);
  expect([bed.node.datapath.xdpOf(north.port), await handoverOf(TO_RED)]).toEqual([status, TO_RED]);
});

test('a port whose Designated VLAN is tagged does not claim to use it', () => {
  expect(bed.node.datapath.xdpOf(LINKS.east.port)).toBe('idle: the Designated VLAN is tagged');
});

test('a frame whose outer tag the NIC has taken off reaches a pod only from the Designated VLAN', async () => {
  bed.outside.run('ethtool', '-K', 'north', 'txvlan', 'on');
  // A tag that a tc program pushes stays beside the frame, where XDP cannot see it.
  const tagWith = (vlan: number): void => {
    const push = `((long (*)(void *, int, int))${BPF_FUNC_SKB_VLAN_PUSH})(skb, 0x0081, ${vlan});`;
    const object = compile('tc', `int tag(void *skb) { ${push} return 0; }`);
    bed.outside.run(
      'tc',
      ...`filter replace dev north egress pref 1 handle 1 bpf da obj ${object} sec tc`.split(' '),
    );
  };
  bed.outside.run('tc', 'qdisc', 'add', 'dev', 'north', 'clsact');
  tagWith(7);
  await bed.expect('north', TO_RED, { wrong_outer_vlan: 1 });
  expect(tap.clear()).toEqual([expect.stringMatching(/^23f3/)]);
  tagWith(1);
  await bed.expect('north', TO_RED, { red: [hex(RED, REMOTE, DATAGRAM)] });
  bed.outside.run('tc', 'qdisc', 'del', 'dev', 'north', 'clsact');
});

test('the program works on without an agent, is swapped by the next, and is put back if it is removed', async () => {
  bed.node.datapath.close();
  bed.probes.north.send(TO_RED);
  await expect.poll(() => tap.received()[0]?.slice(0, 4)).toBe('23f3');
  bed.node.reopen();
  use('unspread');
  expect(await handoverOf(TO_RED)).toMatch(/^23f3/);

  const pin = join(linksFolder(bed.node.stateDir), `${linkOf(bed.node.namespace, 'north').index}-xdp`);
  execFileSync('bpftool', ['link', 'detach', 'pinned', pin]);
  rmSync(pin);
  expect(await handoverOf(TO_RED)).toBe(TO_RED);
  expect(repair()).toEqual(['north does not run from_wire']);
  expect(await handoverOf(TO_RED)).toMatch(/^23f3/);
});

test.for(['unspread', 'off'] as const)(
  "an earlier agent's program whose pins are out of sight is not left to run on its old maps, with XDP %s",
  async (mode) => {
    const { stateDir, namespace } = bed.node;
    // As if another mount namespace still had them.
    const hidden = join(stateDir, 'bpf', 'hidden');
    renameSync(join(linksFolder(stateDir), `${linkOf(namespace, 'north').index}-xdp`), hidden);
    onTestFinished(() => rmSync(hidden));
    for (const map of ['settings', 'uplinks']) rmSync(join(mapsFolder(stateDir), map));
    bed.node.xdp = mode;
    bed.node.reopen();
    use(mode);
    expect(await handoverOf(TO_RED)).toMatch(mode === 'off' ? TO_RED : /^23f3/);
  },
);

test('a veth that gets its offloads back gives up XDP', async () => {
  bed.node.namespace.run('ethtool', '-K', 'north', 'tx', 'on');
  expect(repair()).toEqual(['north runs from_wire, which no longer suits it']);
  expect(bed.node.datapath.xdpOf(north.port)).toBe('off: a veth with offloads is faster without it');
  expect(await handoverOf(TO_RED)).toBe(TO_RED);
  bed.node.namespace.run('ethtool', '-K', 'north', 'tx', 'off');
});

test("someone else's XDP program is left in place", async () => {
  use('off');
  const other = compile('xdp', 'int pass(void *frame) { return 2; }');
  // A program that takes no chains of buffers needs a small MTU at the far end.
  bed.outside.ip('link set north mtu 1500');
  bed.node.namespace.ip(`link set north xdpdrv object ${other} section xdp`);
  use('unspread');
  expect(bed.node.datapath.xdpOf(north.port)).toBe('off: another XDP program is there');
  expect([repair(), await handoverOf(TO_RED)]).toEqual([[], TO_RED]);
});

function repair(): string[] {
  const mended: string[] = [];
  const check = bed.node.datapath.checks.find(({ name }) => name === 'xdp')!;
  inNamespace(bed.node.namespace.path, () => mendAll(check.findings(), (_, what) => mended.push(what)));
  return mended;
}

function compile(section: string, program: string): string {
  const object = join(bed.node.stateDir, `${section}.o`);
  const input = `__attribute__((section("${section}"))) ${program}`;
  execFileSync('clang', ['-target', 'bpf', '-O2', '-x', 'c', '-c', '-', '-o', object], { input });
  return object;
}
