import { afterEach, expect, test } from 'vitest';
import type { DirectoryStation } from '../../dataplane/agent/datapath/contract.ts';
import { macAt, type Mac, type Nickname } from '../../dataplane/wire/ids.ts';
import { fglLabel, vlanLabel } from '../../dataplane/wire/label.ts';
import { BROADCAST, hex, OPAQUE } from './frames.ts';
import { strayKey, withMap } from './pinned.ts';
import { arpPacket, NO_MAC } from './resolution-frames.ts';
import { Rig } from './rig.ts';
import { LINKS, RED, REMOTE, TestBed, toNeighbor } from './test-bed.ts';

const rig = new Rig();
afterEach(() => rig.destroy());

const LABEL = vlanLabel(10);
const NORTH: DirectoryStation = {
  place: { kind: 'remote', nickname: LINKS.north.nickname },
  confidence: 0x80,
};
const macOf = (n: number): Mac => macAt(Uint8Array.of(2, 0xcc, 0, n >> 16, n >> 8, n), 0);
const ipOf = (n: number): string => `11.${n >> 16}.${(n >> 8) & 255}.${n & 255}`;

test('the next agent finds all that the last one wrote, and can remove it', () => {
  const node = rig.node('directory');
  const label = fglLabel(0xabcdef);
  const stations: DirectoryStation[] = [
    { ...NORTH, ipv4: '10.0.0.9' },
    { place: { kind: 'endpoint', ifindex: 7 }, confidence: 0xff },
    { place: { kind: 'any-port' }, confidence: 0 },
    { place: { kind: 'absent-port' }, confidence: 1 },
  ];
  const last = node.datapath.directory;
  stations.forEach((station, n) => last.setStation(label, macOf(n), station));
  for (const ip of ['10.0.0.9', 'FD00:0::9']) last.setBinding(label, ip, { mac: REMOTE, confidence: 9 });
  last.setComplete(new Set([label]));
  node.reopen();
  expect(() => last.deleteStation(label, macOf(0))).toThrow('the data path has been closed');

  const { directory } = node.datapath;
  expect(stations.map((_, n) => directory.getStation(label, macOf(n)))).toEqual(stations);
  expect(new Set(directory.stationKeys())).toEqual(
    new Set(stations.map((_, n) => ({ label, mac: macOf(n) }))),
  );
  expect(new Set(directory.bindingKeys())).toEqual(
    new Set(['10.0.0.9', 'fd00::9'].map((ip) => ({ label, ip }))),
  );
  expect(directory.getBinding(label, 'fd00::9')).toEqual({ mac: REMOTE, confidence: 9 });
  expect(directory.completeLabels()).toEqual(new Set([label]));
  for (const key of directory.stationKeys()) directory.deleteStation(key.label, key.mac);
  for (const key of directory.bindingKeys()) directory.deleteBinding(key.label, key.ip);
  expect([...directory.stationKeys(), ...directory.bindingKeys()]).toEqual([]);
});

test("a glance sees anyone else's write once, and none of our own or an earlier agent's", async () => {
  const node = rig.node('directory');
  const write = (n: number, confidence = 1): void =>
    node.datapath.directory.setBinding(LABEL, ipOf(n), { mac: macOf(n), confidence });
  const glance = () => node.datapath.directory.glanceAt('bindings');
  for (let n = 0; n < 100; n++) write(n);
  node.reopen();
  for (let n = 50; n < 150; n++) write(n, n % 2);
  for (const n of [0, 149, 500]) node.datapath.directory.deleteBinding(LABEL, ipOf(n));
  expect(await glance()).toBe('nothing');

  const harms = [
    (map, [[key]]) => map.delete(key),
    (map, [[key, value]]) => map.set(key, value.fill(9, 6, 7)),
    (map, [[, value]]) => map.set(strayKey('bindings', 0), value),
    (map, [a, b]) => [map.set(a[0], b[1]), map.set(b[0], a[1])],
  ];
  for (const harm of harms) {
    withMap(node.stateDir, 'bindings', (map) => harm(map, [...map.entries()]));
    expect([await glance(), await glance()]).toEqual(['damage', 'nothing']);
  }

  const disturbed = glance();
  write(600);
  expect([await disturbed, await glance()]).toEqual(['unsure', 'nothing']);
});

test('a large table is read at every few glances', async () => {
  const { stateDir, datapath } = rig.node('directory');
  for (let n = 0; n < 20_000; n++)
    datapath.directory.setBinding(LABEL, ipOf(n), { mac: REMOTE, confidence: 1 });
  withMap(stateDir, 'bindings', (map) => map.set(strayKey('bindings', 0), Buffer.alloc(8)));
  const glance = () => datapath.directory.glanceAt('bindings');
  expect([await glance(), await glance(), await glance()]).toEqual(['nothing', 'nothing', 'damage']);
});

test('an entry that makes no sense is refused with the reason', () => {
  const { directory } = rig.node('directory').datapath;
  const reserved = { kind: 'remote', nickname: 0xffc0 as Nickname } as const;
  expect(() => directory.setStation(LABEL, BROADCAST as Mac, NORTH)).toThrow('is a group address');
  expect(() => directory.setStation(LABEL, REMOTE, { ...NORTH, confidence: 256 })).toThrow(
    '0 to 255, not 256',
  );
  expect(() => directory.setStation(LABEL, REMOTE, { ...NORTH, place: reserved })).toThrow(
    'reserved nickname',
  );
  expect(() => directory.setStation(LABEL, REMOTE, { ...NORTH, ipv4: 'fd00::9' })).toThrow(
    'not an IPv4 address',
  );
  expect(() => directory.setBinding(LABEL, '10.0.0.9/24', { mac: REMOTE, confidence: 1 })).toThrow(
    'not an IPv4',
  );
  expect([...directory.stationKeys(), ...directory.bindingKeys()]).toEqual([]);
});

test('full maps refuse new entries by name, serve and change the old ones, and recover', async () => {
  const bed = new TestBed(rig);
  const { directory } = bed.node.datapath;
  const binding = { mac: macOf(0), confidence: 0x80 };
  for (let n = 0; n < 131_072; n++) directory.setStation(LABEL, macOf(n), NORTH);
  for (let n = 0; n < 262_144; n++) directory.setBinding(LABEL, ipOf(n), binding);
  expect(() => directory.setStation(LABEL, REMOTE, NORTH)).toThrow(
    "the kernel's directory map is full: it holds 131072 entries",
  );
  expect(() => directory.setBinding(LABEL, '10.0.0.9', binding)).toThrow(
    "the kernel's bindings map is full: it holds 262144 entries",
  );

  directory.setStation(LABEL, macOf(5), {
    ...NORTH,
    place: { kind: 'remote', nickname: LINKS.south.nickname },
  });
  directory.setBinding(LABEL, ipOf(5), { ...binding, mac: macOf(5) });
  await bed.expect('red', hex(BROADCAST, RED, arpPacket(1, [RED, '10.0.0.1'], [NO_MAC, ipOf(5)])), {
    red: [hex(RED, macOf(5), arpPacket(2, [macOf(5), ipOf(5)], [RED, '10.0.0.1']))],
  });
  await bed.expect('red', hex(macOf(5), RED, OPAQUE), toNeighbor('south', hex(macOf(5), RED, OPAQUE)));

  directory.deleteStation(LABEL, macOf(0));
  directory.deleteBinding(LABEL, ipOf(0));
  directory.setStation(LABEL, REMOTE, NORTH);
  directory.setBinding(LABEL, '10.0.0.9', binding);
  expect([[...directory.stationKeys()].length, [...directory.bindingKeys()].length]).toEqual([
    131_072, 262_144,
  ]);
});
