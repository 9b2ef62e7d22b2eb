import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import type { Place } from '../../dataplane/agent/datapath/contract.ts';
import type { DropReason } from '../../dataplane/bpf/drop-reasons.ts';
import { vlanLabel } from '../../dataplane/wire/label.ts';
import {
  ALL_ISIS_RBRIDGES,
  ALL_RBRIDGES,
  BROADCAST,
  filler,
  hex,
  ipv4,
  ipv6,
  OPAQUE,
  udp,
} from './frames.ts';
import { LAN, LAN_MTU, LanBed, lanPort, NIC, PRINTER, SCANNER } from './lan-bed.ts';
import {
  advertisement,
  ALL_NODES,
  arpPacket,
  NO_MAC,
  routerAdvertisement,
  solicitation,
} from './resolution-frames.ts';
import { linkOf, Rig } from './rig.ts';
import {
  BLUE,
  downTheTree,
  FINE,
  flooded,
  fromNorth,
  inVlan10,
  LINKS,
  OPEN,
  RED,
  REMOTE,
  toNeighbor,
} from './test-bed.ts';

const rig = new Rig();
let bed: LanBed;
beforeAll(() => void (bed = new LanBed(rig)));
beforeEach(() => bed.resetLans());
afterAll(() => rig.destroy());

const { north, east } = LINKS;
const TEN = vlanLabel(10);
const TO_RED = hex(RED, PRINTER, OPAQUE);
const TO_PRINTER = hex(PRINTER, RED, OPAQUE);
const REMOTE_TO_PRINTER = hex(PRINTER, REMOTE, OPAQUE);
const toUs = (frame: string): string => fromNorth('0005 0a0a 0b0b', inVlan10(frame));
const hearPrinter = (): Promise<void> => bed.expect('lan', TO_RED, { red: [TO_RED] });
const learned = () => bed.node.datapath.stations().filter((station) => station.learned);
const list = (mac: typeof RED, place: Place): void =>
  bed.node.datapath.directory.setStation(TEN, mac, { place, confidence: 0xc0 });

describe('a forwarder', () => {
  test.for([
    ['IPv4', ipv4('10.0.0.9', '10.0.0.1', '11', udp(1, 2, filler(40)))],
    ['padded IPv4', ipv4('10.0.0.9', '10.0.0.1', '11', udp(1, 2)) + '00'.repeat(18)],
    ['IPv6', ipv6('fd00::9', 'fd00::1', '11', udp(1, 2))],
    ['LLC', '0007 e0e003 c0ffee00'],
    ['two bytes', '88b5 0102'],
    ['a full frame', '88b5' + filler(LAN_MTU)],
  ])('bridges %s between a tagged VLAN and a pod or an RBridge', async ([, payload = '']) => {
    const [up, down] = [hex(BLUE, PRINTER), hex(PRINTER, BLUE)];
    await bed.expect('lan', hex(up, '8100 00c8', payload), { blue: [hex(up, payload)] });
    await bed.expect('blue', hex(down, payload), { lan: [hex(down, '8100 00c8', payload)] });
    await bed.expect('north', fromNorth('0005 0a0a 0b0b', PRINTER, REMOTE, '8100 0014', payload), {
      lan: [hex(PRINTER, REMOTE, '8100 00c8', payload)],
    });
    await bed.expect('lan', hex(REMOTE, PRINTER, '8100 00c8', payload), {
      north: [hex(north.mac, north.own, '22f3 0009 0b0b 0a0a', REMOTE, PRINTER, '8100 0014', payload)],
    });
  });

  test.for(['', '8100 a000', '8100 0064'])('takes the tag "%s" for the untagged VLAN', async (tag) => {
    await bed.expect('lan', hex(RED, PRINTER, tag, OPAQUE), { red: [TO_RED] });
    expect(learned()).toMatchObject([{ label: TEN, mac: PRINTER, vlan: 100, confidence: 0x20 }]);
    await bed.expect('red', TO_PRINTER, { lan: [TO_PRINTER] });
  });

  test('carries priority and drop eligibility into the label and the outer tag', async () => {
    list(REMOTE, { kind: 'remote', nickname: east.nickname });
    await bed.expect('lan', hex(REMOTE, PRINTER, '8100 b000', OPAQUE), {
      east: [hex(east.mac, east.own, '8100 b007 22f3 0009 0d0d 0a0a', REMOTE, PRINTER, '8100 b00a', OPAQUE)],
    });
  });

  test("gives both parts of an FGL the priority, and restores the low part's (RFC 7172 §2.3)", async () => {
    await bed.hearRemote('0b0b', 'fine');
    await bed.expect('lan', hex(REMOTE, PRINTER, '8100 612c', OPAQUE), {
      north: [
        hex(north.mac, north.own, '22f3 0009 0b0b 0a0a', REMOTE, PRINTER, '893b 600a 893b 600a', OPAQUE),
      ],
    });
    await bed.expect('north', fromNorth('0005 0a0a 0b0b', PRINTER, REMOTE, '893b 200a 893b c00a', OPAQUE), {
      lan: [hex(PRINTER, REMOTE, '8100 c12c', OPAQUE)],
    });
    await bed.expect('fine', hex(PRINTER, FINE, OPAQUE), { lan: [hex(PRINTER, FINE, '8100 012c', OPAQUE)] });
  });

  test.for([BROADCAST, SCANNER])('floods frames for %s once each way, and never back', async (to) => {
    bed.serve('forwarding', 'forwarding');
    const tagged = (from: string): string[] => [hex(to, from, '8100 006e', OPAQUE)];
    const [fromLan = '', fromPod = '', fromAfar = ''] = [PRINTER, RED, REMOTE].map((from) =>
      hex(to, from, OPAQUE),
    );
    await bed.expect('lan', fromLan, { ...flooded('lan', fromLan), lanToo: tagged(PRINTER) });
    await bed.expect('red', fromPod, { ...flooded('red', fromPod), lan: [fromPod], lanToo: tagged(RED) });
    const [frame, onward] = downTheTree(inVlan10(fromAfar));
    const copy = [fromAfar];
    await bed.expect('north', frame, {
      ...onward,
      red: copy,
      redToo: copy,
      open: copy,
      lan: copy,
      lanToo: tagged(REMOTE),
    });
  });

  test('switches between two LANs, and not within one', async () => {
    bed.serve('forwarding', 'forwarding');
    await hearPrinter();
    await bed.expect('lanToo', hex(PRINTER, SCANNER, '8100 206e', OPAQUE), {
      lan: [hex(PRINTER, SCANNER, OPAQUE)],
    });
    await bed.expect('lan', hex(SCANNER, PRINTER, '8100 4000', OPAQUE), {
      lanToo: [hex(SCANNER, PRINTER, '8100 406e', OPAQUE)],
    });
    await bed.expect('lan', hex(PRINTER, '02cc00000003', OPAQUE), { same_port: 1 });
  });

  test('serves a label that has no pod here', async () => {
    bed.node.datapath.removeEndpoint(bed.endpoints.blue.ifindex);
    const frame = hex(BROADCAST, REMOTE, '8100 0014', OPAQUE);
    await bed.expect('north', downTheTree(frame)[0], { lan: [hex(BROADCAST, REMOTE, '8100 00c8', OPAQUE)] });
    expect(learned()).toMatchObject([{ mac: REMOTE, nickname: north.nickname }]);
  });

  test('counts a frame that the LAN is too small for', async () => {
    await hearPrinter();
    await bed.expect('red', hex(PRINTER, RED, '88b5', filler(LAN_MTU + 1)), { too_big_for_lan: 1 });
  });

  test('follows a station from the LAN to an RBridge and back', async () => {
    await hearPrinter();
    await bed.expect('north', toUs(TO_RED), { red: [TO_RED] });
    await bed.expect('red', TO_PRINTER, toNeighbor('north', TO_PRINTER));
    await hearPrinter();
    await bed.expect('red', TO_PRINTER, { lan: [TO_PRINTER] });
  });

  test('serves a port that carries TRILL Data too', async () => {
    bed.node.datapath.setNativePorts([lanPort('forwarding', north.port)]);
    bed.node.datapath.permit(north.port, performance.now() + 60_000);
    await bed.expect('north', TO_RED, { red: [TO_RED] });
    await bed.expect('north', toUs(REMOTE_TO_PRINTER), { north: [REMOTE_TO_PRINTER] });
    const frame = hex(REMOTE, PRINTER, OPAQUE);
    await bed.expect('north', frame, toNeighbor('north', frame));
  });
});

describe('a port that may not forward', () => {
  test('learns while inhibited, and passes nothing', async () => {
    await hearPrinter();
    bed.serve('inhibited');
    await bed.expect('lan', hex(BROADCAST, SCANNER, OPAQUE), { forwarder_inhibited: 1 });
    await bed.expect('red', TO_PRINTER, { forwarder_inhibited: 1 });
    await bed.expect('north', toUs(REMOTE_TO_PRINTER), { forwarder_inhibited: 1 });
    const broadcast = hex(BROADCAST, RED, OPAQUE);
    await bed.expect('red', broadcast, { ...flooded('red', broadcast), forwarder_inhibited: 1 });
    bed.serve('forwarding');
    const toScanner = hex(SCANNER, REMOTE, OPAQUE);
    await bed.expect('north', toUs(toScanner), { lan: [toScanner] });
  });

  test('is not misled by what the real forwarder egresses', async () => {
    bed.serve('inhibited');
    await bed.hearRemote('0b0b');
    const [behindPod, unheard] = ['02aa00000077', '02bb00000077'];
    await bed.expect('open', hex(RED, behindPod, OPAQUE), { red: [hex(RED, behindPod, OPAQUE)] });
    for (const source of [REMOTE, behindPod, unheard, OPEN])
      await bed.expect('lan', hex(BROADCAST, source, OPAQUE), { forwarder_inhibited: 1 });
    bed.serve('forwarding');
    const to = (mac: string): string => hex(mac, RED, OPAQUE);
    await bed.expect('red', to(REMOTE), toNeighbor('north', to(REMOTE)));
    for (const mac of [behindPod, OPEN]) await bed.expect('red', to(mac), { open: [to(mac)] });
    await bed.expect('red', to(unheard), { ...flooded('red', to(unheard)), lan: [to(unheard)] });
  });

  test('forgets its stations on standby, and learns no more', async () => {
    await hearPrinter();
    await bed.hearRemote('0b0b');
    bed.serve('standby');
    await bed.expect('lan', TO_RED, { not_forwarder: 1 });
    expect(learned().map(({ mac }) => mac)).toEqual([REMOTE]);
    await bed.expect('red', TO_PRINTER, flooded('red', TO_PRINTER));
  });

  test.for(['is withdrawn', 'is no longer an uplink', 'has its VLAN mapped anew'])(
    'forgets its stations when it %s',
    async (change) => {
      await hearPrinter();
      const vlans = new Map([[100, { label: vlanLabel(20), role: 'forwarding' as const }]]);
      if (change === 'is no longer an uplink') bed.node.setUplinks(...Object.keys(LINKS));
      else
        bed.node.datapath.setNativePorts(
          change === 'is withdrawn' ? [] : [{ id: LAN, untaggedVlan: 100, vlans }],
        );
      expect(learned()).toEqual([]);
      await bed.expect('red', TO_PRINTER, flooded('red', TO_PRINTER));
    },
  );

  test('stops by itself when the agent is gone, and the next agent starts with no permission', async () => {
    await hearPrinter();
    const until = performance.now() + 200;
    bed.node.datapath.permit(LAN, until);
    await expect.poll(() => performance.now(), { interval: 5 }).toBeGreaterThan(until);
    await bed.expect('lan', TO_RED, { permission_expired: 1 });
    await bed.expect('north', toUs(REMOTE_TO_PRINTER), { permission_expired: 1 });
    await bed.expect('red', TO_PRINTER, { ...flooded('red', TO_PRINTER), permission_expired: 1 });
    bed.serve('forwarding');
    await hearPrinter();

    bed.node.reopen();
    expect(learned().map(({ mac }) => mac)).toEqual([REMOTE]);
    bed.node.setUplinks(...Object.keys(LINKS), 'lan');
    bed.node.datapath.setNativePorts([lanPort('forwarding')]);
    await bed.expect('lan', TO_RED, { permission_expired: 1 });
  });
});

describe("a LAN's hosts", () => {
  test.for<[string, DropReason, string]>([
    ['two tags', 'lan_stacked_tags', hex(RED, PRINTER, '8100 0064 8100 0014', OPAQUE)],
    ['a tag behind a priority tag', 'lan_stacked_tags', hex(RED, PRINTER, '8100 0000 88a8 0014', OPAQUE)],
    ['an FGL', 'lan_stacked_tags', hex(RED, PRINTER, '893b 000a 893b 000a', OPAQUE)],
    ['a native channel message', 'lan_trill_frame', hex(RED, PRINTER, '8946 0006 0000')],
    ['LLDP', 'lan_link_control', hex('0180c200000e', PRINTER, '88cc 0000')],
    ['a per-VLAN BPDU', 'lan_link_control', hex('01000ccccccd', PRINTER, '0003 aaaa03')],
    ['a group source', 'invalid_source_mac', hex(RED, BROADCAST, OPAQUE)],
    ["a local pod's MAC", 'forged_place', hex(RED, OPEN, OPAQUE)],
    ["a listed pod's MAC", 'forged_place', hex(RED, REMOTE, OPAQUE)],
    [
      "a pod's IPv4 address",
      'forged_binding',
      hex(BROADCAST, PRINTER, arpPacket(1, [PRINTER, '10.0.0.1'], [NO_MAC, '10.0.0.2'])),
    ],
    [
      "a pod's IPv6 address",
      'forged_binding',
      hex(ALL_NODES, PRINTER, advertisement('fd00::1', 'ff02::1', '20')),
    ],
    ['TRILL Data', 'trill_on_access_port', hex(NIC, PRINTER, '22f3 0005 0a0a 0b0b', inVlan10(TO_RED))],
  ])('may not send %s', async ([, reason, frame]) => {
    list(REMOTE, { kind: 'remote', nickname: north.nickname });
    for (const ip of ['10.0.0.1', 'fd00::1'])
      bed.node.datapath.directory.setBinding(TEN, ip, { mac: RED, confidence: 0xc0 });
    await bed.expect('lan', frame, { [reason]: 1 });
  });

  test('get no frame whose own tag would choose its VLAN', async () => {
    await hearPrinter();
    await bed.expect('north', toUs(hex(PRINTER, REMOTE, '8100 00c8', OPAQUE)), { lan_stacked_tags: 1 });
  });

  test.for([
    ['a Router Advertisement', hex(ALL_NODES, PRINTER, routerAdvertisement('fe80::9'))],
    ['a DHCP offer', hex(BROADCAST, PRINTER, ipv4('10.0.0.9', '255.255.255.255', '11', udp(67, 68)))],
    [
      'ARP for a bound address',
      hex(BROADCAST, PRINTER, arpPacket(1, [PRINTER, '10.0.0.9'], [NO_MAC, '10.0.0.8'])),
    ],
    [
      'RARP for a listed MAC',
      hex(BROADCAST, PRINTER, arpPacket(3, [PRINTER, '0.0.0.0'], [SCANNER, '0.0.0.0'])),
    ],
    ['a solicitation', hex('3333ff000008', PRINTER, solicitation('fd00::9', 'ff02::1:ff00:8', 'fd00::8'))],
  ])('have %s flooded, and not answered', async ([, frame = '']) => {
    const { directory } = bed.node.datapath;
    directory.setStation(TEN, SCANNER, { place: { kind: 'any-port' }, confidence: 0xc0, ipv4: '10.0.0.8' });
    for (const ip of ['10.0.0.8', 'fd00::8'])
      directory.setBinding(TEN, ip, { mac: SCANNER, confidence: 0xc0 });
    await bed.expect('lan', frame, flooded('lan', frame));
  });

  test('are reached in a complete label when listed after an inhibited port heard them', async () => {
    bed.serve('inhibited');
    await bed.expect('lan', TO_RED, { forwarder_inhibited: 1 });
    bed.serve('forwarding');
    bed.node.datapath.directory.setComplete(new Set([TEN]));
    list(PRINTER, { kind: 'any-port' });
    await bed.expect('red', TO_PRINTER, { lan: [TO_PRINTER], redToo: [TO_PRINTER], open: [TO_PRINTER] });
  });

  test('can be listed on their port or on any, as a complete label needs', async () => {
    bed.node.datapath.directory.setComplete(new Set([TEN]));
    await bed.expect('red', TO_PRINTER, { unknown_unicast: 1 });
    list(PRINTER, { kind: 'endpoint', ifindex: linkOf(bed.node.namespace, 'lan').index });
    await bed.expect('red', TO_PRINTER, { lan: [TO_PRINTER] });
    await hearPrinter();
    list(PRINTER, { kind: 'any-port' });
    await bed.expect('red', TO_PRINTER, { lan: [TO_PRINTER], redToo: [TO_PRINTER], open: [TO_PRINTER] });
    await hearPrinter();
    await bed.expect('red', TO_PRINTER, { lan: [TO_PRINTER] });
  });
});

describe('the agent', () => {
  // RFC 8139 §6.2, for Port ID 1.
  const shutdown = (to: string, header: string, type = '8946'): string =>
    hex(to, north.mac, '22f3', header, '0b0b 0180c2000042', north.mac, '8100 e001', type, '0006 0000 0001');
  const BPDU = hex('0180c2000000', PRINTER, '0026 424203 0000 00 00 00', filler(30));

  test.for<[string, 'lan' | 'north', string]>([
    ['a BPDU', 'lan', BPDU],
    ['a Hello', 'lan', hex(ALL_ISIS_RBRIDGES, north.mac, '8100 e0c8 22f4 831b')],
    ['a channel message for Any-RBridge', 'lan', shutdown(NIC, '003f ffc0')],
    ['a channel message for our nickname', 'lan', shutdown(NIC, '003f 0a0a')],
    ['a channel message to All-RBridges', 'lan', shutdown(ALL_RBRIDGES, '003f ffc0')],
    ["the same from a trunk's neighbour", 'north', shutdown(ALL_RBRIDGES, '003f ffc0')],
  ])('gets %s, even on standby', async ([, end, frame]) => {
    bed.serve('standby');
    bed.node.controlFrames.length = 0;
    const happened = bed.watch();
    bed.probes[end].send(frame);
    await expect
      .poll(() => bed.node.controlFrames, { interval: 5 })
      .toEqual([{ port: end === 'lan' ? LAN : north.port, frame: Buffer.from(frame, 'hex') }]);
    expect(happened()).toEqual({});
  });

  test.for<[string, 'lan' | 'south', DropReason, string]>([
    ['for another nickname', 'lan', 'trill_on_access_port', shutdown(NIC, '003f 0c0c')],
    ['on a tree', 'lan', 'trill_on_access_port', shutdown(ALL_RBRIDGES, '083f 0a0a')],
    ['that is ESADI', 'lan', 'trill_on_access_port', shutdown(NIC, '003f 0a0a', '22f4')],
    ['from a stranger on a trunk', 'south', 'wrong_m_bit', shutdown(ALL_RBRIDGES, '003f ffc0')],
  ])('gets no message %s', ([, end, reason, frame]) => bed.expect(end, frame, { [reason]: 1 }));

  test('sends on an access port', async () => {
    const happened = bed.watch();
    const hello = hex(ALL_ISIS_RBRIDGES, NIC, '8100 e0c8 22f4 831b');
    expect(bed.node.datapath.send(LAN, Buffer.from(hello, 'hex'))).toBeUndefined();
    await expect.poll(happened, { interval: 5 }).toEqual({ lan: [hello] });
  });
});
