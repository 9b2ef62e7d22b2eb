import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import type { Place } from '../../dataplane/agent/datapath/contract.ts';
import type { Mac, Nickname } from '../../dataplane/wire/ids.ts';
import { vlanLabel } from '../../dataplane/wire/label.ts';
import { BROADCAST, hex, OPAQUE } from './frames.ts';
import { linkOf, Rig } from './rig.ts';
import {
  downTheTree,
  flooded,
  fromNorth,
  inVlan10,
  LINKS,
  OPEN,
  RED,
  RED_TOO,
  REMOTE,
  TestBed,
  toNeighbor,
} from './test-bed.ts';

const LABEL = vlanLabel(10);
const rig = new Rig();
let bed: TestBed;
beforeAll(() => void (bed = new TestBed(rig)));
beforeEach(() => bed.reset());
afterAll(() => rig.destroy());

const GUEST = '02:cc:00:00:00:01' as Mac;
const SOUTH: Place = { kind: 'remote', nickname: LINKS.south.nickname };
const at = (pod: 'redToo' | 'open' | 'blue'): Place => ({
  kind: 'endpoint',
  ifindex: bed.endpoints[pod].ifindex,
});
const list = (mac: Mac, place: Place, confidence = 0x80): void =>
  bed.node.datapath.directory.setStation(LABEL, mac, { place, confidence });
const complete = (): void => bed.node.datapath.directory.setComplete(new Set([LABEL]));
const learned = (): Mac[] =>
  bed.node.datapath.stations().flatMap((station) => (station.learned ? [station.mac] : []));
const fromRed = (to: string): string => hex(to, RED, OPAQUE);
const arriving = (to: string): string => fromNorth('0005 0a0a 0b0b', inVlan10(hex(to, REMOTE, OPAQUE)));
const FROM_GUEST = hex(RED, GUEST, OPAQUE);

test('the first frame to a listed station is unicast, and is flooded again once the entry goes', async () => {
  list(REMOTE, SOUTH);
  await bed.expect('red', fromRed(REMOTE), toNeighbor('south', fromRed(REMOTE)));
  bed.node.datapath.directory.deleteStation(LABEL, REMOTE);
  await bed.expect('red', fromRed(REMOTE), flooded('red', fromRed(REMOTE)));
});

test.for<[number, 'north' | 'south', Mac[]]>([
  [0x1f, 'north', [REMOTE]],
  [0x20, 'south', []],
])(
  'with an entry of confidence %i for the south, a station heard from the north is sought to the %s',
  async ([confidence, link, entries]) => {
    list(REMOTE, SOUTH, confidence);
    await bed.expect('red', fromRed(REMOTE), toNeighbor('south', fromRed(REMOTE)));
    await bed.hearRemote('0b0b');
    await bed.expect('red', fromRed(REMOTE), toNeighbor(link, fromRed(REMOTE)));
    expect(learned()).toEqual(entries);
  },
);

test('a new entry frees the learned one that it overrules, and no stronger one', async () => {
  await bed.hearRemote('0b0b');
  list(REMOTE, SOUTH, 0x1f);
  expect(learned()).toEqual([REMOTE]);
  list(REMOTE, SOUTH, 0x20);
  expect(learned()).toEqual([]);
});

test('a pod whose MAC is placed on another RBridge neither sends nor receives', async () => {
  list(RED_TOO, SOUTH);
  await bed.expect('red', fromRed(RED_TOO), toNeighbor('south', fromRed(RED_TOO)));
  await bed.expect('north', arriving(RED_TOO), { station_elsewhere: 1 });
  await bed.expect('north', ...downTheTree(inVlan10(hex(RED_TOO, REMOTE, OPAQUE))));
  await bed.expect('redToo', hex(RED, RED_TOO, OPAQUE), { forged_place: 1 });
});

test("a station placed on a pod's port gets its frames there alone, and is not learned", async () => {
  list(GUEST, at('open'));
  const native = hex(GUEST, REMOTE, OPAQUE);
  const [onTree, copies] = downTheTree(inVlan10(native));
  await bed.expect('open', FROM_GUEST, { red: [FROM_GUEST] });
  expect(learned()).toEqual([]);
  await bed.expect('red', fromRed(GUEST), { open: [fromRed(GUEST)] });
  await bed.expect('north', arriving(GUEST), { open: [native] });
  await bed.expect('north', onTree, { ...copies, open: [native] });
  await bed.expect('open', hex(GUEST, OPEN, OPAQUE), { same_port: 1 });
});

test("a station on any port is sought among the label's local pods, until it is heard", async () => {
  list(GUEST, { kind: 'any-port' });
  complete();
  const native = hex(GUEST, REMOTE, OPAQUE);
  await bed.expect('red', fromRed(GUEST), { redToo: [fromRed(GUEST)], open: [fromRed(GUEST)] });
  await bed.expect('north', arriving(GUEST), { red: [native], redToo: [native], open: [native] });
  await bed.expect('open', FROM_GUEST, { red: [FROM_GUEST] });
  list(GUEST, { kind: 'any-port' }, 0x81);
  await bed.expect('north', fromNorth('0005 0a0a 0b0b', inVlan10(FROM_GUEST)), { red: [FROM_GUEST] });
  await bed.expect('red', fromRed(GUEST), { open: [fromRed(GUEST)] });
  await bed.expect('north', arriving(GUEST), { open: [native] });
});

test.for<[string, () => Place]>([
  ['a port that is not present', () => ({ kind: 'absent-port' })],
  ["another label's endpoint", () => at('blue')],
  [
    'an interface that is no endpoint',
    () => ({ kind: 'endpoint', ifindex: linkOf(bed.node.namespace, 'south').index }),
  ],
])('a frame for a station on %s goes nowhere', async ([, place]) => {
  list(GUEST, place());
  await bed.expect('red', fromRed(GUEST), { port_absent: 1 });
  await bed.expect('north', arriving(GUEST), { port_absent: 1 });
});

test.for<[string, () => Place]>([
  ['another RBridge', () => SOUTH],
  ['another port', () => at('redToo')],
  ['a port that is not present', () => ({ kind: 'absent-port' })],
])(
  'a source MAC placed on %s is forged with the source check off, unless the entry is weak',
  async ([, place]) => {
    list(GUEST, place(), 0x20);
    await bed.expect('open', FROM_GUEST, { forged_place: 1 });
    expect(learned()).toEqual([]);
    list(GUEST, place(), 0x1f);
    await bed.expect('open', FROM_GUEST, { red: [FROM_GUEST] });
    await bed.expect('red', fromRed(GUEST), { open: [fromRed(GUEST)] });
  },
);

test('a complete label drops unknown unicast and still floods broadcasts, until it is no longer complete', async () => {
  complete();
  await bed.expect('red', fromRed(GUEST), { unknown_unicast: 1 });
  await bed.expect('north', arriving(GUEST), { unknown_unicast: 1 });
  await bed.expect('red', fromRed(BROADCAST), flooded('red', fromRed(BROADCAST)));
  const native = hex(BROADCAST, REMOTE, OPAQUE);
  const [onTree, copies] = downTheTree(inVlan10(native));
  await bed.expect('north', onTree, { ...copies, red: [native], redToo: [native], open: [native] });
  bed.node.datapath.directory.setComplete(new Set([vlanLabel(20)]));
  await bed.expect('red', fromRed(GUEST), flooded('red', fromRed(GUEST)));
});

test('a station behind a nickname with no route is flooded for, except in a complete label', async () => {
  list(REMOTE, { kind: 'remote', nickname: 0x0f0f as Nickname });
  await bed.expect('red', fromRed(REMOTE), flooded('red', fromRed(REMOTE)));
  complete();
  await bed.expect('red', fromRed(REMOTE), { no_route: 1 });
});
