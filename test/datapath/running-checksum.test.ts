// Many NICs report the sum of a frame's bytes (CHECKSUM_COMPLETE), which every rewrite has to keep true. A
// VXLAN device that has verified a UDP checksum in software leaves such a sum too.
import { execFileSync } from 'node:child_process';
import { machine } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { ClsactHook } from '../../dataplane/linux/bpf/clsact.ts';
import { BpfObject } from '../../dataplane/linux/bpf/object.ts';
import { inNamespace } from '../../dataplane/linux/netns.ts';
import { vlanLabel } from '../../dataplane/wire/label.ts';
import { ALL_RBRIDGES, arp, BROADCAST, filler, hex, ipv4, ipv6, udp } from './frames.ts';
import { lanPort, PRINTER } from './lan-bed.ts';
import { Probe } from './probe.ts';
import { linkOf, Rig } from './rig.ts';
import { FINE, fromNorth, LINKS, RED, REMOTE, TestBed, type End } from './test-bed.ts';

const rig = new Rig();
const { north, south } = LINKS;
let bed: TestBed;
let tunnel: Probe;

beforeAll(() => {
  bed = new TestBed(rig);
  const { node, outside } = bed;
  outside.run('ethtool', '-K', 'north', 'tx', 'off');
  for (const [namespace, mac, own, other] of [
    [node.namespace, north.own, 1, 2],
    [outside, north.mac, 2, 1],
  ] as const) {
    namespace.ip(`address add 192.168.1.${own}/24 dev north`);
    namespace.ip(
      `link add tunnel address ${mac} up type vxlan id 1 remote 192.168.1.${other} dstport 4789 udpcsum`,
    );
  }
  node.setUplinks('tunnel', 'south', 'east');
  tunnel = rig.own(new Probe(outside, 'tunnel'));

  const path = join(node.stateDir, 'report-checksum.o');
  const source = join(import.meta.dirname, 'report-checksum.c');
  execFileSync('clang', [
    '-target',
    'bpfel',
    '-O2',
    `-I/usr/include/${machine()}-linux-gnu`,
    '-c',
    source,
    '-o',
    path,
  ]);
  const reporter = rig.own(BpfObject.load(path, new Map())).programFd('report_checksum');
  for (const end of ['red', 'fine', 'south', 'east']) {
    const { index } = linkOf(outside, end);
    inNamespace(outside.path, () => new ClsactHook(1).attach(index, 'ingress', reporter));
  }
});
afterAll(() => rig.destroy());

/** The one's complement sum of 16-bit words, with both zeros as 0. */
function sum(bytes: Buffer): number {
  return bytes.reduce((total, byte, at) => total + (at % 2 ? byte << 8 : byte), 0) % 0xffff;
}

const IPV4 = ipv4('10.0.0.9', '10.0.0.1', '11', udp(1, 2, filler(41)));
const IPV6 = ipv6('fd00::9', 'fd00::1', '11', udp(1, 2, filler(41)));
const ARP = arp(REMOTE, '10.0.0.9');
const onTree = (payload: string): string =>
  hex(ALL_RBRIDGES, north.mac, '22f3 0805 0b0b 0b0b', BROADCAST, REMOTE, '8100 000a', payload);

test.for<[string, End, string]>([
  ['egress of IPv4', 'red', fromNorth('0005 0a0a 0b0b', RED, REMOTE, '8100 000a', IPV4)],
  [
    'egress of IPv6 from an FGL',
    'fine',
    fromNorth('0005 0a0a 0b0b', FINE, REMOTE, '893b 000a 893b 000a', IPV6),
  ],
  ['egress of ARP', 'red', fromNorth('0005 0a0a 0b0b', RED, REMOTE, '8100 000a', ARP)],
  ['transit', 'south', fromNorth('0005 0c0c 0b0b', RED, REMOTE, '8100 000a', IPV4)],
  ['transit to a tagged link', 'east', fromNorth('0005 0d0d 0b0b', RED, REMOTE, '8100 000a', IPV4)],
  ['flooding to a pod', 'red', onTree(IPV4)],
  ['replication', 'south', onTree(ARP)],
  ['replication to a tagged link', 'east', onTree(IPV6)],
])('the running checksum stays true through %s', async ([, end, frame]) => {
  await expectTrueSum(end, frame, end === 'east' ? 18 : 14);
});

test.for<[string, End, string]>([
  ['to a pod', 'fine', hex(FINE, PRINTER, '8100 012c', IPV6)],
  ['in a flood to a pod', 'red', hex(BROADCAST, PRINTER, IPV4)],
  ['in a flood to another LAN', 'south', hex(BROADCAST, PRINTER, '8100 00c8', IPV4)],
  ['in a flood on a tree', 'east', hex(BROADCAST, PRINTER, '8100 a000', ARP)],
])('the running checksum stays true from a LAN %s', async ([, end, frame]) => {
  const { datapath } = bed.node;
  const vlans = new Map([[5, { label: vlanLabel(20), role: 'forwarding' as const }]]);
  datapath.setNativePorts([lanPort('forwarding', north.port), { id: south.port, untaggedVlan: 1, vlans }]);
  for (const { port } of [north, south]) datapath.permit(port, performance.now() + 60_000);
  await expectTrueSum(end, frame, end === 'east' || end === 'south' ? 18 : 14);
});

async function expectTrueSum(end: End, frame: string, headerLength: number): Promise<void> {
  const returned = rig.own(new Probe(bed.node.namespace, end));
  tunnel.send(frame);
  // A service port shows a report twice if the sum makes its destination a group.
  const reports = (): string[] => [...new Set(returned.received())];
  await expect.poll(reports, { timeout: 3000, interval: 5 }).toHaveLength(1);
  const report = Buffer.from(reports().join(''), 'hex');
  expect(sum(report.subarray(0, 4))).toBe(sum(report.subarray(headerLength)));
}
