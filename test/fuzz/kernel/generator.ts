// Frames that are mostly sound, from few enough addresses that they meet the directory and each other.
import {
  ALL_ISIS_RBRIDGES,
  ALL_RBRIDGES,
  BROADCAST,
  filler,
  hex,
  ip,
  ipv4,
  ipv6,
  OPAQUE,
  u16,
  udp,
} from '../../datapath/frames.ts';
import { arpPacket, icmpv6, NO_MAC, NONCE } from '../../datapath/resolution-frames.ts';
import type { End } from '../../datapath/test-bed.ts';
import { mutateBytes, type Random } from '../mutate.ts';
import { DIRECTORY, LANS, NEIGHBORS, OWN_NICKNAME, PODS, TREE_ROOT, type Neighbor } from './campus.ts';
import { bytes, size } from './reading.ts';

const ALL_EGRESS = '0180c2000042';
const STRANGERS = ['02ee00000001', '02ee00000002'];
const STATIONS = [...STRANGERS, ...STRANGERS, ...[...PODS, ...DIRECTORY].map(({ mac }) => mac)];
const GROUPS = [BROADCAST, BROADCAST, '333300000001', '01005e010203'];
const ODD_MACS = [
  NO_MAC,
  BROADCAST,
  '01000ccccccd',
  LANS[0].own,
  ...['00', '0e', '0f', '10', '21', '40', '41', '42', '4f', '50'].map((last) => `0180c20000${last}`),
];
const IPV4 = [
  '10.0.0.1',
  '10.0.0.11',
  '10.0.0.7',
  '10.0.0.8',
  '10.0.0.9',
  '10.0.0.99',
  '0.0.0.0',
  '239.1.2.3',
];
const IPV6 = [
  'fd00::1',
  'fd00::7',
  'fd00::8',
  'fd00::9',
  'fd00::99',
  'fe80::aa:ff:fe00:1',
  'fe80::bb:ff:fe00:1',
  '::',
  'ff02::1',
];
const LABELS = [
  '8100 000a',
  '8100 000a',
  '8100 b00a',
  '8100 0014',
  '893b 000a 893b 000a',
  '893b 200a 893b d00a',
];
const ODD_TAGS = [
  '8100 0000',
  '8100 0fff',
  '8100 0063',
  '88a8 000a',
  '9100 000a',
  '893b 000a',
  '893b 0000 893b 000a',
  '8100 000a 8100 0014',
];
const NICKNAMES = [
  OWN_NICKNAME,
  ...NEIGHBORS.map(({ nickname }) => nickname),
  '0f0f',
  '0000',
  'ffc0',
  'ffff',
];

export class FrameGenerator {
  readonly #random: Random;

  constructor(random: Random) {
    this.#random = random;
  }

  from(end: End): string {
    const frame = Buffer.from(this.#sound(end), 'hex');
    return (this.#random() < 0.35 ? mutateBytes(this.#random, frame) : frame).toString('hex');
  }

  #sound(end: End): string {
    const pod = PODS.find((each) => each.end === end);
    if (pod)
      return this.#native(
        this.#usually('', ODD_TAGS, 0.03),
        pod.ips || this.#random() < 0.3 ? pod.mac : undefined,
      );
    const link = NEIGHBORS.find((each) => each.end === end);
    if (link) return this.#random() < 0.95 ? this.#trill(link) : this.#native('');
    if (this.#random() < 0.1) return this.#trill({ ...NEIGHBORS[0]!, own: LANS[0].own });
    const tags =
      end === 'lan' ? ['', '', '', '8100 a000', '8100 0064', '8100 30c8', '8100 f12c'] : ['8100 006e'];
    return this.#native(this.#usually(this.#random.pick(tags), [...ODD_TAGS, '8100 00c8 8100 0064']));
  }

  #usually(usual: string, others: readonly string[], chance = 0.07): string {
    return this.#random() < chance ? this.#random.pick(others) : usual;
  }

  #trill({ own, mac, nickname, designatedVlan }: Neighbor): string {
    const { pick } = this.#random;
    const [tree, flags] = [
      this.#random() < 0.4,
      this.#usually('', ['00000000', '80000000', '40000000', '3fffffff'], 0.15),
    ];
    const bits = (tree ? 0x0800 : 0) | (flags ? 0x40 : 0) | pick([1, 5, 63]);
    const channel = hex(ALL_EGRESS, mac, pick(LABELS), pick(['8946', '22f4']), '00010000');
    return hex(
      this.#usually(tree ? ALL_RBRIDGES : own, [own, ALL_RBRIDGES, ALL_ISIS_RBRIDGES, mac]),
      this.#usually(mac, [...STRANGERS, NEIGHBORS[0]!.mac], 0.04),
      this.#usually(designatedVlan === 1 ? '' : '8100 0007', [
        '',
        '8100 e000',
        '8100 0001',
        '8100 4007',
        '88a8 0001',
      ]),
      this.#usually('22f3', ['22f4'], 0.04),
      this.#usually(
        u16(bits),
        [0x4000, 0x0800, 0x0080, bits & 0x3f].map((flip) => u16(bits ^ flip)),
        0.04,
      ),
      this.#usually(tree ? TREE_ROOT : OWN_NICKNAME, NICKNAMES, tree ? 0.05 : 0.4),
      this.#usually(nickname, NICKNAMES),
      flags,
      this.#random() < 0.1 ? channel : this.#native(this.#usually(pick(LABELS), ODD_TAGS, 0.1)),
    );
  }

  #native(tags: string, own?: string): string {
    const { pick } = this.#random;
    const from = this.#usually(own ?? pick(STATIONS), [...STATIONS, NO_MAC, BROADCAST], 0.04);
    return hex(
      this.#usually(pick(pick([STATIONS, STATIONS, GROUPS])), ODD_MACS),
      from,
      tags,
      this.#payload(from),
    );
  }

  #payload(mac: string): string {
    const { pick } = this.#random;
    const [v4, v6] = [this.#usually('10.0.0.1', IPV4, 0.6), this.#usually('fd00::1', IPV6, 0.6)];
    const datagram = () =>
      pick([
        udp(68, 67),
        udp(1, 2, filler(this.#random.below(40))),
        udp(1, 2, filler(1470 + this.#random.below(5))),
      ]);
    const arp = () =>
      arpPacket(
        pick([1, 1, 1, 2, 3, 3, 4]),
        [this.#usually(mac, STATIONS), v4],
        [pick(STATIONS), pick(IPV4)],
      );
    const nd = () => this.#extend(this.#discovery(mac, v6));
    return pick([
      () => this.#usually(OPAQUE, ['22f3 0009', '22f4 83', '8946 00', '88b5'], 0.3),
      () =>
        hex(
          pick(['0030', '8870']),
          pick(['aaaa03 000000', 'aaaa03 0000f8', 'aaaa03 00000c', '424203']),
          arp(),
        ),
      () =>
        ipv4(
          v4,
          pick(IPV4),
          pick(['11', '11', '06', '01', '02', '84']),
          datagram(),
          this.#usually('0000', ['2000', '0001', '4000'], 0.2),
        ),
      () => this.#extend(ipv6(v6, pick(IPV6), pick(['11', '06', '84', '3b']), datagram())),
      arp,
      arp,
      nd,
      nd,
      nd,
      nd,
    ])();
  }

  #discovery(mac: string, from: string): string {
    const { pick } = this.#random;
    const type = pick(['87', '87', '87', '87', '88', '88', '86', '85', '89', '8f']);
    const named = `${type === '88' ? '02' : '01'}01 ${mac}`;
    const odd = [
      NONCE,
      `0101 ${pick(STATIONS)}`,
      `0201 ${mac}`,
      '0b01 000000000000',
      '0500 000000000000',
      `0102 ${filler(14)}`,
      named.repeat(8),
    ];
    const options = [this.#usually(from === '::' ? '' : named, [''], 0.2), this.#usually('', odd, 0.25)];
    const fixed = { '85': '', '86': '00000000 00000000' }[type] ?? ip(pick(IPV6));
    const flags = type === '88' ? pick(['20', '60', 'a0', 'e0']) : '00';
    return icmpv6(
      from,
      this.#usually('ff02::1:ff00:9', IPV6, 0.4),
      `${type}00`,
      flags,
      '000000',
      fixed,
      ...options,
    );
  }

  /** Puts extension headers into an IPv6 packet, and now and then ends the packet with them. */
  #extend(packet: string): string {
    const { pick } = this.#random;
    let [next, chain] = [bytes(packet, 8, 1), ''];
    for (let left = this.#random() < 0.25 ? pick([1, 1, 1, 2, 8, 9]) : 0; left > 0; left--) {
      const [type, rest] = pick([
        ['00', '00 0104 00000000'],
        ['3c', `08 0144 ${filler(68)}`],
        ['2b', '00 000000000000'],
        ['2c', '00 0001 00000007'],
        ['2c', '00 0008 00000007'],
        ['33', `02 ${filler(14)}`],
      ]);
      [next, chain] = [type, hex(next, rest, chain)];
    }
    const body = bytes(packet, 42);
    const length = size(chain) + (chain && this.#random() < 0.2 ? 0 : size(body));
    return hex(bytes(packet, 0, 6), u16(length), next, bytes(packet, 9, 33), chain, body);
  }
}
