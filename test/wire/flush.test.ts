import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { decodeFlush, type DecodedFlush } from '../../dataplane/wire/flush/decode-flush.ts';
import { encodeFlush } from '../../dataplane/wire/flush/encode-flush.ts';
import { flushMatcher, type Flush } from '../../dataplane/wire/flush/flush.ts';
import type { Mac, Nickname } from '../../dataplane/wire/ids.ts';
import { fglLabel, vlanLabel } from '../../dataplane/wire/label.ts';
import { hex } from './hex.ts';

const RUNS = { seed: 8383, numRuns: 200 };
const ROOM = 1394;

const nick = (number: number) => number as Nickname;
const mac = (number: number) =>
  number
    .toString(16)
    .padStart(12, '0')
    .replace(/(..)(?!$)/g, '$1:') as Mac;
const vlans = (first: number, last = first) => ({ first: vlanLabel(first), last: vlanLabel(last) });
const fgls = (first: number, last = first) => ({ first: fglLabel(first), last: fglLabel(last) });
const macs = (first: number, last = first) => ({ first: mac(first), last: mac(last) });
const flushOf = (some: Partial<Flush>): Flush => ({ nicknames: [], labels: [], macs: 'all', ...some });
const series = (length: number, step: number) => Array.from({ length }, (_, index) => 1 + index * step);

function read(bytes: Buffer): DecodedFlush {
  const result = decodeFlush(bytes);
  if (!result.ok) throw new Error(result.detail);
  return result;
}

describe.each<[string, string, Partial<Flush>]>([
  ['the VLAN-block form', '00 02 000a 0014 0064 00c8', { labels: [vlans(10, 20), vlans(100, 200)] }],
  [
    'a list of nicknames',
    '02 1234 ffbf 01 0001 0ffe',
    { nicknames: [nick(0x1234), nick(0xffbf)], labels: [vlans(1, 4094)] },
  ],
  ['a bit map of VLANs', '00 00 02 04 0064 a1 40', { labels: [100, 102, 107, 109].map((n) => vlans(n)) }],
  ['a block of every FGL', '00 00 03 06 000000 ffffff', { labels: [fgls(0, 0xffffff)] }],
  ['a list of FGLs', '00 00 04 06 001388 abcdef', { labels: [fgls(5000), fgls(0xabcdef)] }],
  ['a bit map of FGLs', '00 00 05 04 123456 a9', { labels: [0, 2, 4, 7].map((n) => fgls(0x123456 + n)) }],
  ['all labels', '00 00 06 00', { labels: 'all' }],
  [
    'blocks of VLANs with a list of MACs',
    '00 00 01 04 000a 03e8 07 0c 02005e005301 02005e0053ff',
    { labels: [vlans(10, 1000)], macs: [macs(0x02005e005301), macs(0x02005e0053ff)] },
  ],
  [
    'a block of every MAC',
    '00 00 06 00 08 0c 000000000000 ffffffffffff',
    { labels: 'all', macs: [macs(0, 2 ** 48 - 1)] },
  ],
  [
    'a block, a list and a bit map together',
    '00 00 03 06 010000 01ffff 04 03 800000 05 04 000010 aa',
    { labels: [...[16, 18, 20, 22].map((n) => fgls(n)), fgls(0x10000, 0x1ffff), fgls(0x800000)] },
  ],
])('%s', (_, bytes, some) => {
  test('decodes', () => expect(read(hex(bytes)).flush).toEqual(flushOf(some)));
  test('is what the encoder picks', () => expect(encodeFlush(flushOf(some), ROOM)).toEqual([hex(bytes)]));
  test.each([1, 2, 13])('means the same before %i bytes of padding', (size) => {
    expect(read(hex(bytes, '00'.repeat(size)))).toMatchObject({ flush: flushOf(some), ignored: [] });
  });
});

test.each<[string, string, Partial<Flush>]>([
  ['reserved bits over VLAN IDs are ignored', '00 01 f00a f00b', { labels: [vlans(10, 11)] }],
  ['VLANs 0 and 0xFFF are trimmed off a block', '00 01 0000 0fff', { labels: [vlans(1, 4094)] }],
  ['a reversed VLAN block is passed over', '00 02 0014 000a 0005 0005', { labels: [vlans(5)] }],
  ['blocks of only a reserved VLAN are empty', '00 00 01 08 0000 0000 0fff 0fff', {}],
  ['bytes after the counted VLAN blocks are not TLVs', '00 01 0005 0005 0600 ff', { labels: [vlans(5)] }],
  [
    'overlapping blocks in repeated TLVs add up',
    '00 00 01 04 0008 0014 01 04 0005 000a',
    { labels: [vlans(5, 20)] },
  ],
  ['a VLAN bit map does not wrap', '00 00 02 04 fffd ffff', { labels: [vlans(4093, 4094)] }],
  ['the bit for VLAN 0 is ignored', '00 00 02 03 0000 c0', { labels: [vlans(1)] }],
  ['an FGL bit map does not wrap', '00 00 05 04 fffffe ff', { labels: [fgls(0xfffffe, 0xffffff)] }],
  ['bit maps may have no bits', '00 00 02 02 0001 05 03 000001', {}],
  [
    'a reversed FGL block is passed over',
    '00 00 03 0c 000009 000008 000002 000003',
    { labels: [fgls(2, 3)] },
  ],
  [
    'a reversed MAC block is passed over',
    '00 00 06 00 08 18 000000000009 000000000008 000000000002 000000000003',
    { labels: 'all', macs: [macs(2, 3)] },
  ],
  [
    'MAC TLVs that yield no address mean all MACs',
    '00 00 06 00 07 00 08 0c 000000000009 000000000008',
    { labels: 'all' },
  ],
  [
    'unknown and reserved types are skipped',
    '00 00 09 02 0600 ff 01 06 00 01 06 04 03 000007',
    { labels: [fgls(7)] },
  ],
  ['All Data Labels outweighs listed ones', '00 00 06 00 04 03 000007', { labels: 'all' }],
  ['MACs without labels flush no label', '00 00 07 06 000000000001', { macs: [macs(1)] }],
])('%s', (_, bytes, some) => expect(read(hex(bytes)).flush).toEqual(flushOf(some)));

test.each([
  ['no K-nicks', '', 'flush-truncated'],
  ['fewer nicknames than K-nicks', '02 1234 00', 'flush-truncated'],
  ['no K-VLBs', '01 1234', 'flush-truncated'],
  ['fewer blocks than K-VLBs', '00 02 0001 0002 0003', 'flush-truncated'],
  ['a TLV with no length', '00 00 06 00 07', 'flush-tlv-overrun'],
  ['a TLV past the end', '00 00 01 08 0001 0002', 'flush-tlv-overrun'],
  ['an unknown TLV past the end', '00 00 06 00 63 02 00', 'flush-tlv-overrun'],
  ['VLAN blocks of 6 bytes', '00 00 01 06 0001 0002 0003', 'flush-bad-tlv-length'],
  ['a VLAN bit map of 1 byte', '00 00 02 01 00', 'flush-bad-tlv-length'],
  ['FGL blocks of 3 bytes', '00 00 03 03 000001', 'flush-bad-tlv-length'],
  ['an FGL list of 4 bytes', '00 00 04 04 000001 00', 'flush-bad-tlv-length'],
  ['an FGL bit map of 2 bytes', '00 00 05 02 0000', 'flush-bad-tlv-length'],
  ['All Data Labels with a value', '00 00 06 01 00', 'flush-bad-tlv-length'],
  ['a MAC list of 3 bytes', '00 00 06 00 07 03 020000', 'flush-bad-tlv-length'],
  ['MAC blocks of 6 bytes', '00 00 06 00 08 06 020000000001', 'flush-bad-tlv-length'],
])('a message with %s is corrupt', (_, bytes, reason) => {
  expect(decodeFlush(hex(bytes))).toMatchObject({ ok: false, reason });
});

test.each<[string, string, number[]]>([
  ['no list stands for the ingress', '00', [7]],
  ['a list leaves the ingress out', '01 0008', [8]],
  ['reserved nicknames are passed over', '03 0000 ffc0 0008', [8]],
  ['a list of reserved nicknames does not fall back to the ingress', '01 ffc0', []],
])('of nicknames, %s', (_, list, expected) => {
  const matches = flushMatcher(read(hex(list, '00 0600')).flush, nick(7));
  expect([0, 7, 8, 0xffc0].filter((n) => matches(nick(n), vlanLabel(1), mac(1)))).toEqual(expected);
});

test('a block of every FGL and every MAC matches its corners, and no VLAN', () => {
  const matches = flushMatcher(
    read(hex('00 00 0306 000000 ffffff 080c 000000000000 ffffffffffff')).flush,
    nick(7),
  );
  expect(matches(nick(7), fglLabel(0), mac(2 ** 48 - 1))).toBe(true);
  expect(matches(nick(7), fglLabel(0xffffff), mac(0))).toBe(true);
  expect(matches(nick(7), vlanLabel(4094), mac(0))).toBe(false);
});

test('an empty set of MACs is not sent, since it would read as all of them', () => {
  expect(encodeFlush(flushOf({ labels: 'all', macs: [] }), ROOM)).toEqual([]);
});

test.each<[string, Partial<Flush>]>([
  ['reversed MACs', { labels: 'all', macs: [macs(2, 1)] }],
  ['reversed FGLs', { labels: [fgls(2, 1)] }],
  ['VLAN 0', { labels: [vlans(0, 1)] }],
  ['a block from a VLAN to an FGL', { labels: [{ first: vlanLabel(1), last: fglLabel(1) }] }],
])('the encoder refuses %s', (_, some) => expect(() => encodeFlush(flushOf(some), ROOM)).toThrow(RangeError));

test('every other VLAN fits one message of three bit maps', () => {
  const flush = flushOf({ labels: series(2047, 2).map((n) => vlans(n)) });
  const messages = encodeFlush(flush, ROOM);
  expect(messages.map((message) => read(message).flush)).toEqual([flush]);
  expect(messages[0]?.length).toBeLessThanOrEqual(2 + 3 * 4 + 512);
});

test('sets too large for a message are split so that each triple is in exactly one', () => {
  const nicknames = series(300, 1).map(nick);
  const labels = series(600, 5000).map((n) => fgls(n));
  const addresses = series(500, 3).map((n) => macs(n));
  const messages = encodeFlush({ nicknames, labels, macs: addresses }, ROOM);
  expect(Math.max(...messages.map(({ length }) => length))).toBeLessThanOrEqual(ROOM);

  const parts = messages.map((message) => read(message).flush);
  const triples = parts.reduce(
    (sum, part) => sum + part.nicknames.length * part.labels.length * part.macs.length,
    0,
  );
  expect(triples).toBe(300 * 600 * 500);
  const matchers = parts.map((part) => flushMatcher(part, nick(999)));
  const triple = [
    fc.constantFrom(...nicknames),
    fc.constantFrom(...labels),
    fc.constantFrom(...addresses),
  ] as const;
  fc.assert(
    fc.property(...triple, (nickname, label, address) => {
      expect(matchers.filter((matches) => matches(nickname, label.first, address.first))).toHaveLength(1);
    }),
    RUNS,
  );
});

const spans = fc.array(fc.tuple(fc.integer({ min: 1, max: 40 }), fc.constantFrom(0, 0, 0, 1, 7)), {
  maxLength: 8,
});
const members = (some: [number, number][]) =>
  new Set(some.flatMap(([first, more]) => series(more + 1, 1).map((n) => first + n - 1)));
const models = fc.record({
  nicknames: fc.subarray([1, 2, 3]),
  vlan: spans,
  fgl: spans,
  allLabels: fc.constantFrom(false, false, false, true),
  mac: fc.option(spans),
});
type Model = typeof models extends fc.Arbitrary<infer Value> ? Value : never;

/** The MACs straddle a carry into the fifth byte. */
const MAC_BASE = 2 ** 32 - 20;

function flushOfModel(model: Model): Flush {
  return {
    nicknames: model.nicknames.map(nick),
    labels: model.allLabels
      ? 'all'
      : [
          ...model.fgl.map(([n, more]) => fgls(n, n + more)),
          ...model.vlan.map(([n, more]) => vlans(n, n + more)),
        ],
    macs: model.mac?.map(([n, more]) => macs(MAC_BASE + n, MAC_BASE + n + more)) ?? 'all',
  };
}

test('before and after the wire, a flush matches what a model of plain sets does', () => {
  const numbers = series(48, 1);
  const addresses = numbers.map((n) => mac(MAC_BASE + n));
  fc.assert(
    fc.property(models, fc.constantFrom(1, 2, 3), (model, nickname) => {
      const flush = flushOfModel(model);
      const direct = flushMatcher(flush, nick(1));
      const received = encodeFlush(flush, ROOM).map((bytes) => flushMatcher(read(bytes).flush, nick(1)));
      const listed = model.nicknames.length > 0 ? model.nicknames.includes(nickname) : nickname === 1;
      const macSet = model.mac && members(model.mac);
      for (const [labelOf, set] of [
        [vlanLabel, members(model.vlan)],
        [fglLabel, members(model.fgl)],
      ] as const) {
        for (const number of numbers) {
          for (const [index, address] of addresses.entries()) {
            const expected =
              listed && (model.allLabels || set.has(number)) && (macSet?.has(index + 1) ?? true);
            const triple = [nick(nickname), labelOf(number), address] as const;
            if (direct(...triple) !== expected || received.some((each) => each(...triple)) !== expected)
              return false;
          }
        }
      }
      return true;
    }),
    RUNS,
  );
});

test('a damaged message is rejected, or decodes to sets that can be sent again', () => {
  fc.assert(
    fc.property(
      models,
      fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 4 }),
      fc.nat(3),
      (model, changes, cut) => {
        for (const message of encodeFlush(flushOfModel(model), ROOM)) {
          for (const [at, byte] of changes) message[at % message.length] = byte;
          const result = decodeFlush(message.subarray(0, message.length - cut));
          if (result.ok) expect(() => encodeFlush(result.flush, ROOM)).not.toThrow();
          else expect(result.reason).toMatch(/^flush-/);
        }
      },
    ),
    { ...RUNS, numRuns: 1000 },
  );
});
