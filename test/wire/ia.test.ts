import { describe, expect, test } from 'vitest';
import { decodePdu } from '../../dataplane/wire/decode-pdu.ts';
import { decodeIa, encodeIa } from '../../dataplane/wire/ia/codec.ts';
import { entriesOf } from '../../dataplane/wire/ia/entries.ts';
import { addressSetsOf } from '../../dataplane/wire/ia/synthesis.ts';
import type { IaDialect, InterfaceAddresses } from '../../dataplane/wire/ia/types.ts';
import { fglLabel, vlanLabel } from '../../dataplane/wire/label.ts';
import { hex, patched } from './hex.ts';
import { esadiLsp, geninfo, IA_EXAMPLES, iaWith, RFC_COMPLEX, RFC_SIMPLE, tlv } from './ia-examples.ts';

const MAC = '00005e005301';

function read(bytes: Uint8Array | string, dialect?: IaDialect, extended?: boolean): InterfaceAddresses {
  const result = decodeIa(typeof bytes === 'string' ? hex(bytes) : Buffer.from(bytes), dialect, extended);
  if (!result.ok) throw new Error(`${result.reason}: ${result.detail}`);
  return result.ia;
}

const addresses = (bytes: string, dialect?: IaDialect) =>
  addressSetsOf(read(bytes, dialect)).map((set) => set.map(({ address }) => address));

describe.each(IA_EXAMPLES)('$name', ({ dialect, bytes, entries }) => {
  test('gives the listed addresses', () => expect(entriesOf(read(bytes, dialect))).toStrictEqual(entries));
  test('encodes back', () =>
    expect(encodeIa(read(bytes, dialect), true, bytes.readUInt16BE(0))).toEqual(bytes));
});

describe('a template', () => {
  const [mac, mac24, v4, v6, port] = [0x4005, 0x4008, 1, 2, 0x400b];
  test.each([
    ['rfc7961', 32, [mac]],
    ['rfc7961', 34, [mac, v6]],
    ['rfc7961', 35, [mac, v4, v6]],
    ['rfc7961', 36, [mac, port]],
    ['rfc7961', 39, [mac, v4, v6, port]],
    ['draft', 32, [mac]],
    ['draft', 33, [mac24]],
    ['draft', 34, [v4]],
    ['draft', 35, [mac, v4]],
    ['draft', 44, [mac, v4, v6]],
    ['draft', 67, [port]],
    ['draft', 102, [mac24, v4, v4, v6, v6, v6, port]],
  ] as const)('of %s with K = %i lists its AFNs', (dialect, k, template) => {
    const bytes = hex(iaWith(k.toString(16)));
    expect(read(bytes, dialect).template).toEqual(template);
    expect(encodeIa(read(bytes, dialect))).toEqual(bytes);
  });

  test('with K = 31 is explicit', () => {
    expect(addresses(iaWith(`1f ${'400b'.repeat(31)} ${'0007'.repeat(31)}`))).toEqual([Array(31).fill('7')]);
  });
});

describe('a receiver', () => {
  test('reads the one-byte form, in which Addr Sets End keeps two bytes', () => {
    const bytes = hex('0a 15 000d 1234 40 20 20', MAC, '03 02 000a  04 02 0005');
    const ia = read(bytes, 'rfc7961', false);
    expect(ia).toMatchObject({
      nickname: 0x1234,
      directory: false,
      local: true,
      sets: [['00:00:5e:00:53:01']],
    });
    expect(encodeIa(ia, false)).toEqual(bytes);
  });

  test('keeps every label and topology, without their reserved bits', () => {
    expect(
      read(iaWith('20', tlv(3, 'f00a'), tlv(4, 'f005'), tlv(3, '00000a'), tlv(4, '0fff'))).subTlvs,
    ).toEqual([
      { kind: 'data-label', label: vlanLabel(10) },
      { kind: 'topology', topology: 5 },
      { kind: 'data-label', label: fglLabel(10) },
      { kind: 'topology', topology: 4095 },
    ]);
  });

  test('takes confidence 255 as 254', () => expect(read(patched(RFC_SIMPLE, 9, 'ff')).confidence).toBe(254));

  test('sees the Notify flag in the draft alone, and no reserved flag in either', () => {
    const bytes = hex('000a 000d 000d 0000 3f 20 20', MAC);
    expect(entriesOf(read(bytes, 'draft'))).toMatchObject([{ notify: true, directory: false, local: false }]);
    expect(encodeIa(read(bytes, 'draft'))).toEqual(patched(bytes, 8, '20'));
    expect(encodeIa(read(bytes))).toEqual(patched(bytes, 8, '00'));
  });

  test('steps over an unknown family whose size is given', () => {
    const bytes = iaWith(
      `03 0003 4005 0001  abcdef ${MAC} c0000201`,
      tlv(1, '0003 03  0001 04'),
      tlv(2, '0009 0102'),
    );
    expect(addresses(bytes)).toEqual([['ab:cd:ef', '00:00:5e:00:53:01', '192.0.2.1', '01:02']]);
    expect(encodeIa(read(bytes))).toEqual(hex(bytes));
  });
});

describe('synthesis', () => {
  const prefix = tlv(2, '400a 20010db800000001');

  test('joins each OUI to each MAC/24 and MAC/40, from the set or fixed', () => {
    expect(addresses(iaWith('03 4007 4008 4009  00005e 005301 1000000002', tlv(2, '4007 020000')))).toEqual([
      ['00:00:5e:00:53:01', '02:00:00:00:53:01', '00:00:5e:10:00:00:00:02', '02:00:00:10:00:00:00:02'],
    ]);
  });

  test('joins each /64 to each MAC, synthesized or not, and inverts the local bit both ways', () => {
    const bytes = iaWith(
      '03 4008 4006 400a  005301 00005e1000000002 fe80000000000000',
      prefix,
      tlv(2, '4007 020000'),
    );
    expect(addresses(bytes)[0]?.slice(2)).toEqual([
      'fe80::ff:fe00:5301',
      '2001:db8:0:1:0:ff:fe00:5301',
      'fe80::200:5e10:0:2',
      '2001:db8:0:1:200:5e10:0:2',
    ]);
  });

  test.each([
    ['suffixes without an OUI', iaWith('03 4008 4009 0001  005301 1000000002 c0000201')],
    ['an OUI without a suffix', iaWith('01 0001 c0000201', tlv(2, '4007 00005e'))],
    ['a /64 without a MAC', iaWith('02 4008 0001  005301 c0000201', prefix)],
  ])('leaves out %s', (_name, bytes) => expect(addresses(bytes)).toEqual([['192.0.2.1']]));
});

describe('the entries of an APPsub-TLV', () => {
  test('merge the sets of one MAC and port, and keep another port apart', () => {
    const sets = `${MAC} c0000202 0001  ${MAC} c0000203 0002  ${MAC} c0000201 0001  ${MAC} c0000202 0001`;
    expect(entriesOf(read(iaWith(`25 ${sets}`)))).toMatchObject([
      { port: 1, ips: ['192.0.2.1', '192.0.2.2'] },
      { port: 2, ips: ['192.0.2.3'] },
    ]);
  });

  test('give each MAC of a set its fixed address and port', () => {
    const bytes = iaWith(`02 4005 4005 ${MAC} 00005e005302`, tlv(2, '0001 c0000201'), tlv(2, '400b 0000'));
    expect(entriesOf(read(bytes))).toMatchObject([
      { mac: '00:00:5e:00:53:01', ips: ['192.0.2.1'], port: 0 },
      { mac: '00:00:5e:00:53:02', ips: ['192.0.2.1'], port: 0 },
    ]);
  });

  test('name no port where a set names two', () => {
    expect(entriesOf(read(iaWith(`24 ${MAC} 0001`, tlv(2, '400b 0002'))))).toMatchObject([
      { port: undefined },
    ]);
  });

  test.each([
    ['a group MAC', '21 01005e000001 c0000201'],
    ['a 64-bit MAC', '02 4006 0001 00005e1000000002 c0000201'],
    ['no MAC', '01 0001 c0000201'],
  ])('leave out a set with %s', (_name, set) => expect(entriesOf(read(iaWith(set)))).toEqual([]));
});

describe('in an ESADI-LSP', () => {
  function receive(appSubTlv: string, dialect?: IaDialect) {
    const result = decodePdu(esadiLsp('0001', geninfo(iaWith('20 00005e0053ff'), appSubTlv)), dialect);
    if (!result.ok) throw new Error(result.detail);
    const subTlvs = result.pdu.tlvs.flatMap((each) => (each.kind === 'geninfo' ? each.subTlvs : []));
    const entries = subTlvs.flatMap((each) => (each.kind === 'interface-addresses' ? entriesOf(each) : []));
    return { reasons: result.ignored.map(({ reason }) => reason), macs: entries.map(({ mac }) => mac) };
  }

  const multiplying = ['4007 00005e', '4008 005301', '400a 20010db800000000'].map((part) =>
    tlv(2, part).repeat(9),
  );
  test.each<[string, string, string, IaDialect?]>([
    ['a length of 6', tlv(10, '0006 0000 00 20'), 'ia-too-short'],
    ['a length past its GENINFO TLV', `000a 000e 000d 0000 00 20 20 ${MAC}`, 'tlv-sub-tlv-overrun'],
    ['only a type', '000a', 'tlv-sub-tlv-overrun'],
    ['Addr Sets End past its length', tlv(10, '000e 0000 00 20 20', MAC), 'ia-bad-sets-end'],
    ['Addr Sets End before the template', tlv(10, '0006 0000 00 20 20'), 'ia-bad-sets-end'],
    ['Addr Sets End among the AFNs', tlv(10, '000a 0000 00 20 02 4005 0001'), 'ia-bad-sets-end'],
    ['Addr Sets End in a three-byte template', iaWith('ff 00'), 'ia-bad-sets-end', 'draft'],
    ['Addr Sets End inside a set', iaWith(`20 ${MAC} 00`), 'ia-partial-set'],
    ['bytes for sets of no size', iaWith('01 0003 00', tlv(1, '0003 00')), 'ia-partial-set'],
    ['K = 0', iaWith(`00 ${MAC}`), 'ia-unknown-template'],
    ['K = 40', iaWith(`28 ${MAC}`), 'ia-unknown-template'],
    ['K = 255', iaWith('ff'), 'ia-unknown-template'],
    ["the draft's K = 0", iaWith('00'), 'ia-unknown-template', 'draft'],
    ["the draft's K = 103", iaWith('67'), 'ia-unknown-template', 'draft'],
    ['a three-byte template', iaWith('ff 0001'), 'ia-unknown-template', 'draft'],
    ['an AFN of unknown size', iaWith(`02 4005 0003 ${MAC} 01`), 'ia-unknown-afn'],
    [
      'an AFN sized only by a corrupt sub-sub-TLV',
      iaWith('01 0003 01', tlv(1, '0003 01 00')),
      'ia-unknown-afn',
    ],
    [
      'a wrong size for a known AFN that it does not use',
      iaWith(`20 ${MAC}`, tlv(1, '0001 05')),
      'ia-afn-size-mismatch',
    ],
    [
      'two sizes for one AFN',
      iaWith(`20 ${MAC}`, tlv(1, '0003 01'), tlv(1, '0003 02')),
      'ia-afn-size-mismatch',
    ],
    ['one byte after its sets', iaWith(`20 ${MAC}`, '00'), 'tlv-sub-tlv-overrun'],
    ['a sub-sub-TLV that overruns', iaWith(`20 ${MAC}`, '0003 0003 000a'), 'tlv-sub-tlv-overrun'],
    ['parts that multiply without end', iaWith(`20 ${MAC}`, ...multiplying), 'ia-too-many-addresses'],
  ])('an APPsub-TLV with %s is ignored, and its neighbour is not', (_name, bytes, reason, dialect) => {
    expect(receive(bytes, dialect)).toEqual({ reasons: [reason], macs: ['00:00:5e:00:53:ff'] });
  });

  test.each([
    ['an AFN Size of 4 bytes', tlv(1, '0001 05 00'), 'tlv-bad-length'],
    ['a Fixed Address of 1 byte', tlv(2, '00'), 'tlv-bad-length'],
    ['a fixed MAC of 5 bytes', tlv(2, '4005 00005e0053'), 'ia-bad-fixed-address'],
    ['a fixed address of 256 bytes', tlv(2, '0003', '00'.repeat(256)), 'ia-bad-fixed-address'],
    ['a Data Label of 1 byte', tlv(3, '0a'), 'tlv-bad-length'],
    ['a Data Label of 4 bytes', tlv(3, '0000000a'), 'tlv-bad-length'],
    ['a Topology of 3 bytes', tlv(4, '000001'), 'tlv-bad-length'],
    ['a sub-sub-TLV of unknown type', tlv(256, '01'), 'ia-unknown-sub-tlv'],
  ])('%s is ignored, and the sets are used', (_name, subTlv, reason) => {
    const bytes = iaWith(`20 ${MAC}`, subTlv);
    expect(receive(bytes)).toEqual({ reasons: [reason], macs: ['00:00:5e:00:53:ff', '00:00:5e:00:53:01'] });
    expect(encodeIa(read(bytes))).toEqual(hex(bytes));
  });
});

test.each<[string, Partial<InterfaceAddresses>, RegExp]>([
  ['Notify outside the draft', { notify: true }, /only the draft/],
  ['confidence 255', { confidence: 255 }, /confidence/],
  ['a set that does not match the template', { sets: [['00:00:5e:00:53:01']] }, /1 addresses/],
  ['a template that is not well known', { template: [1, 0x4005], sets: [] }, /explicit/],
  ['32 AFNs', { template: Array(32).fill(1), explicit: true, sets: [] }, /number of AFNs/],
  ['an AFN of unknown size', { template: [3], explicit: true, sets: [] }, /AFN 3/],
  [
    'a /64 with host bits',
    { subTlvs: [{ kind: 'fixed-address', afn: 0x400a, address: '::1/64' }] },
    /not an IPv6/,
  ],
])('the encoder refuses %s', (_name, change, message) => {
  expect(() => encodeIa({ ...read(RFC_COMPLEX), ...change })).toThrow(message);
});
