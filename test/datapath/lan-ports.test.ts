// What a service port does besides bridging: its own host's traffic, the gateway, and relearning.
import { createSocket } from 'node:dgram';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import type { Place } from '../../dataplane/agent/datapath/contract.ts';
import { inNamespace } from '../../dataplane/linux/netns.ts';
import type { VlanRole } from '../../dataplane/rbridge/forwarder/service.ts';
import { macAt, type Mac } from '../../dataplane/wire/ids.ts';
import { fglLabel, vlanLabel, type DataLabel } from '../../dataplane/wire/label.ts';
import { BROADCAST, hex, ip, ipv4, OPAQUE, udp } from './frames.ts';
import { LAN, LanBed, lanPort, NIC, PRINTER, SCANNER } from './lan-bed.ts';
import { Probe } from './probe.ts';
import { advertisement, arpPacket, NO_MAC, solicitation } from './resolution-frames.ts';
import { linkOf, Rig } from './rig.ts';
import { BLUE, FINE, flooded, LINKS, OPEN, POD_MTU, RED, RED_TOO, REMOTE } from './test-bed.ts';

const rig = new Rig();
let bed: LanBed;
beforeAll(() => void (bed = new LanBed(rig)));
beforeEach(() => bed.resetLans());
afterAll(() => rig.destroy());

const TEN = vlanLabel(10);
const AFAR: Place = { kind: 'remote', nickname: LINKS.north.nickname };
const list = (mac: string, place: Place, confidence = 0xc0): void =>
  bed.node.datapath.directory.setStation(TEN, mac as Mac, { place, confidence });

/** The header's checksum is right, since the host's stack reads it (RFC 1071). */
function datagram(to: string, text: string): string {
  const packet = Buffer.from(
    ipv4('10.9.0.2', to, '11', udp(9, 7000, Buffer.from(text).toString('hex'))),
    'hex',
  );
  let sum = 0;
  for (let at = 2; at < 22; at += 2) sum += packet.readUInt16BE(at);
  packet.writeUInt16BE(0xffff - (sum % 0xffff), 12);
  return packet.toString('hex');
}

describe("the node's own stack", () => {
  const heard: string[] = [];
  beforeAll(async () => {
    bed.node.namespace.ip('address add 10.9.0.1/24 dev lan');
    const { path } = bed.node.namespace;
    // Node.js makes the socket as it binds, which waits for nothing only with a look-up that answers at once.
    const listener = createSocket({
      type: 'udp4',
      lookup: (address, _options, done) => done(null, address, 4),
    });
    await new Promise<void>((resolve) => inNamespace(path, () => listener.bind(7000, '0.0.0.0', resolve)));
    rig.own(listener).on('message', (message) => heard.push(message.toString()));
  });

  test.for(['forwarding', 'inhibited', 'standby', 'unbridged'] as const)(
    "gets its unicast and each broadcast once, and no one else's unicast, in a VLAN that is %s",
    async (role) => {
      if (role === 'unbridged')
        bed.node.datapath.setNativePorts([{ ...lanPort('forwarding'), untaggedVlan: 1 }]);
      else bed.serve(role);
      heard.length = 0;
      const [foreign, broadcast] = [
        hex(RED, PRINTER, datagram('10.9.0.1', 'foreign')),
        hex(BROADCAST, PRINTER, datagram('255.255.255.255', 'all')),
      ];
      const happened = bed.watch();
      for (const frame of [foreign, broadcast, hex(NIC, PRINTER, datagram('10.9.0.1', 'own'))])
        bed.probes.lan.send(frame);
      await expect.poll(() => heard.toSorted(), { interval: 5 }).toEqual(['all', 'own']);
      await expect.poll(happened, { interval: 5 }).toEqual(
        {
          forwarding: { ...flooded('lan', broadcast), red: [foreign, broadcast] },
          inhibited: { forwarder_inhibited: 2 },
          standby: { not_forwarder: 2 },
          unbridged: {},
        }[role],
      );
    },
  );
});

test('a port is promiscuous only while it serves and the agent lives', () => {
  const promiscuity = () =>
    /promiscuity (\d+)/.exec(bed.node.namespace.run('ip', '-d', 'link', 'show', 'lan'))?.[1];
  bed.serve('standby');
  expect(promiscuity()).toBe('1');
  bed.node.datapath.setNativePorts([]);
  expect(promiscuity()).toBe('0');
  bed.serve('forwarding');
  bed.node.reopen();
  expect(promiscuity()).toBe('0');
});

test('a port bridges 4,094 VLANs, each in its own role', async () => {
  const serve = (last: VlanRole): void => {
    const vlans = new Map<number, { label: DataLabel; role: VlanRole }>();
    for (let vlan = 1; vlan < 4094; vlan++) vlans.set(vlan, { label: fglLabel(vlan), role: 'forwarding' });
    vlans.set(4094, { label: vlanLabel(20), role: last });
    bed.node.datapath.setNativePorts([{ id: LAN, untaggedVlan: 1, vlans }]);
  };
  const tagged = hex(BLUE, PRINTER, '8100 0ffe', OPAQUE);
  serve('standby');
  await bed.expect('lan', tagged, { not_forwarder: 1 });
  serve('forwarding');
  await bed.expect('lan', tagged, { blue: [hex(BLUE, PRINTER, OPAQUE)] });
  await bed.expect('blue', hex(BROADCAST, BLUE, OPAQUE), {
    lan: [hex(BROADCAST, BLUE, '8100 0ffe', OPAQUE)],
  });
});

test('a VLAN out of range, or two for one label, is refused', () => {
  const serve =
    (...numbers: number[]) =>
    () => {
      const vlans = new Map(numbers.map((vlan) => [vlan, { label: TEN, role: 'forwarding' as const }]));
      bed.node.datapath.setNativePorts([{ id: LAN, untaggedVlan: 1, vlans }]);
    };
  expect(serve(4095)).toThrow('port 4: a VLAN is 1 to 4094, not 4095');
  expect(serve(5, 6)).toThrow('port 4: two VLANs are bridged to');
});

describe('relearning', () => {
  const rarp = (mac: string, tag = ''): string =>
    hex(BROADCAST, mac, tag, arpPacket(3, [mac, '0.0.0.0'], [mac, '0.0.0.0']), '00'.repeat(18));
  const PODS = [RED, RED_TOO, OPEN].map((mac) => rarp(mac));
  const sent = (): string[] => bed.probes.lan.received().toSorted();

  test('names each station beyond the port once, in its VLAN, and none that may be on the LAN', async () => {
    await bed.hearRemote('0b0b');
    await bed.expect('lan', hex(RED, PRINTER, OPAQUE), { red: [hex(RED, PRINTER, OPAQUE)] });
    list(RED, { kind: 'endpoint', ifindex: bed.endpoints.red.ifindex });
    list('02:bb:00:00:00:02', AFAR);
    list('02:cc:00:00:00:03', AFAR, 0x10);
    list('02:cc:00:00:00:04', { kind: 'any-port' });
    list('02:cc:00:00:00:05', { kind: 'endpoint', ifindex: linkOf(bed.node.namespace, 'lan').index });
    list(SCANNER, AFAR);
    bed.node.lanHosts.add(SCANNER);
    bed.watch();
    bed.node.datapath.relearn(LAN, [100, 300]);
    const expected = [...PODS, rarp(REMOTE), rarp('02:bb:00:00:00:02'), rarp(FINE, '8100 012c')];
    await expect.poll(sent, { interval: 5 }).toEqual(expected.toSorted());
  });

  test('sends a first batch at once and the rest later, and stops with the role or the permission', async () => {
    for (let at = 0; at < 400; at++) list(macAt(Buffer.of(2, 0xbb, 0, 1, at >> 8, at), 0), AFAR);
    const { datapath } = bed.node;
    const transmitted = (): number =>
      Number(/lan:(?:\s+\d+){9}\s+(\d+)/.exec(bed.node.namespace.run('cat', '/proc/net/dev'))?.[1]);
    const start = transmitted();
    datapath.relearn(LAN, [100]);
    expect(transmitted() - start).toBe(256);
    await expect.poll(() => transmitted() - start).toBe(403);

    for (const stop of [() => bed.serve('inhibited'), () => datapath.permit(LAN, performance.now())]) {
      bed.serve('forwarding');
      const before = transmitted();
      datapath.relearn(LAN, [100]);
      stop();
      datapath.relearn(LAN, [200]);
      // Timers run in order, so this one follows the round's next turn.
      await new Promise((resolve) => setTimeout(resolve, 20));
      expect(transmitted() - before).toBe(256);
    }
  });

  test("the agent's announcements reach the LAN, unless they name one of its hosts", async () => {
    list(REMOTE, AFAR);
    const announcement = (mac: Mac): string =>
      hex(BROADCAST, mac, arpPacket(1, [mac, '10.0.0.7'], [NO_MAC, '10.0.0.7']));
    bed.watch();
    for (const mac of [PRINTER, REMOTE])
      bed.node.datapath.sendToEndpoints(TEN, Buffer.from(announcement(mac), 'hex'), mac);
    await expect.poll(sent, { interval: 5 }).toEqual([announcement(REMOTE)]);
  });
});

describe("a routed label's gateway", () => {
  const [GATEWAY, GATEWAY_20] = ['0e:67:00:00:00:10' as Mac, '0e:67:00:00:00:20' as Mac];
  const nodeOf = (vlan: number): Mac => `02:dd:00:00:00:${vlan}` as Mac;
  let host: Probe;

  beforeAll(() => {
    const { namespace, datapath } = bed.node;
    const routed = (vlan: number, mac: Mac) => {
      bed.node.cable(`host${vlan}`, nodeOf(vlan), namespace, `port${vlan}`, 'fe:ff:ff:ff:ff:ff', POD_MTU);
      const [device, port] = [linkOf(namespace, `host${vlan}`).index, linkOf(namespace, `port${vlan}`).index];
      const subnets = [
        { prefix: `10.${vlan}.0.0/24`, gateway: `10.${vlan}.0.254`, node: undefined },
        { prefix: `fd${vlan}::/64`, gateway: `fd${vlan}::fe`, node: undefined },
      ];
      return {
        label: vlanLabel(vlan),
        shared: vlan === 10,
        mac,
        subnets,
        host: { device, port, mac: nodeOf(vlan), mtu: 1400 },
      };
    };
    datapath.setRoutedLabels([routed(10, GATEWAY), routed(20, GATEWAY_20)]);
    host = rig.own(new Probe(namespace, 'host10'));
  });

  test("answers a LAN's ARP and Neighbor Discovery, in the asker's VLAN", async () => {
    const request = arpPacket(1, [PRINTER, '10.20.0.9'], [NO_MAC, '10.20.0.254']);
    const reply = arpPacket(2, [GATEWAY_20, '10.20.0.254'], [PRINTER, '10.20.0.9']);
    await bed.expect('lan', hex(BROADCAST, PRINTER, '8100 00c8', request), {
      lan: [hex(PRINTER, GATEWAY_20, '8100 00c8', reply)],
    });
    await bed.expect(
      'lan',
      hex('3333ff0000fe', PRINTER, solicitation('fd10::9', 'ff02::1:ff00:fe', 'fd10::fe')),
      {
        lan: [hex(PRINTER, GATEWAY, advertisement('fd10::fe', 'fd10::9', 'e0', '0201', GATEWAY))],
      },
    );
  });

  test('routes for a LAN, to the host or back out of the port in another VLAN', async () => {
    const outward = ipv4('10.10.0.9', '198.51.100.1', '11', udp(1, 2));
    host.clear();
    await bed.expect('lan', hex(GATEWAY, PRINTER, outward), {});
    await expect.poll(() => host.received(), { interval: 5 }).toEqual([hex(nodeOf(10), PRINTER, outward)]);

    bed.node.datapath.directory.setBinding(vlanLabel(20), 'fd20::9', { mac: SCANNER, confidence: 0xc0 });
    await bed.expect('lan', hex(BLUE, SCANNER, '8100 00c8', OPAQUE), { blue: [hex(BLUE, SCANNER, OPAQUE)] });
    const packet = (hops: string): string => hex('86dd 60000000 0000 3b', hops, ip('fd10::9'), ip('fd20::9'));
    await bed.expect('lan', hex(GATEWAY, PRINTER, packet('40')), {
      lan: [hex(SCANNER, nodeOf(20), '8100 00c8', packet('3f'))],
    });
  });

  test('cannot be impersonated from a LAN, and is relearned there', async () => {
    await bed.expect('lan', hex(RED, GATEWAY, OPAQUE), { forged_gateway: 1 });
    bed.node.datapath.relearn(LAN, [100]);
    await expect
      .poll(() => bed.probes.lan.received().map((frame) => frame.slice(12, 24)))
      .toContain(hex(GATEWAY));
  });
});
