import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { MAPS } from '../../dataplane/bpf/layout.ts';
import { DEFAULT_PORT_LIMITS } from '../../dataplane/bpf/port-limits.ts';
import { loadPrograms } from '../../dataplane/agent/datapath/loading.ts';
import { BpfMap } from '../../dataplane/linux/bpf/map.ts';
import { vlanLabel } from '../../dataplane/wire/label.ts';
import { BROADCAST, hex, ipv4, ipv6, OPAQUE, u16, udp } from './frames.ts';
import { LanBed, PRINTER } from './lan-bed.ts';
import { Rig } from './rig.ts';
import { BLUE, flooded, fromNorth, inVlan10, OPEN, RED, RED_TOO, REMOTE, type End } from './test-bed.ts';

const rig = new Rig();
let bed: LanBed;
let debts: BpfMap;
beforeAll(() => {
  bed = new LanBed(rig);
  const { key, value } = MAPS.port_debts;
  debts = new BpfMap(
    'port_debts',
    rig.own(loadPrograms(bed.node.stateDir)).mapFd('port_debts'),
    key.size,
    value.size,
  );
});
beforeEach(() => {
  bed.resetLans();
  bed.node.datapath.setPortLimits([]);
  for (const [key] of debts.entries()) debts.delete(key);
});
afterAll(() => rig.destroy());

const BURST_SECONDS = 2;
const limit = (podLimits: object, lanLimits?: object) =>
  bed.node.datapath.setPortLimits([{ id: vlanLabel(10), podLimits, lanLimits }]);
const macOf = (n: number) => hex('02dd0000', u16(n));
const fromMac = (n: number) => hex(RED_TOO, macOf(n), OPAQUE);
const learnedCount = () => bed.node.datapath.stations().filter(({ learned }) => learned).length;

/** The frames that pass must be the burst, and what the rate adds in however long the sending takes. */
function expectRate(
  from: End,
  count: number,
  frame: (n: number) => string,
  reason: string,
  rate: number,
): number {
  const [before, start] = [bed.node.drops()[reason] ?? 0, performance.now()];
  for (let n = 0; n < count; n++) bed.probes[from].send(frame(n));
  const passed = count - ((bed.node.drops()[reason] ?? 0) - before);
  const seconds = (performance.now() - start) / 1000 + 0.02;
  expect(passed).toBeGreaterThanOrEqual(rate * BURST_SECONDS);
  expect(passed).toBeLessThanOrEqual(Math.ceil(rate * (BURST_SECONDS + seconds)));
  return passed;
}

const GROUP = hex('01005e010203', OPEN, ipv4('10.0.0.3', '239.1.2.3', '11', udp(1, 2)));
const FLOODS = [
  ['broadcastsPerSecond', 'broadcast_rate', hex(BROADCAST, OPEN, OPAQUE)],
  [
    'broadcastsPerSecond',
    'broadcast_rate',
    hex('333300000001', OPEN, ipv6('fd00::3', 'ff02::1', '11', udp(1, 2))),
  ],
  ['unknownUnicastsPerSecond', 'unknown_unicast_rate', hex(REMOTE, OPEN, OPAQUE)],
  ['multicastsPerSecond', 'multicast_rate', GROUP],
] as const;

test.each(FLOODS)(
  'past %s a flood is dropped as %s, and no other kind or port pays',
  async (field, reason, frame) => {
    limit({ [field]: 5 });
    bed.probes.north.clear();
    const passed = expectRate('open', 200, () => frame, reason, 5);
    await expect
      .poll(() => bed.probes.north.received().filter((copy) => copy.endsWith(inVlan10(frame))).length)
      .toBe(passed);

    for (const [other, , its] of FLOODS)
      if (other !== field) await bed.expect('open', its, { ...flooded('open', its), lan: [its] });
    const unicast = hex(RED, OPEN, OPAQUE);
    await bed.expect('open', unicast, { red: [unicast] });
    const anothers = hex(BROADCAST, RED, OPAQUE);
    await bed.expect('red', anothers, { ...flooded('red', anothers), lan: [anothers] });
  },
);

test('a port that has been held back may flood again as time passes', async () => {
  limit({ broadcastsPerSecond: 20 });
  const frame = hex(BROADCAST, OPEN, OPAQUE);
  expectRate('open', 200, () => frame, 'broadcast_rate', 20);
  bed.probes.red.clear();
  await expect.poll(() => (bed.probes.open.send(frame), bed.probes.red.received().length)).toBeGreaterThan(2);
});

test('by default a storm is limited, and a longer stream to a group is not', () => {
  const rate = DEFAULT_PORT_LIMITS.pod.broadcastsPerSecond;
  expectRate('blue', 6 * rate, () => hex(BROADCAST, BLUE, OPAQUE), 'broadcast_rate', rate);
  const before = bed.node.drops();
  for (let n = 0; n < 6 * rate; n++) bed.probes.blue.send(GROUP);
  expect(bed.node.drops()).toEqual(before);
});

test('frames for a station that is listed on any port count as unknown unicast', () => {
  limit({ unknownUnicastsPerSecond: 5 });
  bed.node.datapath.directory.setStation(vlanLabel(10), REMOTE, {
    place: { kind: 'any-port' },
    confidence: 0x80,
  });
  expectRate('open', 200, () => hex(REMOTE, OPEN, OPAQUE), 'unknown_unicast_rate', 5);
});

test("a LAN has limits of its own, and a storm in one VLAN spares the port's others", async () => {
  limit({ broadcastsPerSecond: 1 }, { broadcastsPerSecond: 10 });
  expectRate('lan', 200, () => hex(BROADCAST, PRINTER, OPAQUE), 'broadcast_rate', 10);
  await bed.expect('lan', hex(BROADCAST, PRINTER, '8100 00c8', OPAQUE), {
    blue: [hex(BROADCAST, PRINTER, OPAQUE)],
  });
});

test.each(['open', 'lan'] as const)(
  'new MACs from %s are held to their rate, and known ones are not',
  async (from) => {
    limit({ newMacsPerSecond: 5 }, { newMacsPerSecond: 5 });
    const passed = expectRate(from, 200, fromMac, 'new_mac_rate', 5);
    expect(learnedCount()).toBe(passed);
    await bed.expect(from, fromMac(0), { redToo: [fromMac(0)] });
  },
);

test.each(['open', 'lan'] as const)(
  '%s at its limit of MACs keeps them, and no RBridge hears of more',
  async (from) => {
    limit({ macs: 3 }, { macs: 3 });
    for (const n of [1, 2, 3]) await bed.expect(from, fromMac(n), { redToo: [fromMac(n)] });
    await bed.expect(from, hex(BROADCAST, macOf(4), OPAQUE), { mac_limit: 1 });
    bed.node.reopen();
    bed.node.setUplinks('north', 'south', 'east', 'lan', 'lanToo');
    bed.serve('forwarding');
    bed.node.datapath.sweep();
    await bed.expect('blue', hex(BLUE, macOf(4), OPAQUE), { same_port: 1 });
    for (const n of [1, 2, 3]) await bed.expect(from, fromMac(n), { redToo: [fromMac(n)] });
    await bed.expect(from, fromMac(4), { mac_limit: 1 });
  },
);

test('a MAC that moves away gives its port room at once, and takes room where it goes', async () => {
  limit({ macs: 1 }, { macs: 1 });
  await bed.expect('open', fromMac(1), { redToo: [fromMac(1)] });
  await bed.expect('lan', fromMac(1), { redToo: [fromMac(1)] });
  await bed.expect('open', fromMac(2), { redToo: [fromMac(2)] });
  await bed.expect('lan', fromMac(2), { mac_limit: 1 });
  await bed.expect('north', fromNorth('0005 0a0a 0b0b', inVlan10(fromMac(1))), { redToo: [fromMac(1)] });
  await bed.expect('lan', fromMac(2), { redToo: [fromMac(2)] });
});

test('a port has room again once its MACs have aged', async () => {
  limit({ macs: 1 });
  await bed.expect('open', fromMac(1), { redToo: [fromMac(1)] });
  await bed.expect('open', fromMac(2), { mac_limit: 1 });
  bed.node.datapath.setAgeingTime(1);
  await expect.poll(() => bed.node.datapath.sweep()).toBe(1);
  await bed.expect('open', fromMac(2), { redToo: [fromMac(2)] });
});
