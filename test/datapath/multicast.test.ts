import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { vlanLabel } from '../../dataplane/wire/label.ts';
import { query } from '../../dataplane/wire/multicast/queries.ts';
import { LINUX, PIM_HELLO } from '../wire/multicast-frames.ts';
import { BROADCAST, hex, ipv4, ipv6, OPAQUE, udp } from './frames.ts';
import { LanBed, NIC, PRINTER } from './lan-bed.ts';
import { linkOf, Rig } from './rig.ts';
import { downTheTree, flooded, inVlan10, LINKS, OPEN, REMOTE, STATE, TREE } from './test-bed.ts';

const label = vlanLabel(10);
const [MAC_V4, MAC_V6] = ['01:00:5e:01:02:03', '33:33:00:01:00:03'];
const NO_ROUTERS = { ipv4: false, ipv6: false };
const { north, south, east } = LINKS;

const rig = new Rig();
let bed: LanBed;
let copies: string[];
beforeAll(() => void (bed = new LanBed(rig)));
afterAll(() => rig.destroy());

const portOf = (name: string) => ({
  ifindex: bed.endpoints[name]?.ifindex ?? linkOf(bed.node.namespace, name).index,
  label,
});
const filter = (name: string, changes = {}) =>
  bed.node.datapath.snooping.setFilter(portOf(name), {
    flooded: false,
    routers: NO_ROUTERS,
    groups: new Set(),
    ...changes,
  });
const prune = (labels: Map<number, object>) =>
  bed.node.datapath.setForwarding({ ...STATE, trees: [{ ...TREE, byGroup: { labels, flooded: [] } }] });

// IPv4 routers are to the east, and listeners to the south. `red` listens, and `redToo` is an IPv6 router.
beforeEach(() => {
  bed.resetLans();
  const groups = new Map([
    [MAC_V4, [south.port, east.port]],
    [MAC_V6, [south.port]],
  ]);
  prune(new Map([[label, { routers: { ipv4: [east.port], ipv6: [] }, groups }]]));
  filter('red', { groups: new Set([MAC_V4, MAC_V6]) });
  filter('redToo', { routers: { ipv4: false, ipv6: true } });
  filter('open');
  filter('lan');
  copies = [];
  bed.node.datapath.snooping.onMessage = (port, frame) =>
    copies.push(`${port.ifindex} ${port.label} ${frame.toString('hex')}`);
});

const v4 = (mac: string, group: string, from = OPEN) =>
  hex(mac, from, ipv4('10.0.0.3', group, '11', udp(1, 2)));
const v6 = (mac: string, group: string) => hex(mac, OPEN, ipv6('fd00::3', group, '11', udp(1, 2)));
const sentBy = (mac: string, frame: Buffer) =>
  hex(frame.toString('hex', 0, 6), mac, frame.toString('hex', 12));
const copyOf = (name: string, frame: string) => `${portOf(name).ifindex} 10 ${frame}`;

/** Of all the copies of a flood from `open`, those at these ends. */
function only(frame: string, ends: string[]) {
  const all = { ...flooded('open', frame), lan: [frame] };
  return Object.fromEntries(ends.map((end) => [end, all[end]]));
}
const EVERYONE = ['red', 'redToo', 'lan', 'north', 'south', 'east'];

test.for([
  ['an IPv4 group', v4(MAC_V4, '239.1.2.3'), ['red', 'south', 'east']],
  ['an IPv6 group', v6(MAC_V6, 'ff05::1:3'), ['red', 'redToo', 'south']],
  ['an IPv4 group with no listener', v4('01:00:5e:00:00:01', '239.0.0.1'), ['east']],
  ['an IPv6 group with no listener', v6('33:33:00:00:00:09', 'ff12::9'), ['redToo']],
  ['mDNS', v4('01:00:5e:00:00:fb', '224.0.0.251'), EVERYONE],
  ['a solicited-node group', v6('33:33:ff:00:00:09', 'ff02::1:ff00:9'), EVERYONE],
  ['a group, by broadcast', v4(BROADCAST, '239.4.4.4'), EVERYONE],
  ["a unicast address, by a group's MAC", v4(MAC_V4, '10.0.0.9'), EVERYONE],
  ["a group's MAC, and not IP", hex(MAC_V4, OPEN, OPAQUE), EVERYONE],
] as const)('a frame for %s goes where it is wanted, and not to the agent', async ([, frame, ends]) => {
  await bed.expect('open', frame, only(frame, [...ends]));
  expect(copies).toEqual([]);
});

test.for([
  ['igmpv1Report', ['east']],
  ['igmpv2Report', ['east']],
  ['igmpv2Leave', ['east']],
  ['igmpv3Join', ['east']],
  ['mldv1Report', ['redToo']],
  ['mldv1Done', ['redToo']],
  ['mldv2Join', ['redToo']],
  ['igmpv3Query', EVERYONE],
  ['mldv1Query', EVERYONE],
  ['pimHello', EVERYONE],
] as const)('%s goes to the agent and to %s, and no report to a flooded port', async ([name, ends]) => {
  filter('lan', { flooded: true });
  const frame = sentBy(OPEN, LINUX[name] ?? PIM_HELLO);
  await bed.expect('open', frame, only(frame, [...ends]));
  await expect.poll(() => copies).toEqual([copyOf('open', frame)]);
});

test('a port that is flooded or has no filter gets every stream, as does a tree that is not pruned', async () => {
  const frame = v4('01:00:5e:04:04:04', '239.4.4.4');
  filter('lan', { flooded: true });
  bed.node.datapath.snooping.setFilter(portOf('red'), undefined);
  prune(new Map());
  await bed.expect('open', frame, only(frame, ['red', 'lan', 'north', 'south']));
  bed.node.datapath.setForwarding(STATE);
  await bed.expect('open', frame, only(frame, ['red', 'lan', 'north', 'south', 'east']));
});

test('a stream in transit is pruned too, and one that nobody wants is counted', async () => {
  const wanted = v4(MAC_V4, '239.1.2.3', REMOTE);
  filter('lan', { groups: new Set([MAC_V4]) });
  const [arriving, onward] = downTheTree(inVlan10(wanted));
  await bed.expect('north', arriving, { ...onward, red: [wanted], lan: [wanted] });
  prune(new Map([[label, { routers: { ipv4: [], ipv6: [north.port] }, groups: new Map() }]]));
  const unwanted = (from: string) => v4('01:00:5e:04:04:04', '239.4.4.4', from);
  await bed.expect('north', downTheTree(inVlan10(unwanted(REMOTE)))[0], { no_listener: 1 });
  await bed.expect('open', unwanted(OPEN), { no_listener: 1 });
});

test("a LAN's reports are snooped by its forwarder, and its queries on standby too", async () => {
  const [report, asking] = [sentBy(PRINTER, LINUX.mldv1Report), sentBy(PRINTER, LINUX.igmpv3Query)];
  await bed.expect('lan', report, { redToo: [report] });
  bed.serve('standby');
  await bed.expect('lan', report, { not_forwarder: 1 });
  await bed.expect('lan', asking, { not_forwarder: 1 });
  await expect.poll(() => copies).toEqual([copyOf('lan', report), copyOf('lan', asking)]);
});

test("the agent's query goes to one pod, or to a LAN in its VLAN while the port forwards", async () => {
  const frame = query('ipv4', 1000);
  const send = (name: string, kind: string, vlan = 10) =>
    bed.node.datapath.snooping.send({ ...portOf(name), label: vlanLabel(vlan), kind }, frame);
  const rest = hex('0800', frame.payload.toString('hex'));
  const happened = bed.watch();
  expect([send('red', 'pod'), send('lan', 'lan', 20)]).toEqual([true, true]);
  bed.serve('inhibited');
  expect(send('lan', 'lan')).toBe(false);
  await expect.poll(happened).toEqual({
    red: [hex('01005e000001 feffffffffff', rest)],
    lan: [hex('01005e000001', NIC, '8100 00c8', rest)],
  });
});

test("a port's flood of reports is limited and counted, and costs another port nothing", async () => {
  const { snooping } = bed.node.datapath;
  const long = sentBy(OPEN, Buffer.concat([LINUX.igmpv3Join], 8000));
  for (let sent = 0; sent < 400; sent++) bed.probes.open.send(long);
  const report = sentBy(PRINTER, LINUX.igmpv2Report);
  bed.probes.lan.send(report);
  await expect.poll(() => copies.at(-1)).toBe(copyOf('lan', report));
  const { snooping_rate: limited, snooping_queue_full: overflowed } = bed.node.drops();
  expect([limited > 0, overflowed ?? 0, copies.length + limited]).toEqual([true, 0, 401]);
  expect([snooping.takeLost(), snooping.takeLost()]).toEqual([[portOf('open')], []]);
});

test('a new agent finds the filters that the last one left', () => {
  const before = bed.node.datapath.snooping.filters();
  bed.node.reopen();
  expect(bed.node.datapath.snooping.filters()).toEqual(before);
  expect(before).toContainEqual([
    portOf('red'),
    { flooded: false, routers: NO_ROUTERS, groups: new Set([MAC_V4, MAC_V6]) },
  ]);
});
