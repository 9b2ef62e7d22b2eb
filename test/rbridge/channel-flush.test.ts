import fc from 'fast-check';
import { expect, test } from 'vitest';
import { AddressFlush, type FlushEvent } from '../../dataplane/rbridge/channel/address-flush.ts';
import { carrierLabels } from '../../dataplane/rbridge/channel/carrier-labels.ts';
import type { KeyRing } from '../../dataplane/rbridge/config.ts';
import type { LabelRange } from '../../dataplane/rbridge/topology/node.ts';
import { only } from '../../dataplane/wire/flush/blocks.ts';
import type { Mac, Nickname } from '../../dataplane/wire/ids.ts';
import { fglLabel, vlanLabel, type DataLabel } from '../../dataplane/wire/label.ts';
import { hex, patched } from '../wire/hex.ts';
import { ChannelEnd } from './channel-host.ts';

const [A, B, C] = [0x0a, 0x0b, 0x0c] as [Nickname, Nickname, Nickname];
const KEY = { id: 1, secret: Buffer.from('secret') };
const KEYS = { signing: KEY, accepted: [KEY] };
const RUNS = { seed: 8383, numRuns: 200 };
const FROM_A = '083f 0077 000a 0180c2000042 02005e00530a 8100 c00a 8946 0009 c000';

const mac = (n: number) =>
  n
    .toString(16)
    .padStart(12, '0')
    .replace(/(..)(?!$)/g, '$1:') as Mac;
const vlans = (first: number, last = first) => ({ first: vlanLabel(first), last: vlanLabel(last) });
type Entry = readonly [Nickname, DataLabel, Mac];
const entry = (nickname: number, vlan: number, n: number): Entry => [
  nickname as Nickname,
  vlanLabel(vlan),
  mac(n),
];

class FlushEnd extends ChannelEnd {
  table: Entry[] = [];
  interests: LabelRange[][] = [[vlans(10)]];
  scans = 0;
  readonly events: FlushEvent[] = [];
  readonly flush: AddressFlush;

  constructor(nickname: Nickname, keys?: KeyRing) {
    super(nickname, keys);
    this.flush = new AddressFlush(this.channel, {
      clock: this.clock,
      nickname: () => this.nickname,
      interests: () => this.interests,
      forget: (matches) => {
        const before = this.table.length;
        this.scans++;
        this.table = this.table.filter((each) => !matches(...each));
        return before - this.table.length;
      },
      report: (event) => this.events.push(event),
    });
  }

  take(packets: readonly Buffer[]): void {
    for (const packet of packets) expect(this.receive(packet)).toBeUndefined();
    this.clock.advance(this.clock.now + 2);
  }
}

test('a flush goes down a tree in its own label at priority 6, and names its sender', () => {
  const a = new FlushEnd(A);
  expect(a.flush.send({ labels: [vlans(10)], macs: 'all' })).toMatchObject({ messages: 1, carriers: [10] });
  expect([a.sent, a.scans]).toEqual([[hex(FROM_A, '01 000a 01 000a 000a')], 0]);
});

test("a unicast flush goes in VLAN 1 at priority 6, and leaves the sender's table alone", () => {
  const a = new FlushEnd(A);
  a.flush.send({ labels: 'all', macs: 'all', nicknames: [C], to: B });
  const packet = hex('003f 000b 000a 0180c2000042 02005e00530a 8100 c001 8946 0009 4000 01 000c 00 0600');
  expect([a.sent, a.scans]).toEqual([[packet], 0]);
});

test.each([
  ['everyone', undefined, 1],
  ['itself', A, 0],
])("a flush of another's addresses to %s clears the sender's table too", (_, to, messages) => {
  const a = new FlushEnd(A);
  a.table = [entry(A, 10, 1), entry(B, 10, 2), entry(C, 10, 3)];
  const outcome = a.flush.send({ labels: 'all', macs: 'all', nicknames: [A, C], to });
  expect(outcome).toMatchObject({ forgotten: 1, messages });
  expect(a.table).toEqual([entry(A, 10, 1), entry(B, 10, 2)]);
});

test('a flush that cannot go says why', () => {
  const a = new FlushEnd(A);
  a.routed = false;
  expect(a.flush.send({ labels: 'all', macs: 'all' })).toEqual({ ok: false, reason: 'unreachable' });
});

test("a padded flush with no nicknames removes the ingress's addresses in its labels, and is reported", () => {
  const b = new FlushEnd(B);
  b.table = [entry(A, 10, 1), entry(A, 11, 1), entry(C, 10, 2)];
  b.take([hex(FROM_A, '00 00 01 04 000a 000a', '00'.repeat(11))]);
  expect(b.table).toEqual([entry(A, 11, 1), entry(C, 10, 2)]);
  expect(b.events).toEqual([
    { kind: 'flush', from: A, nicknames: [A], labels: 'vlan 10', macs: 'all', suppressed: 0, forgotten: 1 },
  ]);
});

test.each([
  ["the receiver's own nickname", '01 000b 00 0600', undefined],
  ['no labels', '00 00', undefined],
  ['a corrupt TLV after a good one', '00 00 0600 0701 00', 'flush-bad-tlv-length'],
])('a flush with %s costs no scan and gets no answer', (_, payload, reason) => {
  const b = new FlushEnd(B);
  expect(b.receive(patched(hex(FROM_A, payload), 26, '4000'))).toBe(reason);
  b.clock.advance(100);
  expect([b.scans, b.sent]).toEqual([0, []]);
});

test("a signed flush replayed under another ingress nickname spares that RBridge's addresses", () => {
  const [a, b] = [new FlushEnd(A, KEYS), new FlushEnd(B, KEYS)];
  b.table = [entry(A, 10, 1), entry(C, 10, 2)];
  a.flush.send({ labels: 'all', macs: 'all' });
  b.take(a.sent.map((packet) => patched(packet, 4, '000c')));
  expect(b.table).toEqual([entry(C, 10, 2)]);
});

test('a signed flush of 1,000 scattered MACs in an FGL is split within Sz, and costs one scan', () => {
  const [a, b] = [new FlushEnd(A, KEYS), new FlushEnd(B, KEYS)];
  const label = fglLabel(5000);
  a.interests = [[only(label)]];
  b.table = Array.from({ length: 2000 }, (_, n) => [A, label, mac(n)]);
  const odd = b.table.filter((_, n) => n % 2 === 1);
  a.flush.send({ labels: [only(label)], macs: Array.from({ length: 1000 }, (_, n) => only(mac(2 * n))) });
  expect(a.sent.map(({ length }) => length <= 1470)).toEqual([true, true, true, true, true]);
  b.take(a.sent);
  expect([b.table, b.scans]).toEqual([odd, 1]);
});

test('a storm costs few scans and few reports, whose counts add up', () => {
  const b = new FlushEnd(B);
  b.table = Array.from({ length: 3000 }, (_, n) => entry(A, 10, n));
  for (let now = 0; now < 4000; now++) {
    b.clock.advance(now);
    if (now < 1500)
      for (const n of [2 * now, 2 * now + 1])
        b.receive(hex(FROM_A, '00 00 0600 0706', mac(n).replaceAll(':', '')));
  }
  expect(b.table).toEqual([]);
  expect(b.scans).toBeLessThan(85);
  expect(b.events).toHaveLength(3);
  expect(b.events.reduce((sum, { suppressed }) => sum + 1 + suppressed, 0)).toBe(3000);
  expect(b.events.reduce((sum, { forgotten }) => sum + forgotten, 0)).toBe(3000);
});

test('flushes that share a scan remove what each would alone, and nothing across them', () => {
  const some = fc.option(fc.subarray([1, 2, 3], { minLength: 1 }), { freq: 4 });
  const orders = fc.array(fc.tuple(fc.subarray([1, 2, 3], { minLength: 1 }), some, some), { maxLength: 5 });
  const triples = [1, 2, 3].flatMap((n) =>
    [1, 2, 3].flatMap((v) => [1, 2, 3].map((m) => [n, v, m] as const)),
  );
  fc.assert(
    fc.property(orders, (all) => {
      const [a, b] = [new FlushEnd(A), new FlushEnd(B)];
      b.table = triples.map((triple) => entry(...triple));
      for (const [nicknames, labels, macs] of all) {
        a.flush.send({
          to: B,
          nicknames: nicknames as Nickname[],
          labels: labels?.map((n) => vlans(n)) ?? 'all',
          macs: macs?.map((n) => only(mac(n))) ?? 'all',
        });
      }
      b.take(a.sent);
      const kept = triples.filter(
        (triple) => !all.some((sets) => triple.every((n, at) => sets[at]?.includes(n) ?? true)),
      );
      expect(b.table).toEqual(kept.map((triple) => entry(...triple)));
    }),
    RUNS,
  );
});

test('one label that all want carries a flush of 16 million', () => {
  const everyFgl = { first: fglLabel(0), last: fglLabel(0xffffff) };
  const interests = [[everyFgl], [only(fglLabel(3)), only(fglLabel(9))], [vlans(1), only(fglLabel(9))]];
  expect(carrierLabels([everyFgl], interests)).toEqual([fglLabel(9)]);
});

test('the carriers reach every RBridge that wants a flushed label, and no other', () => {
  const ranges = fc.array(
    fc.tuple(fc.integer({ min: 1, max: 20 }), fc.nat(3)).map(([n, more]) => vlans(n, n + more)),
    { maxLength: 3 },
  );
  const has = (set: LabelRange[], label: number) =>
    set.some(({ first, last }) => first <= label && label <= last);
  const labels = Array.from({ length: 24 }, (_, n) => n);
  fc.assert(
    fc.property(fc.option(ranges), fc.array(ranges, { maxLength: 8 }), (flushed, interests) => {
      const carriers = carrierLabels(flushed ?? 'all', interests);
      const concerned = interests.filter((wanted) =>
        labels.some((n) => has(wanted, n) && (!flushed || has(flushed, n))),
      );
      expect(interests.filter((wanted) => carriers.some((label) => has(wanted, label)))).toEqual(concerned);
      expect(new Set(carriers).size).toBe(carriers.length);
    }),
    RUNS,
  );
});
