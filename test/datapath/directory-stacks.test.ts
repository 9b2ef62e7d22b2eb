// Real Linux stacks on the ends of a line of RBridges, which answer them from the directory.
import { execFileSync } from 'node:child_process';
import { afterEach, expect, test } from 'vitest';
import type { Mac, Nickname } from '../../dataplane/wire/ids.ts';
import { vlanLabel } from '../../dataplane/wire/label.ts';
import type { Namespace } from '../namespaces.ts';
import { BROADCAST, hex } from './frames.ts';
import { Line } from './line.ts';
import { Probe } from './probe.ts';
import { arpPacket, NO_MAC } from './resolution-frames.ts';
import { Rig, type Node } from './rig.ts';
import { checksumErrors, echoOverTcp } from './transfer.ts';

const rig = new Rig();
afterEach(() => rig.destroy());

const LABEL = vlanLabel(10);
const SERVER = '02:aa:00:00:00:02' as Mac;

/** Lists every pod on every RBridge, as ESADI would. */
function announce({ nodes }: Line, complete: boolean): void {
  for (const [at, home] of nodes.entries()) {
    for (const { mac, ips, ifindex } of home.datapath.endpoints()) {
      for (const node of nodes) {
        const { directory } = node.datapath;
        const nickname = (at + 1) as Nickname;
        directory.setStation(LABEL, mac, {
          place: node === home ? { kind: 'endpoint', ifindex } : { kind: 'remote', nickname },
          confidence: 0x80,
        });
        for (const ip of ips) directory.setBinding(LABEL, ip, { mac, confidence: 0x80 });
      }
    }
  }
  for (const { datapath } of nodes) datapath.directory.setComplete(new Set(complete ? [LABEL] : []));
}

async function settledLine(): Promise<Line> {
  const line = new Line(rig);
  for (const pod of [line.client, line.server]) {
    await expect.poll(() => pod.ip('address show dev eth0 scope link -tentative')).toContain('fe80::');
  }
  return line;
}

/** The fields of the frames that pass the filter, as tshark reads them. */
function dissect(frames: string[], filter: string, ...fields: string[]): string[] {
  const text = frames.map((frame) => `0 ${frame.replace(/../g, '$& ')}\n`).join('');
  const script = 'text2pcap -q - - | tshark -r - "$@"';
  const options = ['-Y', filter, '-Tfields', '-Eseparator=/s', ...fields.map((field) => `-e${field}`)];
  const output = execFileSync('sh', ['-c', script, 'sh', ...options], { input: text, stdio: 'pipe' });
  return output.toString().split('\n').filter(Boolean);
}

const ping = async (from: Namespace, address: string): Promise<number | null> =>
  (await from.attempt('ping', '-c1', '-w5', address)).status;

test.for(['on', 'off'])(
  'cold caches resolve with no ARP or ND on an uplink and the agents closed, pod offloads %s',
  async (offloads) => {
    const line = await settledLine();
    const [a, b, c] = line.nodes;
    for (const [namespace, link] of [
      [line.client, 'eth0'],
      [line.server, 'eth0'],
      [a.namespace, 'pod1'],
      [c.namespace, 'pod2'],
    ] as const) {
      namespace.run('ethtool', '-K', link, 'tx', offloads, 'rx', offloads, 'tso', offloads);
    }
    announce(line, false);
    const uplinks = ['west', 'east'].map((link) => rig.own(new Probe(b.namespace, link)));
    const client = rig.own(new Probe(line.client, 'eth0'));
    for (const { datapath } of line.nodes) datapath.close();

    for (const address of ['10.0.0.2', 'fd00::2', 'fe80::aa:ff:fe00:2%eth0'])
      expect(await ping(line.client, address)).toBe(0);
    const crossed = uplinks.flatMap((probe) => probe.received());
    expect(dissect(crossed, 'arp or icmpv6.type in {135, 136}', 'frame.number')).toEqual([]);
    expect(dissect(crossed, 'icmp or icmpv6.type in {128, 129}', 'trill.multi_dst')).toEqual(
      Array(6).fill('0'),
    );
    const heard = client.received();
    expect(
      dissect(heard, 'arp', 'arp.opcode', 'arp.src.hw_mac', 'arp.src.proto_ipv4', 'arp.dst.proto_ipv4'),
    ).toEqual([`2 ${SERVER} 10.0.0.2 10.0.0.1`]);
    const fields = ['checksum.status', 'nd.na.flag', 'nd.na.target_address', 'opt.linkaddr'];
    expect(dissect(heard, 'icmpv6.type == 136', ...fields.map((field) => `icmpv6.${field}`))).toEqual(
      ['fd00::2', 'fe80::aa:ff:fe00:2'].map((target) => `1 0x60000000 ${target} ${SERVER}`),
    );
    expect(await echoOverTcp(line.client, line.server, ['10.0.0.2', 'fd00::2'])).toEqual([
      'intact',
      'intact',
    ]);
    expect([line.client, line.server].map(checksumErrors)).toEqual([0, 0]);
  },
);

test("Linux's duplicate detection passes for the pod's own address, and fails for another's", async () => {
  const line = await settledLine();
  const [a, b] = line.nodes;
  announce(line, false);
  const [uplink, client] = [rig.own(new Probe(b.namespace, 'west')), rig.own(new Probe(line.client, 'eth0'))];
  line.client.ip('address del fd00::1/64 dev eth0');
  for (const address of ['fd00::1', 'fd00::2']) line.client.ip(`address add ${address}/64 dev eth0`);
  await expect.poll(() => line.client.ip('address show dev eth0 -tentative')).toContain('fd00::1/');
  await expect.poll(() => line.client.ip('address show dev eth0 dadfailed')).toContain('fd00::2/');
  expect(a.drops().own_address).toBe(1);
  expect(
    dissect(
      [...uplink.received(), ...client.received()],
      'icmpv6.type in {135, 136}',
      'icmpv6.type',
      'ipv6.src',
    ),
  ).toEqual(['136 fd00::2']);
});

test('a host keeps its router when the directory answers a reachability probe for it', async () => {
  const line = await settledLine();
  const { client, server } = line;
  const entry = (): string => client.ip('-6 neighbor show fd00::2');
  server.run('sysctl', '-qw', 'net.ipv6.conf.all.forwarding=1');
  expect(await ping(client, 'fd00::2')).toBe(0);
  announce(line, true);
  client.ip(`neighbor change fd00::2 dev eth0 lladdr ${SERVER} router nud probe`);
  await expect.poll(entry).toContain('REACHABLE');
  expect(line.nodes[0].datapath.replies().nd).toBe(1);
  expect(entry()).toContain('router');
});

test('a floating address follows its gratuitous ARP, and in a complete label a counter says why not', async () => {
  const FLOATING = '10.0.0.100';
  const line = new Line(rig);
  const [, b, c] = line.nodes;
  const holder = (node: Node, mac: Mac): (() => void) => {
    const pod = rig.namespace('holder');
    node.plug('holder', pod, 'eth0', { label: LABEL, mac, ips: [], sourceCheck: false, mtu: 1400 });
    pod.ip(`address add ${FLOATING}/24 dev eth0`);
    const probe = rig.own(new Probe(pod, 'eth0'));
    return () => probe.send(hex(BROADCAST, mac, arpPacket(1, [mac, FLOATING], [NO_MAC, FLOATING])));
  };
  const [first, second] = ['02:aa:00:00:01:01' as Mac, '02:aa:00:00:01:02' as Mac];
  const entry = (): string => line.client.ip(`neighbor show ${FLOATING}`);
  const claimForFirst = holder(b, first);
  announce(line, false);
  expect(await ping(line.client, FLOATING)).toBe(0);
  expect(entry()).toContain(first);

  const claimForSecond = holder(c, second);
  announce(line, false);
  claimForSecond();
  await expect.poll(entry).toContain(second);
  expect(await ping(line.client, FLOATING)).toBe(0);

  announce(line, true);
  claimForFirst();
  await expect.poll(() => b.drops().gratuitous_arp).toBe(1);
  expect(entry()).toContain(second);
});
