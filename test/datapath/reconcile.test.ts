import { mkdirSync, readdirSync, readFileSync, rmdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, expect, test, vi } from 'vitest';
import { LIMITS, MAPS } from '../../dataplane/bpf/layout.ts';
import { BpfMap } from '../../dataplane/linux/bpf/map.ts';
import type { Mac, Nickname, PortId } from '../../dataplane/wire/ids.ts';
import { vlanLabel } from '../../dataplane/wire/label.ts';
import { pinnedBytes } from '../../lab/bench/pinned-maps.ts';
import { seeded } from '../../lab/simulation/random.ts';
import { arp, BROADCAST, hex, OPAQUE, u16 } from './frames.ts';
import { Probe } from './probe.ts';
import { linkOf, Rig } from './rig.ts';
import { BLUE, LINKS, OPEN, RED, RED_TOO, STATE, TestBed, TREE } from './test-bed.ts';

const rig = new Rig();
let bed: TestBed;
beforeAll(() => void (bed = new TestBed(rig)));
beforeEach(() => bed.reset());
afterAll(() => rig.destroy());

const { north, south } = LINKS;
const GROUPS = ['01:00:5e:00:01:01', '01:00:5e:00:01:02', '33:33:00:00:01:03'] as Mac[];

/** Every write that reaches the kernel's maps, in order. */
function writesDuring(work: () => void): string[] {
  const spies = (['set', 'setBatch', 'delete', 'deleteBatch'] as const).map((verb) => ({
    verb,
    spy: vi.spyOn(BpfMap.prototype, verb),
  }));
  try {
    work();
    const writes = spies.flatMap(({ verb, spy: { mock } }) =>
      mock.contexts.flatMap((map, at) =>
        Array.from({ length: mock.calls[at]?.[verb === 'deleteBatch' ? 1 : 2] ?? 1 }, () => ({
          text: `${verb.replace('Batch', '')} ${(map as BpfMap).name}`,
          order: mock.invocationCallOrder[at] ?? 0,
        })),
      ),
    );
    return writes.sort((a, b) => a.order - b.order).map(({ text }) => text);
  } finally {
    vi.restoreAllMocks();
  }
}

test('a new agent that wants what the last one left writes nothing', () => {
  const writes = writesDuring(() => {
    bed.node.reopen();
    bed.node.setUplinks(...Object.keys(LINKS));
    bed.node.datapath.setForwarding(STATE);
  });
  expect(writes).toEqual([]);
  expect(bed.node.datapath.endpoints()).toEqual(Object.values(bed.endpoints));
});

test('a new agent writes only the routes that differ from the pinned ones', () => {
  bed.node.reopen();
  bed.node.setUplinks(...Object.keys(LINKS));
  const routes = new Map(STATE.routes).set(0x0e0e as Nickname, [south, north]).set(south.nickname, [north]);
  routes.delete(north.nickname);
  expect(writesDuring(() => bed.node.datapath.setForwarding({ ...STATE, routes }))).toEqual([
    'set routes',
    'delete routes',
  ]);
});

test('a change of tree sets the input filters first, and removes the old branches last', () => {
  const root = south.nickname;
  const writes = writesDuring(() =>
    bed.node.datapath.setForwarding({ ...STATE, trees: [{ ...TREE, root }], ingressRoots: [root] }),
  );
  expect(writes.filter((write, at) => write !== writes[at - 1])).toEqual([
    'delete reverse_paths',
    'set reverse_paths',
    'set branches',
    'set settings',
    'delete branches',
  ]);
});

test('from one state to the next, the entries that differ are written and no others', () => {
  const random = seeded(1);
  const nicknames = Array.from({ length: 200 }, (_, n) => (n + 1) as Nickname);
  const paths = [...TREE.reversePaths.values()];
  const gone = { ...north, port: 99 as PortId };
  const ports = [[], [north.port], [south.port, north.port], [north.port, south.port], [gone.port]];
  /** Keeps most of what there was, or hardly any. */
  const varied = <Key, Value>(before: ReadonlyMap<Key, Value> | undefined, keys: Key[], values: Value[]) => {
    const map = new Map(before);
    for (const key of random.sample(keys, random.pick([0, 3, keys.length])))
      if (random() < 0.2) map.delete(key);
      else map.set(key, structuredClone(random.pick(values)));
    return map;
  };
  const held = (): Map<string, string> =>
    new Map(
      (['routes', 'reverse_paths', 'branches', 'group_branches', 'neighbors'] as const).flatMap((name) =>
        [...pinnedBytes(bed.node.stateDir, name)].map(
          ([key, value]) => [`${name} ${key.toString('hex')}`, value.toString('hex')] as const,
        ),
      ),
    );

  let state = STATE;
  for (let step = 0; step < 30; step++) {
    const trees = random.sample([north.nickname, south.nickname, TREE.root], 2).map((root) => {
      const before = state.trees.find((tree) => tree.root === root);
      const groups = varied(before?.byGroup?.labels.get(vlanLabel(10))?.groups, GROUPS, ports);
      const routers = { ipv4: random.pick(ports), ipv6: [] };
      return {
        root,
        reversePaths: varied(before?.reversePaths, nicknames, [...paths, { ...paths[0], port: gone.port }]),
        portsByLabel: varied(before?.portsByLabel, nicknames.map(vlanLabel), ports),
        unprunedPorts: random.pick(ports),
        byGroup:
          random() < 0.8
            ? { labels: new Map([[vlanLabel(10), { groups, routers }]]), flooded: [] }
            : undefined,
      };
    });
    state = {
      ...STATE,
      ports: STATE.ports.map((port) => ({ ...port, neighbors: port.neighbors.filter(() => random() < 0.8) })),
      routes: varied(state.routes, nicknames, [[north], [south], [north, south], [south, north], [gone]]),
      trees: [...new Map(trees.map((tree) => [tree.root, tree])).values()],
    };
    const before = held();
    const writes = writesDuring(() => bed.node.datapath.setForwarding(state));
    const after = held();
    const differing = [...new Set([...before.keys(), ...after.keys()])].filter(
      (key) => before.get(key) !== after.get(key),
    );
    expect(writes).toHaveLength(differing.length);
    if (step % 10 < 9) continue;
    // A new agent compares every entry with the kernel's.
    bed.node.reopen();
    bed.node.setUplinks(...Object.keys(LINKS));
    expect(writesDuring(() => bed.node.datapath.setForwarding(state))).toEqual([]);
  }
});

test('a state too large for a map is refused whole', () => {
  const routes = new Map(
    Array.from({ length: MAPS.routes.capacity + 1 }, (_, n) => [(n + 1) as Nickname, [north]]),
  );
  const refused = (): void =>
    expect(() => bed.node.datapath.setForwarding({ ...STATE, routes, trees: [] })).toThrow(
      'routes map is full',
    );
  expect(writesDuring(refused)).toEqual([]);
});

test('an uplink made again under a new index forwards with no new state', async () => {
  bed.outside.ip('link delete south');
  bed.node.cable('south', south.own, bed.outside, 'south', south.mac, 9000);
  bed.probes.south = rig.own(new Probe(bed.outside, 'south'));
  bed.node.setUplinks(...Object.keys(LINKS));
  await bed.hearRemote('0c0c');
  await bed.expect('red', hex('02bb00000001', RED, OPAQUE), { south: [expect.any(String)] });
});

test('a refused endpoint changes nothing', async () => {
  const { datapath } = bed.node;
  const { red, open } = bed.endpoints;
  const held = (): unknown => [
    datapath.endpoints(),
    datapath
      .stations()
      .map(({ mac }) => mac)
      .sort(),
  ];
  const before = held();
  expect(() => datapath.putEndpoint({ ...open, mac: RED })).toThrow(
    `${RED} is already attached in vlan 10, on red`,
  );
  expect(() => datapath.putEndpoint({ ...red, ips: ['10.0.0.1/24'] })).toThrow('not an IP address');
  const ips = Array.from({ length: 17 }, (_, n) => `10.0.1.${n}`);
  expect(() => datapath.putEndpoint({ ...red, ips })).toThrow('too many addresses');
  expect(() => datapath.putEndpoint({ ...red, ifindex: 9999, mac: BLUE })).toThrow('ENODEV');
  expect(held()).toEqual(before);
  const happened = bed.watch();
  bed.probes.red.send(hex(BROADCAST, RED, OPAQUE));
  await expect.poll(() => Object.keys(happened())).toEqual(['north', 'south', 'east', 'redToo', 'open']);
});

test('an endpoint moved to another label leaves the first', async () => {
  bed.node.datapath.putEndpoint({ ...bed.endpoints.open, label: vlanLabel(20) });
  const frame = hex(BROADCAST, BLUE, OPAQUE);
  await bed.expect('blue', frame, { open: [frame] });
  const happened = bed.watch();
  bed.probes.red.send(hex(OPEN, RED, OPAQUE));
  await expect.poll(() => Object.keys(happened())).toEqual(['north', 'south', 'east', 'redToo']);
});

test('the MAC of a pod that vanished without notice can be attached again', () => {
  const settings = { ...bed.endpoints.blue, mac: RED_TOO };
  bed.node.plug('first', bed.outside, 'first', settings);
  bed.outside.ip('link delete first');
  bed.node.reopen();
  const second = bed.node.plug('second', bed.outside, 'second', settings);
  expect(bed.node.datapath.endpoints()).toEqual([...Object.values(bed.endpoints), second]);
  bed.node.datapath.removeEndpoint(second.ifindex);
});

test("a pod's frame never reaches the host's stack, and the host's own traffic crosses an uplink", async () => {
  const { namespace } = bed.node;
  namespace.ip('address add 10.0.0.99/24 dev north');
  const answeredArp = (): string[] => namespace.ip('neighbour show').match(/dev \w+/g) ?? [];
  await bed.expect('blue', hex(BROADCAST, BLUE, arp(BLUE, '10.0.0.4')), { no_recipient: 1 });
  await bed.expect('north', hex(BROADCAST, north.mac, arp(north.mac, '10.0.0.5')), {
    north: [expect.any(String)],
  });
  expect(answeredArp()).toEqual(['dev north']);
  namespace.ip('address flush dev north');
});

test.for(['tcx', 'clsact'] as const)(
  "another tc filter on an uplink still gets the host's frames, with %s",
  async (mode) => {
    const node = rig.node('shared', mode);
    node.cable('nic', north.own, bed.outside, `up-${mode}`, north.mac, 1500);
    node.namespace.run('tc', ...'qdisc add dev nic clsact'.split(' '));
    node.namespace.run(
      'tc',
      ...'filter add dev nic ingress u32 match u32 0 0 action mirred egress redirect dev nic'.split(' '),
    );
    node.setUplinks('nic');
    const probe = rig.own(new Probe(bed.outside, `up-${mode}`));
    const hosts = hex(north.own, north.mac, OPAQUE, '00');
    probe.send(hex(north.own, north.mac, '22f4 831b0100'));
    probe.send(hosts);
    await expect.poll(() => [probe.received(), node.controlFrames.length]).toEqual([[hosts], 1]);
  },
);

test('a broadcast reaches all 512 pods of a full label, and one more is refused', async () => {
  const node = rig.node('crowd');
  const names = Array.from({ length: LIMITS.LABEL_ENDPOINTS + 1 }, (_, n) => `crowd${n}`);
  const batch = (line: (name: string) => string): string[] => [
    'sh',
    '-c',
    'echo "$0" | ip -batch -',
    names.map(line).join('\n'),
  ];
  node.namespace.run(
    ...batch((name) => `link add ${name} up type veth peer name ${name} netns ${bed.outside.name}`),
  );
  bed.outside.run(...batch((name) => `link set ${name} up`));
  const put = (n: number): void => {
    const mac = `02:cc:00:00:${u16(n).replace(/../, '$&:')}` as Mac;
    node.datapath.putEndpoint({
      ...bed.endpoints.open,
      mac,
      ifindex: linkOf(node.namespace, `crowd${n}`).index,
    });
  };
  for (let n = 0; n < LIMITS.LABEL_ENDPOINTS; n++) put(n);
  expect(() => put(LIMITS.LABEL_ENDPOINTS)).toThrow('vlan 10 is full');

  rig.own(new Probe(bed.outside, 'crowd0')).send(hex(BROADCAST, OPEN, OPAQUE));
  const reachedOnce = (): number =>
    bed.outside.run('cat', '/proc/net/dev').match(/crowd\d+: +\d+ +1 /g)?.length ?? 0;
  await expect.poll(reachedOnce).toBe(LIMITS.LABEL_ENDPOINTS - 1);
});

test("another version's maps are left alone, with a message", () => {
  const foreign = join(bed.node.stateDir, 'bpf', 'maps-v999');
  mkdirSync(foreign);
  expect(() => bed.node.reopen()).toThrow('holds maps of a later layout');
  expect(() => bed.node.datapath.drops()).toThrow('has been closed');
  rmdirSync(foreign);
  bed.node.reopen();
});

test.for(['tcx', 'clsact'] as const)(
  'removal leaves no program, device, group, pin or mount, with %s',
  async (mode) => {
    const node = rig.node('removed', mode);
    node.cable('nic', north.own, bed.outside, `gone-${mode}`, north.mac, 1500);
    const traces = (): string[] => [
      node.namespace.ip('-brief link'),
      node.namespace.ip('maddress'),
      node.namespace.run('tc', 'filter', 'show', 'dev', 'nic', 'ingress'),
    ];
    const before = traces();
    node.datapath.setUplinks([{ ...node.uplink('nic', 1), kind: undefined }]);
    expect(traces()).not.toEqual(before);
    await node.remove();
    expect(traces()).toEqual(before);
    expect(readdirSync(node.stateDir)).toEqual([]);
    expect(readFileSync('/proc/mounts', 'utf8')).not.toContain(node.stateDir);
  },
);
