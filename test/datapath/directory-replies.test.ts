import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import type { DropReason } from '../../dataplane/bpf/drop-reasons.ts';
import type { ReplyKind } from '../../dataplane/bpf/layout.ts';
import type { Mac } from '../../dataplane/wire/ids.ts';
import { vlanLabel } from '../../dataplane/wire/label.ts';
import { BROADCAST, filler, hex, ip, ipv6 } from './frames.ts';
import {
  advertisement,
  ALL_NODES,
  arpPacket,
  icmpv6,
  NO_MAC,
  NONCE,
  routerAdvertisement,
  solicitation,
} from './resolution-frames.ts';
import { Rig } from './rig.ts';
import {
  BLUE,
  downTheTree,
  flooded,
  fromNorth,
  inVlan10,
  LINKS,
  OPEN,
  RED,
  REMOTE,
  TestBed,
  toNeighbor,
} from './test-bed.ts';

const LABEL = vlanLabel(10);
const rig = new Rig();
let bed: TestBed;
beforeAll(() => void (bed = new TestBed(rig)));
beforeEach(() => {
  bed.reset();
  list(REMOTE, '10.0.0.9', 'fd00::9');
  const { directory } = bed.node.datapath;
  const place = { kind: 'endpoint', ifindex: bed.endpoints.red.ifindex } as const;
  directory.setStation(LABEL, RED, { place, confidence: 0x80, ipv4: '10.0.0.1' });
  for (const address of ['10.0.0.1', 'fd00::1'])
    directory.setBinding(LABEL, address, { mac: RED, confidence: 0x80 });
});
afterAll(() => rig.destroy());

function list(mac: Mac, ...addresses: string[]): void {
  const { directory } = bed.node.datapath;
  directory.setStation(LABEL, mac, {
    place: { kind: 'remote', nickname: LINKS.north.nickname },
    confidence: 0x80,
  });
  for (const address of addresses) directory.setBinding(LABEL, address, { mac, confidence: 0x80 });
}

const complete = (): void => bed.node.datapath.directory.setComplete(new Set([LABEL]));
const GROUP = '33:33:ff:00:00:09';
const whoHas = (target: string, from = '10.0.0.1'): string =>
  hex(BROADCAST, RED, arpPacket(1, [RED, from], [NO_MAC, target]));
const solicit = (target: string, ...options: string[]): string =>
  hex(GROUP, RED, solicitation('fd00::1', 'ff02::1:ff00:9', target, '0101', RED, ...options));
const detect = (target: string, ...options: string[]): string =>
  hex(GROUP, RED, solicitation('::', 'ff02::1:ff00:9', target, ...options));
const whoIs = (mac: string): string => hex(BROADCAST, RED, arpPacket(3, [RED, '0.0.0.0'], [mac, '0.0.0.0']));
const ARP_REPLY = hex(RED, REMOTE, arpPacket(2, [REMOTE, '10.0.0.9'], [RED, '10.0.0.1']));
const answer = (target: string, mac: string, flags = '60'): string =>
  hex(RED, mac, advertisement(target, 'fd00::1', flags, '0201', mac));
const DEFENCE = hex(ALL_NODES, REMOTE, advertisement('fd00::9', 'ff02::1', '20', '0201', REMOTE));
const RARP_SERVER = 'fe:ff:ff:ff:ff:ff';

test.for<[string, ReplyKind, string, string]>([
  ['an ARP request', 'arp', whoHas('10.0.0.9'), ARP_REPLY],
  ['a padded ARP request', 'arp', whoHas('10.0.0.9') + filler(18), ARP_REPLY],
  ['a unicast ARP request', 'arp', hex(REMOTE, whoHas('10.0.0.9').slice(12)), ARP_REPLY],
  [
    "an ARP probe for another's address",
    'arp_defence',
    whoHas('10.0.0.9', '0.0.0.0'),
    hex(RED, REMOTE, arpPacket(2, [REMOTE, '10.0.0.9'], [RED, '0.0.0.0'])),
  ],
  [
    'a RARP request',
    'rarp',
    whoIs(RED),
    hex(RED, RARP_SERVER, arpPacket(4, [RARP_SERVER, '0.0.0.0'], [RED, '10.0.0.1'])),
  ],
  ['a Neighbor Solicitation', 'nd', solicit('fd00::9'), answer('fd00::9', REMOTE)],
  [
    'a solicitation with an unknown option',
    'nd',
    solicit('fd00::9', 'fd02', filler(14)),
    answer('fd00::9', REMOTE),
  ],
  [
    'a reachability probe with no option',
    'nd',
    hex(REMOTE, RED, solicitation('fd00::1', 'fd00::9', 'fd00::9')),
    answer('fd00::9', REMOTE),
  ],
  [
    'a solicitation for an EUI-64 link-local address',
    'nd',
    solicit('fe80::bb:ff:fe00:1'),
    answer('fe80::bb:ff:fe00:1', REMOTE),
  ],
  ["duplicate detection of another's address", 'nd_defence', detect('fd00::9'), DEFENCE],
  ['duplicate detection with the nonce of RFC 7527', 'nd_defence', detect('fd00::9', NONCE), DEFENCE],
])('%s is answered to the asker alone, and counts as %s', async ([, kind, request, reply]) => {
  const before = bed.node.datapath.replies();
  await bed.expect('red', request, { red: [reply] });
  expect(bed.node.datapath.replies()).toEqual({ ...before, [kind]: before[kind] + 1 });
});

test("one label's addresses are not given out in another", async () => {
  const request = hex(BROADCAST, BLUE, arpPacket(1, [BLUE, '10.0.0.1'], [NO_MAC, '10.0.0.9']));
  complete();
  await bed.expect('blue', request, { no_recipient: 1 });
});

test.for<[string, string]>([
  ['an ARP probe', whoHas('10.0.0.1', '0.0.0.0')],
  ['duplicate detection', detect('fd00::1', NONCE)],
  ['duplicate detection of the link-local address', detect('fe80::aa:ff:fe00:1')],
])("%s for the pod's own address is neither answered nor heard by anyone", async ([, frame]) => {
  await bed.expect('red', frame, { own_address: 1 });
});

const fromOpen = (packet: string): string => hex(GROUP, OPEN, packet);
const SOUND = fromOpen(solicitation('fd00::3', 'ff02::1:ff00:9', 'fd00::9'));
const asOpen = (...options: string[]): string =>
  fromOpen(solicitation('fd00::3', 'ff02::1:ff00:9', 'fd00::9', ...options));

test.for<[string, DropReason, 'red' | 'open', string]>([
  ['an ARP request for an unknown address', 'unanswerable_arp', 'red', whoHas('10.0.0.77')],
  [
    'an ARP request from a group address',
    'unanswerable_arp',
    'open',
    hex(BROADCAST, OPEN, arpPacket(1, [BROADCAST, '10.0.0.3'], [NO_MAC, '10.0.0.9'])),
  ],
  ['a gratuitous ARP request', 'gratuitous_arp', 'red', whoHas('10.0.0.1')],
  [
    'a gratuitous ARP reply',
    'gratuitous_arp',
    'red',
    hex(BROADCAST, RED, arpPacket(2, [RED, '10.0.0.1'], [RED, '10.0.0.1'])),
  ],
  ['RARP for an unknown MAC', 'unanswerable_rarp', 'red', whoIs(OPEN)],
  ['RARP for a station with no IPv4 address', 'unanswerable_rarp', 'red', whoIs(REMOTE)],
  ['a solicitation for an unknown address', 'unanswerable_ns', 'red', solicit('fd00::77')],
  [
    "a solicitation for an unknown MAC's link-local address",
    'unanswerable_ns',
    'red',
    solicit('fe80::bb:ff:fe00:2'),
  ],
  [
    'a solicitation for a global address with a known MAC in it',
    'unanswerable_ns',
    'red',
    solicit('fd00::bb:ff:fe00:1'),
  ],
  ['a solicitation for the bytes of an IPv4 binding', 'unanswerable_ns', 'red', solicit('a00:9::')],
  [
    'an unsolicited advertisement',
    'unsolicited_na',
    'red',
    hex(ALL_NODES, RED, advertisement('fd00::1', 'ff02::1', '20', '0201', RED)),
  ],
  ['a solicitation that crossed a router', 'unanswerable_ns', 'open', SOUND.replace('3aff', '3afe')],
  [
    'a solicitation with a bad checksum',
    'unanswerable_ns',
    'open',
    SOUND.replace(ip('fd00::3'), ip('fd00::4')),
  ],
  [
    'a solicitation with code 1',
    'unanswerable_ns',
    'open',
    fromOpen(icmpv6('fd00::3', 'ff02::1:ff00:9', '8701', '00000000', ip('fd00::9'))),
  ],
  [
    'a solicitation longer than its IP packet',
    'unanswerable_ns',
    'open',
    SOUND.replace('00183aff', '00103aff'),
  ],
  ['a solicitation that is cut short', 'unanswerable_ns', 'open', asOpen('0101', OPEN).slice(0, -4)],
  ['a solicitation with an option of length 0', 'unanswerable_ns', 'open', asOpen('fd00', OPEN)],
  ['a solicitation whose option overruns it', 'unanswerable_ns', 'open', asOpen('fd02', OPEN)],
  [
    'a solicitation from a group address',
    'unanswerable_ns',
    'open',
    fromOpen(solicitation('ff02::1', 'ff02::1:ff00:9', 'fd00::9')),
  ],
  [
    'a fragmented solicitation',
    'unanswerable_ns',
    'open',
    fromOpen(ipv6('fd00::3', 'ff02::1:ff00:9', '2c', '3a00 0001 00000001' + SOUND.slice(108))),
  ],
  ['duplicate detection with a source MAC option', 'unanswerable_ns', 'red', detect('fd00::9', '0101', RED)],
  [
    'duplicate detection to the wrong group',
    'unanswerable_ns',
    'red',
    hex(ALL_NODES, RED, solicitation('::', 'ff02::1', 'fd00::9')),
  ],
])('%s is flooded, or in a complete label counts as %s', async ([, reason, from, frame]) => {
  await bed.expect(from, frame, flooded(from, frame));
  complete();
  await bed.expect(from, frame, { [reason]: 1 });
});

test.for<[string, string]>([
  ['a CGA option', solicit('fd00::9', '0b02', filler(14))],
  ['a signature', solicit('fd00::9', '0c20', filler(254))],
  ['a nonce', solicit('fd00::9', NONCE)],
  ['an unknown target', solicit('fd00::77', '0b02', filler(14))],
  ['no source address', detect('fd00::9', NONCE, '0c02', filler(14))],
])('a SEND solicitation with %s is flooded, even in a complete label', async ([, frame]) => {
  complete();
  await bed.expect('red', frame, flooded('red', frame));
});

test("a pod's own replies still cross a complete label", async () => {
  complete();
  for (const packet of [
    arpPacket(2, [RED, '10.0.0.1'], [REMOTE, '10.0.0.9']),
    advertisement('fd00::1', 'fd00::9', '40'),
  ]) {
    await bed.expect('red', hex(REMOTE, RED, packet), toNeighbor('north', hex(REMOTE, RED, packet)));
  }
  const sendDefence = hex(
    ALL_NODES,
    RED,
    advertisement('fd00::1', 'ff02::1', '20', NONCE, '0c02', filler(14)),
  );
  await bed.expect('red', sendDefence, flooded('red', sendDefence));
});

describe('with the source check off', () => {
  const CLAIMS: [string, string][] = [
    ['ARP sender', hex(BROADCAST, OPEN, arpPacket(1, [OPEN, '10.0.0.9'], [NO_MAC, '10.0.0.77']))],
    ['gratuitous ARP', hex(BROADCAST, OPEN, arpPacket(2, [OPEN, '10.0.0.9'], [OPEN, '10.0.0.9']))],
    ['solicitation source', fromOpen(solicitation('fd00::9', 'ff02::1:ff00:77', 'fd00::77', '0101', OPEN))],
    ['advertisement target', fromOpen(advertisement('fd00::9', 'ff02::1', '20', '0201', OPEN))],
    ['advertisement with no option', fromOpen(advertisement('fd00::9', 'ff02::1', '20'))],
    [
      'advertisement with two MACs',
      fromOpen(advertisement('fd00::9', 'ff02::1', '20', '0201', OPEN, '0201', REMOTE)),
    ],
  ];

  test.for(CLAIMS)(
    "another's address as %s is forged, unless the binding is weaker than learning",
    async ([, frame]) => {
      for (const [confidence, result] of [
        [0x20, { forged_binding: 1 }],
        [0x1f, flooded('open', frame)],
      ] as const) {
        for (const address of ['10.0.0.9', 'fd00::9'])
          bed.node.datapath.directory.setBinding(LABEL, address, { mac: REMOTE, confidence });
        await bed.expect('open', frame, result);
      }
    },
  );

  test("another station's link-local address is forged too", async () => {
    await bed.expect('open', fromOpen(advertisement('fe80::bb:ff:fe00:1', 'ff02::1', '20')), {
      forged_binding: 1,
    });
  });

  test('an advertisement cannot hide behind a long chain of extension headers', async () => {
    const chain = '3c00 0104 00000000'.repeat(8) + '3a00 0104 00000000';
    const hidden = ipv6(
      'fd00::9',
      'ff02::1',
      '3c',
      chain + advertisement('fd00::9', 'ff02::1', '20').slice(84),
    );
    await bed.expect('open', fromOpen(hidden), { uncheckable_source: 1 });
  });

  test("a router may forward packets from another station's address", async () => {
    const frame = hex(RED, OPEN, icmpv6('fd00::9', 'fd00::1', '8000', '00010001'));
    await bed.expect('open', frame, { red: [frame] });
  });
});

describe('the Router flag', () => {
  const expectFlag = async (mac: Mac, set: boolean): Promise<void> => {
    bed.node.datapath.directory.setBinding(LABEL, 'fd00::fe', { mac, confidence: 0 });
    await bed.expect('red', solicit('fd00::fe'), { red: [answer('fd00::fe', mac, set ? 'e0' : '60')] });
    expect(bed.node.datapath.isRouter(LABEL, mac)).toBe(set);
  };

  test("follows a remote station's advertisements, by tree and by unicast", async () => {
    const router = '02:bb:00:00:00:fe' as Mac;
    const tell = (packet: string): Promise<void> =>
      bed.expect('north', fromNorth('0005 0a0a 0b0b', inVlan10(hex(RED, router, packet))), {
        red: [hex(RED, router, packet)],
      });
    await tell(routerAdvertisement('fe80::fe').replace('3aff', '3afe'));
    await tell(routerAdvertisement('fd00::fe'));
    await expectFlag(router, false);

    const native = hex(ALL_NODES, router, routerAdvertisement('fe80::fe'));
    const [frame, copies] = downTheTree(inVlan10(native));
    await bed.expect('north', frame, { ...copies, red: [native], redToo: [native], open: [native] });
    await expectFlag(router, true);
    expect(bed.node.datapath.isRouter(vlanLabel(20), router)).toBe(false);
    await tell(advertisement('fd00::fe', 'fd00::1', '40'));
    await expectFlag(router, false);
    await tell(advertisement('fd00::fe', 'fd00::1', 'c0'));
    await expectFlag(router, true);
  });

  test("follows a pod's advertisements, even those that a complete label drops", async () => {
    complete();
    const frame = hex(ALL_NODES, OPEN, routerAdvertisement('fe80::3'));
    await bed.expect('open', frame, flooded('open', frame));
    await expectFlag(OPEN, true);
    await bed.expect('open', fromOpen(advertisement('fd00::3', 'ff02::1', '20')), { unsolicited_na: 1 });
    await expectFlag(OPEN, false);
  });

  test('is kept for listed routers when made-up ones fill the table, which a sweep then frees', async () => {
    complete();
    const { datapath } = bed.node;
    const claim = (mac: string): string => hex(ALL_NODES, mac, advertisement('fd00::3', 'ff02::1', 'a0'));
    await bed.expect('open', claim(OPEN), { unsolicited_na: 1 });
    datapath.directory.setStation(LABEL, OPEN, { place: { kind: 'any-port' }, confidence: 0x80 });
    datapath.setPortLimits([{ id: LABEL, podLimits: { macs: 20_000, newMacsPerSecond: 1_000_000 } }]);
    for (let n = 0; n < 16_384; n++) bed.probes.open.send(claim(`02cc${n.toString(16).padStart(8, '0')}`));
    await expect.poll(() => bed.node.drops().router_table_full).toBeGreaterThan(0);
    datapath.sweep();
    await expectFlag(OPEN, true);
    await bed.expect('open', claim('02dd00000001'), { unsolicited_na: 1 });
    await expectFlag('02:dd:00:00:00:01' as Mac, true);
  });
});

test("the agent's announcement goes to the label's pods, less the station's own, and to no uplink", async () => {
  const { datapath } = bed.node;
  const frame = whoHas('10.0.0.1');
  let happened = bed.watch();
  expect(datapath.sendToEndpoints(LABEL, Buffer.from(frame, 'hex'), OPEN)).toBe(2);
  await expect.poll(happened).toEqual({ red: [frame], redToo: [frame] });

  const place = { kind: 'endpoint', ifindex: bed.endpoints.redToo.ifindex } as const;
  datapath.directory.setStation(LABEL, REMOTE, { place, confidence: 0x80 });
  happened = bed.watch();
  expect(datapath.sendToEndpoints(LABEL, Buffer.from(frame, 'hex'), REMOTE)).toBe(2);
  expect(datapath.sendToEndpoints(bed.endpoints.fine.label, Buffer.from(frame, 'hex'), RED)).toBe(1);
  await expect.poll(happened).toEqual({ red: [frame], open: [frame], fine: [frame] });
});
