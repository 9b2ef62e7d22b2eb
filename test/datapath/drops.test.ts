import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import type { DropReason } from '../../dataplane/bpf/drop-reasons.ts';
import { ALL_ISIS_RBRIDGES, ALL_RBRIDGES, BROADCAST, filler, hex, OPAQUE } from './frames.ts';
import { Probe } from './probe.ts';
import { Rig } from './rig.ts';
import {
  BLUE,
  FINE,
  fromNorth,
  LINKS,
  OPEN,
  POD_MTU,
  RED,
  RED_TOO,
  REMOTE,
  STATE,
  TestBed,
  type End,
} from './test-bed.ts';

const rig = new Rig();
let bed: TestBed;
beforeAll(() => void (bed = new TestBed(rig)));
beforeEach(() => bed.reset());
afterAll(() => rig.destroy());

const { north, south, east } = LINKS;
const TO_RED = hex(RED, REMOTE, '8100 000a', OPAQUE);
const TO_ALL = hex(BROADCAST, REMOTE, '8100 000a', OPAQUE);
const onTree = (...rest: string[]): string => hex(ALL_RBRIDGES, north.mac, '22f3', ...rest);

test.for<[string, DropReason, string]>([
  ['half a TRILL header', 'truncated', fromNorth('0005 0a0a')],
  ['no flags word after the F bit', 'truncated', fromNorth('0045 0a0a 0b0b')],
  ['no inner ethertype', 'truncated', fromNorth('0005 0a0a 0b0b', RED, REMOTE, '8100 000a')],
  ['half an FGL', 'truncated', fromNorth('0005 0a0a 0b0b', RED, REMOTE, '893b 000a 893b')],
  ["another port's MAC", 'not_addressed_here', hex(south.own, north.mac, '22f3 0005 0a0a 0b0b', TO_RED)],
  [
    'data for the IS-IS group',
    'not_addressed_here',
    hex(ALL_ISIS_RBRIDGES, north.mac, '22f3 0805 0b0b 0b0b', TO_ALL),
  ],
  ['IS-IS for the data group', 'not_addressed_here', hex(ALL_RBRIDGES, north.mac, '22f4 83')],
  ['another ethertype for a TRILL group', 'not_trill', hex(ALL_RBRIDGES, north.mac, OPAQUE)],
  ['outer VLAN 7', 'wrong_outer_vlan', hex(north.own, north.mac, '8100 0007 22f3 0005 0a0a 0b0b', TO_RED)],
  [
    'an outer service tag',
    'wrong_outer_vlan',
    hex(north.own, north.mac, '88a8 0001 22f3 0005 0a0a 0b0b', TO_RED),
  ],
  ['version 1', 'unknown_version', fromNorth('4005 0a0a 0b0b', TO_RED)],
  ['a reserved bit', 'reserved_bits', fromNorth('0085 0a0a 0b0b', TO_RED)],
  ['hop count 0', 'hop_count_exhausted', fromNorth('0000 0a0a 0b0b', TO_RED)],
  ['M set and a unicast address', 'wrong_m_bit', fromNorth('0805 0b0b 0b0b', TO_ALL)],
  ['M clear and a group address', 'wrong_m_bit', onTree('0005 0a0a 0b0b', TO_RED)],
  [
    "another link's neighbour as source",
    'not_adjacent',
    hex(north.own, south.mac, '22f3 0005 0a0a 0b0b', TO_RED),
  ],
  ['a critical hop-by-hop flag', 'critical_extension', fromNorth('0045 0c0c 0b0b 80000000', TO_RED)],
  ['a critical flag for the egress', 'critical_extension', fromNorth('0045 0a0a 0b0b 40000000', TO_RED)],
  ['no inner label', 'invalid_label', fromNorth('0005 0a0a 0b0b', RED, REMOTE, OPAQUE, '0000')],
  ['inner VLAN 0', 'invalid_label', fromNorth('0005 0a0a 0b0b', RED, REMOTE, '8100 0000', OPAQUE)],
  ['inner VLAN 0xFFF', 'invalid_label', onTree('0805 0b0b 0b0b', BROADCAST, REMOTE, '8100 0fff', OPAQUE)],
  ['one FGL part', 'invalid_label', fromNorth('0005 0a0a 0b0b', FINE, REMOTE, '893b 000a 8100 000a', OPAQUE)],
  ['an unknown egress', 'no_route', fromNorth('0005 0f0f 0b0b', TO_RED)],
  ['an unknown tree', 'unknown_tree', onTree('0805 0c0c 0b0b', TO_ALL)],
  ['an ingress on another branch', 'reverse_path', onTree('0805 0b0b 0c0c', TO_ALL)],
  ['our own nickname as ingress', 'reverse_path', onTree('0805 0b0b 0a0a', TO_ALL)],
  [
    'an FGL for an unsafe link',
    'not_fgl_safe',
    fromNorth('0005 0d0d 0b0b', RED, REMOTE, '893b 0001 893b 0001', OPAQUE),
  ],
  ['a VLAN with no pod', 'label_not_here', fromNorth('0005 0a0a 0b0b', RED, REMOTE, '8100 0063', OPAQUE)],
  [
    "the FGL with a VLAN's number",
    'label_not_here',
    fromNorth('0005 0a0a 0b0b', RED, REMOTE, '893b 0000 893b 000a', OPAQUE),
  ],
  ['an inner BPDU', 'inner_control', fromNorth('0005 0a0a 0b0b 0180c2000000', REMOTE, '8100 000a', OPAQUE)],
  [
    'a reserved TRILL group inside',
    'inner_control',
    fromNorth('0005 0a0a 0b0b 0180c2000043', REMOTE, '8100 000a 8946'),
  ],
])('a frame from an uplink with %s counts as %s', async ([, reason, frame]) => {
  await bed.expect('north', frame, { [reason]: 1 });
});

test.for<[string, DropReason, End, string]>([
  ['a VLAN tag', 'pod_tagged_frame', 'open', hex(BLUE, OPEN, '8100 0014', OPAQUE)],
  ['a priority tag', 'pod_tagged_frame', 'open', hex(RED, OPEN, '8100 0000', OPAQUE)],
  ['stacked tags', 'pod_tagged_frame', 'open', hex(BLUE, OPEN, '88a8 000a 8100 0014', OPAQUE)],
  ['a fine-grained label', 'pod_tagged_frame', 'open', hex(FINE, OPEN, '893b 000a 893b 000a', OPAQUE)],
  ['TRILL Data', 'pod_trill_frame', 'open', hex(RED, OPEN, '22f3 0005 0a0a 0b0b', TO_RED)],
  ['IS-IS', 'pod_trill_frame', 'open', hex(RED, OPEN, '22f4 83')],
  ['an RBridge Channel message', 'pod_trill_frame', 'open', hex(RED, OPEN, '8946 0001 0000')],
  ['a TRILL group address', 'pod_trill_frame', 'open', hex('0180c2000042', OPEN, OPAQUE)],
  ['a BPDU', 'pod_link_control', 'open', hex('0180c2000000', OPEN, '0007 424203 00000080')],
  ['a per-VLAN BPDU', 'pod_link_control', 'open', hex('01000ccccccd', OPEN, '0003 aaaa03')],
  ['LLDP', 'pod_link_control', 'open', hex('0180c200000e', OPEN, '88cc 0000')],
  ['a group source', 'invalid_source_mac', 'open', hex(RED, BROADCAST, OPAQUE)],
  ['a zero source', 'invalid_source_mac', 'open', hex(RED, '000000000000', OPAQUE)],
  ['its own address as destination', 'same_port', 'red', hex(RED, RED, OPAQUE)],
  ['a label that nobody else wants', 'no_recipient', 'blue', hex(BROADCAST, BLUE, OPAQUE)],
])("a pod's frame with %s counts as %s", async ([, reason, from, frame]) => {
  await bed.expect(from, frame, { [reason]: 1 });
});

test('an untagged frame is refused where the Designated VLAN is 7', async () => {
  await bed.expect('east', hex(east.own, east.mac, '22f3 0005 0a0a 0d0d', TO_RED), { wrong_outer_vlan: 1 });
});

test('a second neighbour on the right link fails the reverse path check', async () => {
  const ports = STATE.ports.map((port) => ({ ...port, neighbors: [north, south] }));
  bed.node.datapath.setForwarding({ ...STATE, ports });
  await bed.expect('north', hex(ALL_RBRIDGES, south.mac, '22f3 0805 0b0b 0b0b', TO_ALL), { reverse_path: 1 });
});

test('an uplink that is no forwarding port neither takes nor sends data', async () => {
  bed.node.datapath.setForwarding({ ...STATE, ports: STATE.ports.filter(({ id }) => id !== south.port) });
  await bed.expect('south', hex(south.own, south.mac, '22f3 0005 0a0a 0c0c', TO_RED), {
    port_not_forwarding: 1,
  });
  await bed.expect('north', fromNorth('0005 0c0c 0b0b', TO_RED), { port_not_forwarding: 1 });
});

test('an FGL frame one byte too big for the link is counted, and one that just fits goes', async () => {
  await bed.hearRemote('0b0b', 'fine');
  await bed.expect('fine', hex(REMOTE, FINE, '88b5', filler(POD_MTU - 3)), { too_big_for_uplink: 1 });
  await bed.expect('fine', hex(BROADCAST, FINE, '88b5', filler(POD_MTU - 3)), { too_big_for_uplink: 2 });
  await bed.expect('fine', hex(REMOTE, FINE, '88b5', filler(POD_MTU - 4)), { north: [expect.any(String)] });
});

test('a frame too big for the next link is counted in transit', async () => {
  bed.node.datapath.setUplinks([bed.node.uplink('north', 1), { ...bed.node.uplink('south', 2), mtu: 1500 }]);
  await bed.expect('north', fromNorth('0005 0c0c 0b0b', TO_RED, filler(1500)), { too_big_for_uplink: 1 });
});

test("a frame too big for a pod's MTU is counted, whether switched or egressed", async () => {
  bed.node.datapath.putEndpoint({ ...bed.endpoints.red, mtu: 1000 });
  await bed.expect('redToo', hex(RED, RED_TOO, '88b5', filler(1001)), { too_big_for_pod: 1 });
  await bed.expect('north', fromNorth('0005 0a0a 0b0b', TO_RED, filler(998)), { too_big_for_pod: 1 });
});

test("the host's stack cannot send into a pod", async () => {
  const host = rig.own(new Probe(bed.node.namespace, 'red'));
  const happened = bed.watch();
  expect(() => host.send(hex(RED, REMOTE, OPAQUE))).toThrow('ENOBUFS');
  expect(happened()).toEqual({ host_to_pod: 1 });
});

test('a flood goes on past a pod whose veth has vanished', async () => {
  const { label, mtu } = bed.endpoints.blue;
  const { ifindex } = bed.node.plug('gone', bed.outside, 'gone', {
    label,
    mtu,
    mac: RED,
    ips: [],
    sourceCheck: true,
  });
  bed.outside.ip('link delete gone');
  await bed.expect('north', fromNorth('0005 0a0a 0b0b', BROADCAST, REMOTE, '8100 0014', OPAQUE), {
    blue: [hex(BROADCAST, REMOTE, OPAQUE)],
    copy_failed: 1,
  });
  bed.node.datapath.removeEndpoint(ifindex);
});

test('an interface whose entry is missing neither sends nor receives', async () => {
  const { ifindex } = bed.endpoints.blue;
  const key = [ifindex & 0xff, ifindex >> 8, 0, 0].map(String);
  bed.node.namespace.run('bpftool', 'map', 'delete', 'pinned', bed.node.pin('endpoints'), 'key', ...key);
  await bed.expect('blue', hex(BROADCAST, BLUE, OPAQUE), { unknown_port: 1 });
  await bed.expect('north', fromNorth('0005 0a0a 0b0b', BLUE, REMOTE, '8100 0014', OPAQUE), {
    wrong_label: 1,
  });
  bed.node.reopen();
});

test('the finisher lets nothing else through', async () => {
  bed.node.datapath.setUplinks([{ ...bed.node.uplink('north', 1), kind: undefined }]);
  const happened = bed.watch();
  rig.own(new Probe(bed.node.namespace, 'trill-finish0')).send(fromNorth('0005 0a0a 0b0b', TO_RED));
  await expect.poll(happened).toEqual({ stray_on_finisher: 1 });
});

test('a frame that the kernel will not enlarge is counted', async () => {
  const { label } = bed.endpoints.red;
  const node = rig.node('huge');
  node.cable('north', north.own, bed.outside, 'huge-north', north.mac, 65_535);
  node.plug('pod', bed.outside, 'huge-pod', { label, mac: RED, ips: [], sourceCheck: true, mtu: 65_535 });
  node.setUplinks('north');
  node.datapath.setForwarding(STATE);
  rig.own(new Probe(bed.outside, 'huge-pod')).send(hex(BROADCAST, RED, '88b5', filler(40_000)));
  await expect.poll(() => node.drops(), { timeout: 3000 }).toEqual({ rewrite_failed: 1 });
});
