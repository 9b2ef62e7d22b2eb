import { describe, expect, test } from 'vitest';
import { decodePdu } from '../../dataplane/wire/decode-pdu.ts';
import { Reader } from '../../dataplane/wire/reader.ts';
import { encodeTlv, TLVS, tlvSize } from '../../dataplane/wire/tlv/codec.ts';
import { EXTENDED_GENINFO_OVERHEAD } from '../../dataplane/wire/tlv/geninfo.ts';
import type { EsadiParameters, IgnoredTlv, Tlv } from '../../dataplane/wire/tlv/types.ts';
import { hex } from './hex.ts';
import { esadiLsp, geninfo, tlv } from './ia-examples.ts';
import { branded } from './plain.ts';
import type { Plain } from './plain.ts';

function read(bytes: string, extended = true) {
  const ignored: IgnoredTlv[] = [];
  const tlvs = TLVS.read(new Reader(hex(bytes)), { extended, ignored });
  return { tlvs, reasons: ignored.map(({ reason }) => reason) };
}

const parameters = (change: Partial<EsadiParameters> = {}): Plain<Tlv> => ({
  kind: 'geninfo',
  subTlvs: [
    {
      kind: 'esadi-parameters',
      priority: 64,
      csnpTime: 30,
      unicast: false,
      pushStatus: 'none',
      pushPriority: 0x3f,
      ...change,
    },
  ],
});
const reachable = {
  kind: 'mac-reachability',
  nickname: 0x1234,
  confidence: 254,
  vlan: 10,
  macs: ['00:00:5e:00:53:01'],
} as const;

describe.each<[string, string, Plain<Tlv>, boolean?]>([
  ['ESADI-PARAM', '00fb 000a 00 0001  0001 0003 40 1e 80', parameters({ unicast: true })],
  ['ESADI-PARAM in the standard form', 'fb 08 00 0001  01 03 40 1e 00', parameters(), false],
  ['a stand-by server', geninfo('0001 0004 40 1e 20 3f'), parameters({ pushStatus: 'stand-by' })],
  [
    'an active server',
    geninfo('0001 0004 40 1e 40 00'),
    parameters({ pushStatus: 'active', pushPriority: 0 }),
  ],
  [
    'a complete server',
    geninfo('0001 0004 40 1e 60 ff'),
    parameters({ pushStatus: 'complete', pushPriority: 255 }),
  ],
  [
    'an unknown APPsub-TLV under the S flag',
    tlv(251, '01 0001  0100 0001 aa'),
    { kind: 'geninfo', domainWide: true, subTlvs: [{ kind: 'unknown', type: 256, value: hex('aa') }] },
  ],
  ['GENINFO under the D flag', 'fb 03 02 0001', { kind: 'geninfo', leakedDown: true, subTlvs: [] }, false],
  [
    "another application's GENINFO",
    tlv(251, '00 0002 ff'),
    { kind: 'unknown', type: 251, value: hex('00 0002 ff') },
  ],
  ['MAC-Reachability', '0093 000b 1234 fe 000a 00005e005301', reachable],
  ['MAC-Reachability in the standard form', '93 0b 1234 fe 000a 00005e005301', reachable, false],
])('%s', (_name, bytes, plain, extended = true) => {
  test('is read from its bytes', () =>
    expect(read(bytes, extended)).toStrictEqual({ tlvs: [plain], reasons: [] }));
  test('is written as its bytes', () => expect(encodeTlv(branded<Tlv>(plain), extended)).toEqual(hex(bytes)));
});

test.each<[string, string, Plain<Tlv>]>([
  ['reserved bits and expansion of ESADI-PARAM', geninfo(tlv(1, 'c0 1e 1f 3f aabb')), parameters()],
  ["the application's IPv4 address", tlv(251, '04 0001 c0000201', tlv(1, '40 1e 00')), parameters()],
  [
    "both of the application's addresses",
    tlv(251, 'fc 0001', 'ff'.repeat(20), tlv(1, '40 1e 00')),
    parameters(),
  ],
  ['confidence 255 and the bits above a VLAN', tlv(147, '1234 ff f00a 00005e005301'), reachable],
])('a receiver looks past %s', (_name, bytes, plain) => {
  expect(read(bytes)).toEqual({ tlvs: [plain], reasons: [] });
});

test.each([
  ['a GENINFO TLV without an application', tlv(251, '00 00'), 'tlv-bad-length'],
  ['a GENINFO TLV without its promised address', tlv(251, '04 0001 c000'), 'tlv-bad-length'],
  ['an APPsub-TLV that overruns', geninfo('0001 0004 40 1e 00'), 'tlv-sub-tlv-overrun'],
  ['an ESADI-PARAM of 2 bytes', geninfo(tlv(1, '40 1e')), 'tlv-bad-length'],
  ['part of a reachable MAC', tlv(147, '0000 20 0000 00005e'), 'tlv-bad-length'],
  ['a reachable group MAC', tlv(147, '0000 20 0000 01005e000001'), 'tlv-bad-value'],
])('%s is ignored, and encoded again unchanged', (_name, bytes, reason) => {
  const { tlvs, reasons } = read(bytes);
  expect(reasons).toEqual([reason]);
  expect(tlvs.map((each) => encodeTlv(each, true))).toEqual([hex(bytes)]);
});

test.each([
  ['0000', []],
  ['0001', [{ reason: 'tlv-outside-lsp-zero' }]],
  ['0100', [{ reason: 'tlv-outside-lsp-zero' }]],
])('ESADI-PARAM counts in fragment zero alone: %s', (fragment, ignored) => {
  expect(decodePdu(esadiLsp(fragment, geninfo(tlv(1, '40 1e 00'))))).toMatchObject({ ignored });
});

test('an empty extended GENINFO TLV is as long as its stated overhead', () => {
  expect(tlvSize({ kind: 'geninfo', subTlvs: [] }, true)).toBe(EXTENDED_GENINFO_OVERHEAD);
});
