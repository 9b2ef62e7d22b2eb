import { afterAll, beforeAll, beforeEach, test } from 'vitest';
import type { DropReason } from '../../dataplane/bpf/drop-reasons.ts';
import { arp, filler, hex, ip, ipv4, ipv6, OPAQUE, udp } from './frames.ts';
import { Rig } from './rig.ts';
import { OPEN, RED, RED_TOO, REMOTE, TestBed } from './test-bed.ts';

const rig = new Rig();
let bed: TestBed;
beforeAll(() => void (bed = new TestBed(rig)));
beforeEach(() => bed.reset());
afterAll(() => rig.destroy());

const LINK_LOCAL = 'fe80::aa:ff:fe00:1';
const icmpv6 = (from: string, ...body: string[]): string => ipv6(from, 'ff02::1', '3a', hex(...body));
const solicit = (...options: string[]): string => hex('8700 0000 00000000', ip('fd00::9'), ...options);
const advertise = (target: string, mac: string): string => hex('8800 0000 20000000', ip(target), '0201', mac);
const padding = (next: string): string => hex(next, '00 0104 00000000');

test.for<[string, string]>([
  ['its second IPv4 address', ipv4('10.0.0.11', '10.0.0.9', '11', udp(1, 2))],
  ['DHCP from 0.0.0.0', ipv4('0.0.0.0', '255.255.255.255', '11', udp(68, 67))],
  ['an ARP probe', arp(RED, '0.0.0.0')],
  ['its link-local address', ipv6(LINK_LOCAL, 'fe80::9', '11', udp(546, 547))],
  ['duplicate address detection with a nonce', icmpv6('::', solicit('0e01 010203040506'))],
  [
    'an MLD report from the unspecified address',
    ipv6('::', 'ff02::16', '00', hex(padding('3a'), '8f00 0000')),
  ],
  ['a Router Solicitation', icmpv6(LINK_LOCAL, '8500 0000 00000000 0101', RED)],
  ['a Neighbor Advertisement for its address', icmpv6(LINK_LOCAL, advertise('fd00::1', RED))],
  [
    'a later fragment that looks like an advertisement',
    ipv6('fd00::1', 'fd00::9', '2c', hex('3a00 0008 00000001 8600')),
  ],
])('a checked pod may send %s', async ([, payload]) => {
  await bed.expect('red', hex(RED_TOO, RED, payload), { redToo: [hex(RED_TOO, RED, payload)] });
});

const FORGERIES: [string, DropReason, string][] = [
  ["another's IPv4 address", 'forged_ipv4', ipv4('10.0.0.3', '10.0.0.9', '11', udp(1, 2))],
  ["another's IPv4 address in paged data", 'forged_ipv4', ipv4('10.0.0.3', '10.0.0.9', '11', filler(8000))],
  ['0.0.0.0 outside DHCP', 'forged_ipv4', ipv4('0.0.0.0', '10.0.0.9', '11', udp(68, 53))],
  ["ARP for another's IP", 'forged_arp', arp(RED, '10.0.0.3')],
  ["ARP with another's MAC", 'forged_arp', arp(REMOTE, '10.0.0.1')],
  ["another's IPv6 address", 'forged_ipv6', ipv6('fd00::3', 'fd00::9', '11', udp(1, 2))],
  ["another's link-local address", 'forged_ipv6', ipv6('fe80::aa:ff:fe00:2', 'fe80::9', '11', udp(1, 2))],
  ['UDP from the unspecified address', 'forged_ipv6', ipv6('::', 'fd00::9', '11', udp(1, 2))],
  ["an advertisement for another's address", 'forged_nd', icmpv6('fd00::1', advertise('fd00::3', RED))],
  ["an advertisement of another's MAC", 'forged_nd', icmpv6('fd00::1', advertise('fd00::1', REMOTE))],
  ["another's MAC in a second option", 'forged_nd', icmpv6('fd00::1', solicit('0101', RED, '0101', REMOTE))],
  [
    'a forged advertisement behind an extension',
    'forged_nd',
    ipv6('fd00::1', 'ff02::1', '3c', padding('3a') + advertise('fd00::3', RED)),
  ],
  ['a Router Advertisement', 'forged_router', icmpv6(LINK_LOCAL, '8600 0000', filler(12))],
  ['a Redirect', 'forged_router', icmpv6(LINK_LOCAL, '8900 0000', filler(36))],
  ['half an IPv4 header', 'uncheckable_source', '0800 4500 0014'],
  ['half an ARP packet', 'uncheckable_source', '0806 0001 0800 0604 0001'],
  ['an option of length 0', 'uncheckable_source', icmpv6('fd00::1', solicit('0100', RED))],
  [
    'fragmented Neighbor Discovery',
    'uncheckable_source',
    ipv6('fd00::1', 'ff02::1', '2c', hex('3a00 0001 00000001', solicit())),
  ],
];

test.for(FORGERIES)('%s from a checked pod counts as %s', async ([, reason, payload]) => {
  await bed.expect('red', hex(RED_TOO, RED, payload), { [reason]: 1 });
});

test('a pod with no source check may send all of those', async () => {
  for (const [, , payload] of FORGERIES) {
    await bed.expect('open', hex(RED_TOO, OPEN, payload), { redToo: [hex(RED_TOO, OPEN, payload)] });
  }
});

test('no pod may send more extension headers than are read', async () => {
  const payload = ipv6('fd00::1', 'ff02::1', '3c', padding('3c').repeat(8) + padding('3a') + solicit());
  await bed.expect('red', hex(RED_TOO, RED, payload), { uncheckable_source: 1 });
  await bed.expect('open', hex(RED_TOO, OPEN, payload), { uncheckable_source: 1 });
});

test('a checked pod with no addresses is held to its MAC alone', async () => {
  const frame = hex(RED, RED_TOO, ipv4('192.0.2.1', '192.0.2.2', '11', udp(1, 2)));
  await bed.expect('redToo', frame, { red: [frame] });
  await bed.expect('redToo', hex(RED, REMOTE, OPAQUE), { forged_mac: 1 });
});
