import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import type { Station } from '../../dataplane/agent/datapath/contract.ts';
import { MAPS } from '../../dataplane/bpf/layout.ts';
import { vlanLabel } from '../../dataplane/wire/label.ts';
import { ALL_RBRIDGES, BROADCAST, hex, OPAQUE, u16 } from './frames.ts';
import { Rig } from './rig.ts';
import { BLUE, fromNorth, LINKS, OPEN, RED, RED_TOO, REMOTE, STATE, TestBed } from './test-bed.ts';

const rig = new Rig();
let bed: TestBed;
beforeAll(() => void (bed = new TestBed(rig)));
beforeEach(() => bed.reset());
afterAll(() => rig.destroy());

const learned = (): Station[] => bed.node.datapath.stations().filter((station) => station.learned);
const FLOODED = ['north', 'south', 'east', 'redToo', 'open'];

async function expectRedReaches(mac: string, ends: string[]): Promise<void> {
  const happened = bed.watch();
  bed.probes.red.send(hex(mac, RED, OPAQUE));
  await expect.poll(() => Object.keys(happened())).toEqual(ends);
}

function hearLocally(mac: string): Promise<void> {
  return bed.expect('open', hex(RED_TOO, mac, OPAQUE), { redToo: [hex(RED_TOO, mac, OPAQUE)] });
}

test('a remote station is learned by decapsulation, and followed when it moves', async () => {
  await bed.hearRemote('0b0b');
  expect(learned()).toMatchObject([
    { label: 10, mac: REMOTE, nickname: 0x0b0b, ifindex: undefined, confidence: 0x20 },
  ]);
  await bed.hearRemote('0c0c');
  await expectRedReaches(REMOTE, ['south']);
  await hearLocally(REMOTE);
  await expectRedReaches(REMOTE, ['open']);
});

test('nothing is learned from an unknown nickname, a group source, or a label with no pod here', async () => {
  await bed.hearRemote('0f0f');
  await bed.expect('north', fromNorth('0005 0a0a 0b0b', RED, BROADCAST, '8100 000a', OPAQUE), {
    red: [hex(RED, BROADCAST, OPAQUE)],
  });
  const passing = hex(
    ALL_RBRIDGES,
    LINKS.north.mac,
    '22f3 0805 0b0b 0b0b',
    BROADCAST,
    REMOTE,
    '8100 0063',
    OPAQUE,
  );
  await bed.expect('north', passing, { south: [expect.any(String)] });
  expect(learned()).toEqual([]);
});

test('a station behind a pod gets frames from the fabric, and not its own', async () => {
  await hearLocally(REMOTE);
  await bed.expect('north', fromNorth('0005 0a0a 0b0b', REMOTE, BLUE, '8100 000a', OPAQUE), {
    open: [hex(REMOTE, BLUE, OPAQUE)],
  });
  await bed.expect('open', hex(REMOTE, OPEN, OPAQUE), { same_port: 1 });
});

test("neither a pod nor a remote RBridge can take over an attached pod's address", async () => {
  await bed.expect('open', hex(RED, RED_TOO, OPAQUE), { red: [hex(RED, RED_TOO, OPAQUE)] });
  await bed.expect('north', fromNorth('0005 0a0a 0b0b', RED, RED_TOO, '8100 000a', OPAQUE), {
    red: [hex(RED, RED_TOO, OPAQUE)],
  });
  await expectRedReaches(RED_TOO, ['redToo']);
  expect(learned()).toEqual([]);
});

test('an address learned with higher confidence is kept', async () => {
  bed.node.datapath.setLearningConfidence({ local: 0x21, remote: 0x20 });
  await hearLocally(REMOTE);
  await bed.hearRemote('0b0b');
  await expectRedReaches(REMOTE, ['open']);
});

test('a station whose RBridge has no route is flooded to', async () => {
  await bed.hearRemote('0c0c');
  bed.node.datapath.setForwarding({ ...STATE, routes: new Map() });
  await expectRedReaches(REMOTE, FLOODED);
});

test('a station stays while it talks, and ages out of the kernel with no sweep once it is silent', async () => {
  bed.node.datapath.setAgeingTime(2);
  await bed.hearRemote('0c0c');
  await expect.poll(learned).toMatchObject([{ ageSeconds: 2 }]);
  await bed.hearRemote('0c0c');
  expect(learned()[0]?.ageSeconds).toBeLessThan(2);
  expect(bed.node.datapath.sweep()).toBe(0);
  await expect.poll(learned).toEqual([]);
  // The kernel's coarse clock may be a tick behind.
  await expect
    .poll(() => {
      const happened = bed.watch();
      bed.probes.red.send(hex(REMOTE, RED, OPAQUE));
      return Object.keys(happened());
    })
    .toEqual(FLOODED);
  expect(bed.node.datapath.sweep()).toBe(1);
});

test('forgetting removes the learned entries that match and never a pod', async () => {
  await bed.hearRemote('0b0b', 'red');
  await bed.hearRemote('0b0b', 'blue');
  expect(bed.node.datapath.forgetStations(({ label }) => label === vlanLabel(10))).toBe(1);
  expect(learned()).toMatchObject([{ label: 20 }]);
  await expectRedReaches(RED_TOO, ['redToo']);
});

test('what was learned behind a pod goes with the pod', async () => {
  await hearLocally(REMOTE);
  bed.node.datapath.removeEndpoint(bed.endpoints.open.ifindex);
  expect(learned()).toEqual([]);
});

test('the VLANs of a group share remote addresses, and still never share pods', async () => {
  bed.node.datapath.setSharedLearning(new Map([[vlanLabel(20), vlanLabel(10)]]));
  await bed.hearRemote('0c0c', 'blue');
  expect(learned()).toMatchObject([{ label: 10, mac: REMOTE }]);
  await expectRedReaches(REMOTE, ['south']);
  await bed.expect('blue', hex(REMOTE, BLUE, OPAQUE), {
    south: [hex(LINKS.south.mac, LINKS.south.own, '22f3 0009 0c0c 0a0a', REMOTE, BLUE, '8100 0014', OPAQUE)],
  });
  await hearLocally(REMOTE);
  for (const mac of [RED, REMOTE]) await bed.expect('blue', hex(mac, BLUE, OPAQUE), { no_recipient: 1 });
});

test('a full table is counted, harms no pod, and learns again once there is room', async () => {
  for (let n = 0; n < MAPS.learned.capacity; n++)
    bed.probes.north.send(fromNorth('0005 0a0a 0b0b', RED_TOO, '02cc0000', u16(n), '8100 000a', OPAQUE));
  const frame = hex(RED, REMOTE, OPAQUE);
  await bed.expect('open', frame, { red: [frame], learning_table_full: 1 });
  bed.node.datapath.removeEndpoint(bed.endpoints.redToo.ifindex);
  bed.node.datapath.putEndpoint(bed.endpoints.redToo);
  await expectRedReaches(RED_TOO, ['redToo']);
  expect(bed.node.datapath.forgetStations(() => true)).toBe(MAPS.learned.capacity);
  await bed.expect('open', frame, { red: [frame] });
});
