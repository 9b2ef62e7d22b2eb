import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { hex } from './frames.ts';
import { LAN, LanBed, NIC, PRINTER } from './lan-bed.ts';
import { Rig } from './rig.ts';
import { fromNorth, LINKS } from './test-bed.ts';

const rig = new Rig();
const { north, south, east } = LINKS;
let bed: LanBed;
beforeAll(() => void (bed = new LanBed(rig)));
beforeEach(() => {
  bed.resetLans();
  bed.node.datapath.echoes.setPeers([north, east, { port: LAN, mac: PRINTER }]);
});
afterAll(() => rig.destroy());

/** RFC 7175 §4, from the TRILL header on. */
const echo = (hops: string, token = '0102030405060708', flags = 'c000'): string =>
  hex(hops, '0b0b 0b0b 0180c2000042 00000000000b 8100 e001 8946 0003', flags, token);
const BACK_NORTH = { north: [hex(north.mac, north.own, '22f3', echo('003e'))] };

test("a neighbour's Echo is returned with one hop less, on the VLAN and port by which it came", async () => {
  await bed.expect('north', fromNorth(echo('003f')), BACK_NORTH);
  await bed.expect('east', hex(east.own, east.mac, '8100 e007 22f3', echo('003f')), {
    east: [hex(east.mac, east.own, '8100 e007 22f3', echo('003e'))],
  });
  await bed.expect('lan', hex(NIC, PRINTER, '22f3', echo('003f')), {
    lan: [hex(PRINTER, NIC, '22f3', echo('003e'))],
  });
});

test('it is returned while the agent is down, and until the next one names its own peers', async () => {
  bed.node.datapath.close();
  bed.probes.north.clear();
  bed.probes.north.send(fromNorth(echo('003f')));
  await expect.poll(() => bed.probes.north.received()).toEqual(BACK_NORTH.north);
  bed.node.reopen();
  bed.resetLans();
  await bed.expect('north', fromNorth(echo('003f')), BACK_NORTH);
  bed.node.datapath.echoes.setPeers([]);
  await bed.expect('north', fromNorth(echo('003f')), { stray_echo: 1 });
});

test("a stranger's Echo, one that has been returned already, and a malformed one go nowhere", async () => {
  await bed.expect('south', hex(south.own, south.mac, '22f3', echo('003f')), { stray_echo: 1 });
  for (const frame of [echo('003e'), echo('003d'), echo('003f', undefined, '8000')])
    await bed.expect('north', fromNorth(frame), { stray_echo: 1 });
});

test('our own Echo counts as returned only with the latest token, from the peer that it went to', async () => {
  const { echoes } = bed.node.datapath;
  const [old, token] = [echoes.expect(north), echoes.expect(north)].map((each) => each.toString('hex'));
  echoes.expect(east);
  bed.probes.north.send(fromNorth(echo('003e', old)));
  bed.probes.east.send(hex(east.own, east.mac, '22f3', echo('003e', token)));
  await bed.expect('north', fromNorth(echo('003f')), BACK_NORTH);
  expect([echoes.returned(north), echoes.returned(east)]).toEqual([false, false]);
  bed.probes.north.send(fromNorth(echo('003e', token)));
  await expect.poll(() => echoes.returned(north)).toBe(true);
});

test('a flood of Echo frames is cut off, and costs other neighbours nothing', async () => {
  const limited = (): number => bed.node.drops().echo_rate ?? 0;
  for (let round = 0; round < 20 && limited() === 0; round++)
    for (let n = 0; n < 1000; n++) bed.probes.north.send(fromNorth(echo('003f')));
  expect(limited()).toBeGreaterThan(0);
  bed.probes.lan.clear();
  bed.probes.lan.send(hex(NIC, PRINTER, '22f3', echo('003f')));
  await expect.poll(() => bed.probes.lan.received()).toHaveLength(1);
});
