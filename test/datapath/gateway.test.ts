// The test bed with routed labels: VLAN 10 is the shared one, and VLANs 20 and 40 are kept apart.
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import type { RoutedLabel } from '../../dataplane/agent/datapath/contract.ts';
import type { Mac } from '../../dataplane/wire/ids.ts';
import { vlanLabel } from '../../dataplane/wire/label.ts';
import { BROADCAST, filler, hex, ipv4, ipv6, OPAQUE, u16, udp } from './frames.ts';
import { Probe } from './probe.ts';
import { advertisement, arpPacket, icmpv6, NO_MAC, solicitation } from './resolution-frames.ts';
import { linkOf, Rig } from './rig.ts';
import {
  BLUE,
  downTheTree,
  type End,
  fromNorth,
  inVlan10,
  LINKS,
  OPEN,
  POD_MTU,
  RED,
  REMOTE,
  type Result,
  TestBed,
  toNeighbor,
} from './test-bed.ts';

const gatewayOf = (vlan: number): Mac => `0e:67:00:00:00:${vlan}` as Mac;
const nodeOf = (vlan: number): Mac => `02:cc:00:00:00:${vlan}` as Mac;
const [GATEWAY, NODE] = [gatewayOf(10), nodeOf(10)];
const [POD, BACKEND] = ['10.0.0.1', '10.0.0.50'];
const VLAN10 = vlanLabel(10);

const rig = new Rig();
let bed: TestBed;
let labels: RoutedLabel[];

function routed(vlan: number, network: string, up: boolean): RoutedLabel {
  const subnets = [{ prefix: `${network}.0/24`, gateway: `${network}.254`, node: `${network}.253` }];
  if (vlan === 10) subnets.push({ prefix: 'fd00::/64', gateway: 'fd00::fe', node: 'fd00::fd' });
  const label = {
    label: vlanLabel(vlan),
    shared: vlan === 10,
    mac: gatewayOf(vlan),
    subnets,
    host: undefined,
  };
  if (!up) return label;
  const { namespace } = bed.node;
  const [name, mac] = [`host${vlan}`, nodeOf(vlan)];
  bed.node.cable(name, mac, namespace, `port${vlan}`, 'fe:ff:ff:ff:ff:ff', POD_MTU);
  Object.assign(bed.probes, { [name]: rig.own(new Probe(namespace, name)) });
  const [device, port] = [linkOf(namespace, name).index, linkOf(namespace, `port${vlan}`).index];
  return { ...label, host: { device, port, mac, mtu: vlan === 10 ? 1400 : POD_MTU } };
}

type Host = 'host10' | 'host20';
function sends(
  from: End | Host,
  frame: string,
  result: Result & Partial<Record<Host, string[]>>,
): Promise<void> {
  return bed.expect(from as End, frame, result);
}

beforeAll(() => {
  bed = new TestBed(rig);
  labels = [routed(10, '10.0.0', true), routed(20, '10.20.0', true), routed(40, '10.40.0', false)];
});
beforeEach(() => {
  bed.reset();
  const { datapath } = bed.node;
  datapath.setRoutedLabels(labels);
  const place = { kind: 'remote', nickname: LINKS.north.nickname } as const;
  datapath.directory.setStation(VLAN10, REMOTE, { place, confidence: 192 });
  datapath.directory.setBinding(VLAN10, BACKEND, { mac: REMOTE, confidence: 192 });
  datapath.directory.setBinding(VLAN10, POD, { mac: RED, confidence: 192 });
});
afterAll(() => rig.destroy());

describe('the anycast gateway', () => {
  test('is answered for in ARP, whatever the directory says', async () => {
    bed.node.datapath.directory.setBinding(VLAN10, '10.0.0.254', { mac: REMOTE, confidence: 254 });
    await sends('red', hex(BROADCAST, RED, arpPacket(1, [RED, POD], [NO_MAC, '10.0.0.254'])), {
      red: [hex(RED, GATEWAY, arpPacket(2, [GATEWAY, '10.0.0.254'], [RED, POD]))],
    });
  });

  test('is advertised as a router', () =>
    sends('red', hex('3333ff0000fe', RED, solicitation('fd00::1', 'ff02::1:ff00:fe', 'fd00::fe')), {
      red: [hex(RED, GATEWAY, advertisement('fd00::fe', 'fd00::1', 'e0', '0201', GATEWAY))],
    }));

  test('hands the host what is for no routed label, or for the node itself', async () => {
    for (const to of ['198.51.100.1', '10.0.0.254', '10.20.0.253']) {
      const packet = ipv4(POD, to, '11', udp(1, 2));
      await sends('red', hex(GATEWAY, RED, packet), { host10: [hex(NODE, RED, packet)] });
    }
  });

  test('cannot be posed as, even without the source check', async () => {
    await sends('open', hex(RED, GATEWAY, OPAQUE), { forged_gateway: 1 });
    await sends('open', hex(RED, OPEN, arpPacket(2, [OPEN, '10.0.0.254'], [RED, POD])), {
      forged_binding: 1,
    });
    const claim = advertisement('fd00::fe', 'fd00::1', 'e0', '0201', OPEN);
    await sends('open', hex(RED, OPEN, claim), { forged_binding: 1 });
  });

  test('is a source toward this node’s pods alone', async () => {
    const packet = ipv4('10.0.0.254', POD, '11', udp(1, 2));
    await sends('host10', hex(RED, NODE, packet), { red: [hex(RED, NODE, packet)] });
    await sends('host10', hex(REMOTE, NODE, packet), { gateway_as_source: 1 });
  });

  test('sends no redirects', async () => {
    await sends('host10', hex(RED, NODE, ipv4('10.0.0.253', POD, '01', '0501 0000 0a000032')), {
      host_redirect: 1,
    });
    await sends('host10', hex(RED, NODE, icmpv6('fe80::1', 'fd00::1', '8900', '00000000')), {
      host_redirect: 1,
    });
  });

  test('keeps the host’s ports out of the list of pods, and over a restart', async () => {
    bed.node.reopen();
    expect(bed.node.datapath.endpoints()).toHaveLength(Object.keys(bed.endpoints).length);
    await sends('red', hex(NODE, RED, OPAQUE), { host10: [hex(NODE, RED, OPAQUE)] });
  });

  test('goes with its label', async () => {
    bed.node.datapath.setRoutedLabels([]);
    bed.node.datapath.directory.setComplete(new Set([VLAN10]));
    for (const mac of [GATEWAY, NODE]) await sends('red', hex(mac, RED, OPAQUE), { unknown_unicast: 1 });
  });
});

describe('between routed labels', () => {
  const fromBlue = (to: string, body = ''): string => ipv4('10.20.0.1', to, '11', udp(1, 2, body));
  const viaGateway = (packet: string): string => hex(gatewayOf(20), BLUE, packet);

  test('a packet is routed at its first node, from the node’s own MAC and with one hop less', () =>
    sends(
      'blue',
      viaGateway(fromBlue(BACKEND)),
      toNeighbor('north', hex(REMOTE, NODE, fromBlue(BACKEND).replace('40110000', '3f110100'))),
    ));

  test.each([
    ['for an address that is not listed', fromBlue('10.0.0.99')],
    ['on its last hop', fromBlue(BACKEND).replace('40110000', '01110000')],
    ['that is too big', fromBlue(BACKEND, filler(1400))],
  ])('the host takes a packet %s', (_, packet) =>
    sends('blue', viaGateway(packet), { host20: [hex(nodeOf(20), BLUE, packet)] }),
  );

  test('an address that a complete label lacks does not exist', () => {
    bed.node.datapath.directory.setComplete(new Set([VLAN10]));
    return sends('blue', viaGateway(fromBlue('10.0.0.99')), { unknown_address: 1 });
  });

  test('two that are not shared are kept apart, also if the host routes between them', async () => {
    await sends('blue', viaGateway(fromBlue('10.40.0.1')), { labels_apart: 1 });
    await sends('host20', hex(BLUE, nodeOf(20), ipv4('10.40.0.1', '10.20.0.1', '11', udp(1, 2))), {
      labels_apart: 1,
    });
  });

  test('nothing goes to a label whose gateway is not up here', () =>
    sends('red', hex(GATEWAY, RED, ipv4(POD, '10.40.0.1', '11', udp(1, 2))), { gateway_down: 1 }));
});

describe.each([
  { family: 4, pod: POD, backend: BACKEND, packet: ipv4 },
  { family: 6, pod: 'fd00::1', backend: 'fd00::50', packet: ipv6 },
])('an IPv$family flow that the host sent for a pod', ({ family, pod, backend, packet }) => {
  // Notes outlive a test, so each has a port of its own.
  let port = 1000;
  beforeEach(() => {
    port++;
  });
  const tcp = (from: number, to: number, flags: string): string =>
    hex(u16(from), u16(to), '00000000 00000000 50', flags, 'ffff 0000 0000');
  const request = (flags?: string): string =>
    flags ? packet(pod, backend, '06', tcp(port, 80, flags)) : packet(pod, backend, '11', udp(port, 80));
  const reply = (flags?: string): string =>
    flags ? packet(backend, pod, '06', tcp(80, port, flags)) : packet(backend, pod, '11', udp(80, port));
  const leaves = (from: 'host10' | 'red', sent: string): Promise<void> => {
    const frame = hex(REMOTE, from === 'red' ? RED : NODE, sent);
    return sends(from, frame, toNeighbor('north', frame));
  };
  const arrives = (at: 'host10' | 'red', sent: string): Promise<void> =>
    sends('north', fromNorth('0005 0a0a 0b0b', inVlan10(hex(RED, REMOTE, sent))), {
      [at]: [hex(at === 'red' ? RED : NODE, REMOTE, sent)],
    });

  test('has its replies handed to the host, and no others', async () => {
    await arrives('red', reply());
    await leaves('host10', request());
    await arrives('host10', reply());
    await arrives('red', packet(backend, pod, '11', udp(81, port)));
    await arrives('red', reply('10'));
  });

  test('has a reply that was flooded handed to the host, while it goes on down the tree', async () => {
    await leaves('host10', request());
    const [frame, copies] = downTheTree(inVlan10(hex(RED, REMOTE, reply())));
    await sends('north', frame, { ...copies, host10: [hex(NODE, REMOTE, reply())] });
  });

  test('is still noted once the pod has closed its half', async () => {
    for (const flags of ['02', '11', '10']) {
      await leaves('host10', request(flags));
      await arrives('host10', reply('10'));
    }
  });

  test.each([
    ['UDP', undefined, undefined],
    ['TCP', '02', '12'],
  ])('is forgotten when the pod uses the same %s ports directly', async (_, asking, answering) => {
    await leaves('host10', request(asking));
    await leaves('red', request(asking));
    await arrives('red', reply(answering));
  });

  test('is forgotten when the backend calls the pod on the same ports', async () => {
    await leaves('host10', request('02'));
    await arrives('red', reply('02'));
    await arrives('red', reply('10'));
  });

  test('has ICMP errors about it handed to the host, from any sender', async () => {
    const quoted = request().slice(4);
    const error =
      family === 4
        ? ipv4('10.0.0.60', pod, '01', hex('0303 0000 00000000', quoted))
        : icmpv6('fd00::60', pod, '0104', '00000000', quoted);
    await arrives('red', error);
    await leaves('host10', request());
    await arrives('host10', error);
  });

  test('has later fragments follow the first, also when their ID is used again', async () => {
    const fragment = (first: boolean, body: string): string =>
      family === 4
        ? ipv4(backend, pod, '11', body, first ? '2000' : '0001')
        : ipv6(backend, pod, '2c', hex('1100', first ? '0001' : '0008', '00000001', body));
    await leaves('host10', request());
    for (const [at, from] of [
      ['host10', 80],
      ['red', 81],
    ] as const) {
      await arrives(at, fragment(true, udp(from, port)));
      await arrives(at, fragment(false, filler(8)));
    }
  });

  test('no longer counts once the pod is on another node', async () => {
    await leaves('host10', request());
    const frame = hex(REMOTE, OPEN, reply());
    await sends('open', frame, toNeighbor('north', frame));
  });
});
