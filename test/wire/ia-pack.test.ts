import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { decodePdu } from '../../dataplane/wire/decode-pdu.ts';
import { decodeIa, encodeIa } from '../../dataplane/wire/ia/codec.ts';
import { compareIps, entriesOf } from '../../dataplane/wire/ia/entries.ts';
import type { InterfaceEntry } from '../../dataplane/wire/ia/entries.ts';
import { entrySizeBound, packEntries } from '../../dataplane/wire/ia/pack.ts';
import type { IaDialect } from '../../dataplane/wire/ia/types.ts';
import { compareIds, macAt } from '../../dataplane/wire/ids.ts';
import { tlvSize } from '../../dataplane/wire/tlv/codec.ts';
import { hex } from './hex.ts';
import { DRAFT_SIMPLE, esadiLsp, geninfo, IA_EXAMPLES, iaWith, RFC_SIMPLE, tlv } from './ia-examples.ts';
import { branded } from './plain.ts';
import type { Plain } from './plain.ts';

const RUNS = { seed: 7961, numRuns: 300 };
const dialects = fc.constantFrom<IaDialect>('rfc7961', 'draft');

function entry(
  number: number,
  ips: string[] = [],
  more: Partial<Plain<InterfaceEntry>> = {},
): InterfaceEntry {
  const mac = macAt(Uint8Array.of(0, 0, 0x5e, 0, number >> 8, number & 0xff), 0);
  const header = { nickname: 0, confidence: 32, directory: false, local: false };
  return branded<InterfaceEntry>({ mac, ips, port: undefined, ...header, ...more });
}

const packed = (entries: InterfaceEntry[], dialect?: IaDialect) =>
  packEntries(entries, dialect).map((ia) => encodeIa(ia));
const byMac = (entries: InterfaceEntry[]) => entries.toSorted((a, b) => compareIds(a.mac, b.mac));

function listed(appSubTlvs: Buffer[], dialect?: IaDialect): InterfaceEntry[] {
  return appSubTlvs.flatMap((bytes) => {
    const result = decodeIa(bytes, dialect);
    if (!result.ok) throw new Error(result.detail);
    return entriesOf(result.ia);
  });
}

describe('the packer', () => {
  const macs = (count: number) => Array.from({ length: count }, (_, index) => entry(index + 1));
  const oui = tlv(2, '4007 00005e');

  test('arrives at example A.1 of both texts', () => {
    const entries = listed([RFC_SIMPLE]);
    expect(packed(entries)).toEqual([RFC_SIMPLE]);
    expect(packed(entries, 'draft')).toEqual([Buffer.concat([hex('000a'), DRAFT_SIMPLE.subarray(2)])]);
  });

  test.each<[string, InterfaceEntry[], string[], IaDialect?]>([
    ['sends nothing for no entries', [], []],
    [
      'keeps whole MACs while an OUI saves nothing',
      macs(3),
      [iaWith('20 00005e000001 00005e000002 00005e000003')],
    ],
    ['fixes an OUI once that pays', macs(4), [iaWith('01 4008 000001 000002 000003 000004', oui)]],
    [
      "uses the draft's template for MAC/24",
      macs(4),
      [iaWith('21 000001 000002 000003 000004', oui)],
      'draft',
    ],
    [
      'moves a common OUI away from a stray one',
      [...macs(8), entry(0, [], { mac: '02:00:00:00:00:01' })],
      [
        iaWith('01 4008 000001 000002 000003 000004 000005 000006 000007 000008', oui),
        iaWith('20 020000000001'),
      ],
    ],
    [
      'fixes the /64 of an address that derives from its MAC',
      [entry(1, ['2001:db8::200:5eff:fe00:1'])],
      [iaWith('20 00005e000001', tlv(2, '400a 20010db800000000'))],
    ],
    [
      'spells out an address that derives only in the other dialect',
      [entry(1, ['2001:db8::5eff:fe00:1'])],
      [iaWith('22 00005e000001 20010db80000000000005efffe000001')],
    ],
    [
      "repeats a MAC to share other stations' template",
      [entry(1, ['10.0.0.1']), entry(2, ['10.0.0.2', '10.0.0.3'])],
      [iaWith('21 00005e000001 0a000001  00005e000002 0a000002  00005e000002 0a000003')],
    ],
    [
      'lists AFNs where repeating would cost more',
      [entry(1, ['::1', '10.0.0.1', '10.0.0.2'])],
      [iaWith('04 4005 0001 0001 0002  00005e000001 0a000001 0a000002 00000000000000000000000000000001')],
    ],
    [
      'sends confidence 255 as 254, and drops Notify outside the draft',
      [entry(1, [], { confidence: 255, notify: true }), entry(2, [], { confidence: 254 })],
      ['000a 0013 0013 0000 00 fe 20 00005e000001 00005e000002'],
    ],
  ])('%s', (_name, entries, wanted, dialect) => {
    expect(packed(entries, dialect)).toEqual(wanted.map((bytes) => hex(bytes)));
  });

  test('refuses a group MAC', () => {
    expect(() => packEntries([entry(1, [], { mac: '01:00:5e:00:00:01' })])).toThrow(/group address/);
  });

  test('spreads a long list over APPsub-TLVs that each fit a GENINFO TLV', () => {
    const entries = Array.from({ length: 6000 }, (_, at) =>
      entry(at, [`10.0.${at >> 8}.${at & 255}`, `fd10::1:${at}`]),
    );
    const sizes = packEntries(entries).map((ia) => tlvSize({ kind: 'geninfo', subTlvs: [ia] }, true));
    expect(sizes).toHaveLength(3);
    expect(listed(packed(entries))).toEqual(entries);
  });
});

describe('for any entries', () => {
  const upTo = (max: number) => fc.integer({ min: 0, max });
  const few = fc.oneof({ arbitrary: upTo(2), weight: 12 }, upTo(70));
  const rarely = fc.integer({ min: 0, max: 9 }).map((number) => number === 9);
  const station = fc.record({
    ipv4: few,
    ipv6: few,
    derived: few,
    port: rarely,
    flag: upTo(19),
    stray: rarely,
  });
  const lists = fc
    .tuple(dialects, fc.array(station, { maxLength: 40, size: 'max' }))
    .map(([dialect, stations]) => {
      const entries = stations.map(({ ipv4, ipv6, derived, port, flag, stray }, index) => {
        const series = (length: number, ip: (at: number) => string) =>
          Array.from({ length }, (_, at) => ip(at + 1));
        const id = `${dialect === 'draft' ? 4 : 6}00:5eff:fe00:${index.toString(16)}`;
        const ips = [
          ...series(ipv4, (at) => `10.0.${index}.${at}`),
          ...series(ipv6, (at) => `fd10::${at}:${index}`),
          ...series(derived, (at) => `fd10:1:1:${at}:${id}`),
        ];
        return entry(index, ips.sort(compareIps), {
          mac: macAt(Uint8Array.of(4, stray ? index : 0, 0x5e, 0, 0, index), 0),
          port: port ? index : undefined,
          directory: flag === 1,
          local: flag === 2,
          nickname: flag === 3 ? 0xffbf : 0,
          confidence: flag === 4 ? 254 : 0,
          ...(flag === 5 && dialect === 'draft' && { notify: true }),
        });
      });
      return { dialect, entries };
    });

  test('packing and listing gives them back, within the sum of their bounds', () => {
    const property = fc.property(lists, ({ dialect, entries }) => {
      const bytes = packed(entries, dialect);
      expect(byMac(listed(bytes, dialect))).toEqual(byMac(entries));
      const bound = entries.reduce((sum, each) => sum + entrySizeBound(each), 0);
      expect(Buffer.concat(bytes).length).toBeLessThanOrEqual(bound);
    });
    fc.assert(property, RUNS);
  });

  test('an entry alone never passes its bound', () => {
    const property = fc.property(lists, ({ dialect, entries }) =>
      entries.every((each) => Buffer.concat(packed([each], dialect)).length <= entrySizeBound(each)),
    );
    fc.assert(property, { ...RUNS, numRuns: 100 });
  });
});

test.each([
  [[], undefined, 11 + 6],
  [['10.0.0.1', 'fd10::1'], 1, 11 + 6 + 4 + 16 + 2],
  [['fd10::1', 'fd10::2'], undefined, 11 + 3 * 2 + 6 + 32],
])('the bound for %j on port %s is the size of the entry alone', (ips, port, size) => {
  expect(entrySizeBound({ ips, port })).toBe(size);
  expect(Buffer.concat(packed([entry(1, ips, { port })]))).toHaveLength(size);
});

test('a mutated APPsub-TLV never throws, and what is accepted can be listed and encoded', () => {
  const sized = hex(
    iaWith('02 0003 4008 01 005301', tlv(1, '0003 01'), tlv(2, '4007 00005e'), tlv(4, '0001')),
  );
  const originals = [
    sized,
    ...IA_EXAMPLES.map(({ bytes }) => Buffer.concat([hex('000a'), bytes.subarray(2)])),
  ];
  const edits = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.nat(255), fc.nat(12))), {
    minLength: 1,
    maxLength: 3,
  });
  const property = fc.property(
    fc.constantFrom(...originals),
    edits,
    dialects,
    (original, changes, dialect) => {
      const bytes = Buffer.from(original);
      for (const [offset, byte] of changes) bytes[offset % bytes.length] = byte;
      expect(decodePdu(esadiLsp('0000', geninfo(bytes.toString('hex'))), dialect).ok).toBe(true);
      const result = decodeIa(bytes, dialect);
      if (result.ok) expect(listed([encodeIa(result.ia)], dialect)).toEqual(entriesOf(result.ia));
    },
  );
  fc.assert(property, { ...RUNS, numRuns: 4000 });
});
