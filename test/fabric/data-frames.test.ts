import { expect, test } from 'vitest';
import type { Lab } from '../../lab/lab.ts';
import { ALL_RBRIDGES, BROADCAST } from '../datapath/frames.ts';
import { checksumErrors, echoOverTcp } from '../datapath/transfer.ts';
import { under } from '../wire/capture-files.ts';
import { capture, dissect, expectEvery } from './capture.ts';
import { BLUE, GREEN, namespaceOf, pod, rbridge, sharedLab, wired } from './labs.ts';
import { addressesOf, answers } from './pings.ts';
import { broadcast, newMark } from './tracers.ts';

// A line whose second cable is on VLAN 7. Node b is the root of its only tree.
const tagged = (name: string) => ({ name, designatedVlan: 7 });
let lab: Lab;
sharedLab(
  {
    nodes: ['a', 'b', 'c'],
    links: wired('ab', 'bc').map((nodes) => ({ nodes, offloads: false })),
    pods: ['blue', 'green'].flatMap((label) => [pod(label, 1, 'a'), pod(label, 2, 'c')]),
  },
  [
    BLUE,
    GREEN,
    rbridge('a', { nickname: 1001 }),
    rbridge('b', {
      nickname: 1002,
      treeRootPriority: 0xf000,
      trees: { compute: 1 },
      uplinks: [{ name: 'up0' }, tagged('up1')],
    }),
    rbridge('c', { nickname: 1003, uplinks: [tagged('up0')] }),
  ],
  (up) => (lab = up),
);

/** tshark shows an FGL as two tags: 70000 is 17 × 4096 + 368. */
const LABELS = [
  { label: 'blue', tags: '10', type: '0x8100', id: { vlan: 10 } },
  { label: 'green', tags: '17,368', type: '0x893b', id: { fgl: 70_000 } },
];
const [SENDER, RECEIVER] = ['02:00:00:00:00:01', '02:00:00:00:00:02'];

test.each(LABELS)(
  'tshark and trill decode read the headers of $label on each hop',
  async ({ label, tags, type, id }) => {
    const finishers = [await capture(lab, 'b', 'up0'), await capture(lab, 'b', 'up1')] as const;
    broadcast(lab, `${label}-1`, newMark());
    expect(await answers(lab, `${label}-1`, '10.0.0.2')).toBe(true);
    const [first, second] = [await finishers[0](), await finishers[1]()];

    const KINDS = [
      { filter: 'icmp.type == 8', multi: '0', egress: '1003', to: RECEIVER },
      { filter: 'udp.dstport == 9', multi: '1', egress: '1002', to: BROADCAST },
    ];
    for (const { filter, multi, egress, to } of KINDS) {
      const hops = Number(dissect(first, filter, ['trill.hop_cnt'])[0]?.['trill.hop_cnt']);
      const hop = (from: string, next: string, left: number) => ({
        'eth.src': `${lab.uplink(from, next).mac},${SENDER}`,
        'eth.dst': `${multi === '1' ? ALL_RBRIDGES : lab.uplink(next, from).mac},${to}`,
        ...under('trill', {
          version: '0',
          reserved: '0',
          op_len: '0',
          multi_dst: multi,
          hop_cnt: String(left),
        }),
        ...under('trill', { ingress_nick: '1001', egress_nick: egress }),
      });
      expectEvery(first, filter, { ...hop('a', 'b', hops), 'eth.type': `0x22f3,${type}`, 'vlan.id': tags });
      expectEvery(second, filter, {
        ...hop('b', 'c', hops - 1),
        'eth.type': `0x8100,${type}`,
        'vlan.id': `7,${tags}`,
      });
    }

    const decoded = JSON.parse(await lab.run('b', ['trill', 'decode', second, '-o', 'json']));
    const fields = [
      'frame.number',
      ...['hop_cnt', 'ingress_nick', 'egress_nick', 'multi_dst'].map((f) => `trill.${f}`),
    ];
    const frames = dissect(second, `(udp || icmp) && vlan.id == ${tags.split(',')[0]}`, fields).map((row) =>
      Object.values(row).map(Number),
    );
    expect(frames.length).toBeGreaterThanOrEqual(4);
    for (const [number = 0, hopCount, ingress, egress, multi] of frames) {
      expect(decoded[number - 1]).toMatchObject({
        ethernet: { tag: { vlan: 7 } },
        trill: { hopCount, ingress, egress, multiDestination: multi === 1 },
        inner: id,
      });
    }
  },
);

test.each(LABELS)(
  'with offloads off, $label is on the wire in full frames with good checksums',
  async ({ label }) => {
    const [from, to] = [namespaceOf(lab, `${label}-1`), namespaceOf(lab, `${label}-2`)];
    const addresses = addressesOf(lab, `${label}-2`);
    // The marked broadcasts of the tests above have no checksums.
    const earlier = [from, to].map(checksumErrors);
    const finish = await capture(lab, 'b', 'up1');
    for (const address of addresses) {
      expect(await answers(lab, `${label}-1`, address)).toBe(true);
      from.run('bash', '-c', `echo datagram >/dev/udp/${address}/9`);
    }
    expect(await echoOverTcp(from, to, addresses)).toEqual(['intact', 'intact']);
    const file = await finish();

    // An ICMP error quotes another packet, whose checksum tshark leaves unverified.
    const filter =
      'trill && (tcp || (udp && !icmp && !icmpv6) || icmp.type in {0, 8} || icmpv6.type in {128, 129})';
    const protocols = ['ip', 'tcp', 'udp', 'icmp', 'icmpv6'];
    const verdicts = dissect(
      file,
      filter,
      protocols.map((protocol) => `${protocol}.checksum.status`),
    ).map((row) =>
      Object.values(row)
        .flatMap((status, at) => (status ? `${protocols[at]} ${status === '1' ? 'good' : 'bad'}` : []))
        .join(', '),
    );
    const overIpv4 = ['tcp', 'udp', 'icmp'].map((protocol) => `ip good, ${protocol} good`);
    expect(new Set(verdicts)).toEqual(new Set([...overIpv4, 'tcp good', 'udp good', 'icmpv6 good']));
    const lengths = dissect(file, 'tcp', ['frame.len']).map((row) => Number(row['frame.len']));
    expect(Math.max(...lengths)).toBe(1500 + 18);
    expect([from, to].map(checksumErrors)).toEqual(earlier);
  },
);
