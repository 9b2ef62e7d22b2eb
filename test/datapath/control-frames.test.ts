import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import type { PortId } from '../../dataplane/wire/ids.ts';
import { ALL_ISIS_RBRIDGES, ALL_RBRIDGES, filler, hex } from './frames.ts';
import { Probe } from './probe.ts';
import { Rig } from './rig.ts';
import { LINK_MTU, LINKS, STATE, TestBed } from './test-bed.ts';

const rig = new Rig();
let bed: TestBed;
beforeAll(() => void (bed = new TestBed(rig)));
beforeEach(() => {
  bed.reset();
  bed.node.controlFrames.length = 0;
});
afterAll(() => rig.destroy());

const { north, south } = LINKS;
const HELLO = hex(ALL_ISIS_RBRIDGES, south.mac, '22f4 831b');
const heard = (): [PortId, string][] =>
  bed.node.controlFrames.map(({ port, frame }) => [port, frame.toString('hex')]);

test.for<[string, string]>([
  ['to the group', HELLO],
  ["to the port's MAC, at the full MTU", hex(south.own, south.mac, '22f4', filler(LINK_MTU))],
  ['from a stranger, with a tag', hex(ALL_ISIS_RBRIDGES, '02cc00000001 8100 e063 22f4 831b')],
])('an IS-IS frame %s reaches the agent as it was sent, before any data may flow', async ([, frame]) => {
  bed.node.datapath.setForwarding({ ...STATE, ports: [] });
  bed.probes.south.send(frame);
  await expect.poll(heard).toEqual([[south.port, frame]]);
});

test('a burst is read in order, over several turns of the event loop', async () => {
  const burst = Array.from({ length: 500 }, (_, n) => HELLO + filler(n));
  for (const frame of burst) bed.probes.south.send(frame);
  while (heard().length === 0) await new Promise(setImmediate);
  expect(heard().length).toBeLessThan(burst.length);
  await expect.poll(() => heard().map(([, frame]) => frame)).toEqual(burst);
});

test('frames that came while the agent was down overflow with a count, and are not replayed', async () => {
  bed.node.datapath.close();
  for (let n = 0; n < 300; n++) bed.probes.south.send(HELLO + filler(8000));
  bed.node.reopen();
  bed.reset();
  bed.probes.south.send(HELLO);
  await expect.poll(heard).toEqual([[south.port, HELLO]]);
  expect(bed.node.drops().control_queue_full).toBeGreaterThan(0);
});

test('a frame over 16 KiB is counted', async () => {
  bed.node.cable('wide', north.own, bed.outside, 'wide', north.mac, 20_000);
  bed.node.setUplinks('wide');
  const happened = bed.watch();
  rig.own(new Probe(bed.outside, 'wide')).send(HELLO + filler(17_000));
  await expect.poll(happened).toEqual({ control_too_big: 1 });
});

test('a sent frame leaves whole, with its tag, up to the MTU', async () => {
  const frame = hex(ALL_ISIS_RBRIDGES, north.own, '8100 e007 22f4', filler(LINK_MTU));
  const happened = bed.watch();
  expect(bed.node.datapath.send(north.port, Buffer.from(frame, 'hex'))).toBeUndefined();
  await expect.poll(happened).toEqual({ north: [frame] });
});

test('a frame that cannot be sent gives the reason', () => {
  const { datapath, namespace } = bed.node;
  const hello = Buffer.from(HELLO, 'hex');
  expect(datapath.send(north.port, Buffer.concat([hello, Buffer.alloc(LINK_MTU)]))).toBe('EMSGSIZE');
  expect(datapath.send(9 as PortId, hello)).toBe('ENXIO');
  namespace.ip('link set east down');
  expect(datapath.send(LINKS.east.port, hello)).toBe('ENETDOWN');
});

test("the TRILL groups stay in a device's filter while the agent is down, and go with the uplink", () => {
  const groups = (): string[] =>
    bed.node.namespace
      .ip('maddress show dev north')
      .match(/01:80:c2\S+/g)
      ?.sort() ?? [];
  bed.node.datapath.close();
  expect(groups()).toEqual([ALL_RBRIDGES, ALL_ISIS_RBRIDGES]);
  bed.node.reopen();
  bed.reset();
  bed.node.setUplinks('south');
  expect(groups()).toEqual([]);
});
