import { describe, expect, test } from 'vitest';
import { Reader } from '../../dataplane/wire/reader.ts';
import { encodeTlv, TLVS, tlvSize } from '../../dataplane/wire/tlv/codec.ts';
import { interestedRanges } from '../../dataplane/wire/tlv/interest.ts';
import {
  packCapabilities,
  packIsNeighbors,
  packPortCapabilities,
  packVlans,
} from '../../dataplane/wire/tlv/pack.ts';
import type {
  CapabilitySubTlv,
  GroupAddresses,
  IgnoredTlv,
  IsNeighbor,
  PortSubTlv,
  Tlv,
} from '../../dataplane/wire/tlv/types.ts';
import { ofKind } from './decoded.ts';
import { hex } from './hex.ts';
import { branded } from './plain.ts';
import type { Plain } from './plain.ts';
import { exampleTlvs, TLV_EXAMPLES } from './tlv-examples.ts';

function read(bytes: string): { tlv: Tlv; ignored: IgnoredTlv[] } {
  const ignored: IgnoredTlv[] = [];
  const [tlv] = TLVS.read(new Reader(hex(bytes)), { extended: false, ignored });
  if (!tlv) throw new Error('there are no bytes to read');
  return { tlv, ignored };
}

const capability = (subTlv: Plain<CapabilitySubTlv>): Plain<Tlv> => ({
  kind: 'router-capability',
  routerId: 0,
  subTlvs: [subTlv],
});
const port = (subTlv: Plain<PortSubTlv>): Plain<Tlv> => ({
  kind: 'port-capability',
  topology: 0,
  subTlvs: [subTlv],
});

describe.each(TLV_EXAMPLES)('$name', ({ bytes, tlv }) => {
  test('is read from its bytes', () => expect(read(bytes)).toStrictEqual({ tlv, ignored: [] }));
  test('is written as its bytes', () => expect(encodeTlv(tlv)).toEqual(hex(bytes)));
});

describe('a receiver', () => {
  test.each([
    ['the one-byte TRILL-VER of RFC 6326', 'f2 08 00000000 00 0d 01 01', { maxVersion: 1, capabilities: 0 }],
    [
      'reserved bits above a VLAN as zero',
      'f2 0b 00000000 00 0e 04 f00a f00b',
      { primary: 10, secondaries: [11] },
    ],
    [
      'VLANs 0 to 0xFFF as 1 to 0xFFE',
      'f2 11 00000000 00 0a 0a 0000 0000 0fff 00000000',
      { start: 1, end: 4094 },
    ],
    ['a bit-map without VLAN 0', '8f 07 0000 02 03 0000 c0', { vlans: [1] }],
    ['a bit-map without VLANs past 0xFFE', '8f 07 0000 02 03 0ffe ff', { vlans: [4094] }],
    [
      'the longer RBCHANNELS of RFC 7176 §2.3.9',
      'f2 0e 00000000 00 10 07 0a00 4000000080',
      { protocols: [1, 32] },
    ],
    ['RBCHANNELS without its two spare bytes', 'f2 0c 00000000 00 10 05 0200 40 ffff', { protocols: [1] }],
    [
      'RBCHANNELS without a vector that overruns',
      'f2 0d 00000000 00 10 06 0200 40 0404 80',
      { protocols: [1] },
    ],
  ])('reads %s', (_name, bytes, subTlv) => {
    expect(read(bytes)).toMatchObject({ tlv: { subTlvs: [subTlv] }, ignored: [] });
  });

  test.each([
    ['a field cut short', '0e 01 05', 14, 'tlv-bad-length'],
    ['bytes after the last field', '0e 03 05be 00', 14, 'tlv-bad-length'],
    ['half a neighbour record', '91 05 c0 00 2328 00', 145, 'tlv-bad-length'],
    ['a neighbour SIZE of 6', '91 0a c6 00 2328 00005e0053e3', 145, 'tlv-reserved-snpa-size'],
    ['a restart that is both requested and acknowledged', 'd3 03 03 0001', 211, 'tlv-bad-value'],
    ['an undefined three-way state', 'f0 01 03', 240, 'tlv-bad-value'],
    ['a purge with three originators', '0d 07 03 300330033003', 13, 'tlv-bad-value'],
    ['a hostname that is not text', '89 01 ff', 137, 'tlv-bad-value'],
    ['a sub-TLV longer than its TLV', 'f2 08 00000000 00 06 05 40', 242, 'tlv-sub-tlv-overrun'],
    ['an overrun after a bad sub-TLV', 'f2 09 00000000 00 07 00 06 05', 242, 'tlv-sub-tlv-overrun'],
    ['a short MTU sub-TLV', '16 0e 44444444444400 00000a 03 1c01 00', 28, 'tlv-bad-length'],
    ['more groups counted than present', '8e 0c 02 0a 0000 000a 02 00 e9fc0001', 2, 'tlv-bad-length'],
    ['Enabled-VLANs with no bit-map', '8f 06 0000 02 02 0001', 2, 'tlv-bad-length'],
    ['a VLAN group of one', 'f2 09 00000000 00 0e 02 000a', 14, 'tlv-bad-length'],
    ['an appointment that runs backwards', '8f 0a 0000 03 06 1234 0014 000a', 3, 'tlv-empty-range'],
    ['an appointment for VLAN 0xFFF', '8f 0a 0000 03 06 1234 0fff 0fff', 3, 'tlv-empty-range'],
    ['interest in VLAN 0', 'f2 11 00000000 00 0a 0a 0000 0000 0000 00000000', 10, 'tlv-empty-range'],
    [
      'labels that run backwards',
      'f2 14 00000000 00 0f 0d 0000 00 000002 000001 00000000',
      15,
      'tlv-empty-range',
    ],
  ])('ignores %s, and keeps the bytes', (_name, bytes, type, reason) => {
    const { tlv, ignored } = read(bytes);
    expect(ignored).toMatchObject([{ kind: 'ignored', type, reason }]);
    expect(encodeTlv(tlv)).toEqual(hex(bytes));
  });

  test('uses the sub-TLV after a corrupt one, and says where the fault is', () => {
    expect(read('f2 10 00000000 00 06 01 40 07 06 0002 0008 0001').tlv).toMatchObject({
      subTlvs: [
        { kind: 'ignored', detail: 'nicknames at offset 7: a 2-byte field at offset 10 has room for 0' },
        { kind: 'trees', toCompute: 2 },
      ],
    });
  });

  test('counts a label bit-map from its highest bit', () => {
    const subTlvs = ofKind(exampleTlvs('INT-LABEL with a bit-map'), 'router-capability').flatMap(
      (tlv) => tlv.subTlvs,
    );
    expect(ofKind(subTlvs, 'interested-labels').flatMap(interestedRanges)).toEqual([
      { start: 4096, end: 4097 },
      { start: 4119, end: 4119 },
    ]);
  });
});

describe('a sender', () => {
  const group = (kind: GroupAddresses['kind'], address: string): Tlv => ({
    kind: 'group-addresses',
    subTlvs: [{ kind, topology: 0, label: 1, records: [{ group: address, sources: [] }] }],
  });

  test.each<[string, Plain<Tlv>, RegExp]>([
    ['a value over 255 bytes', { kind: 'padding', length: 256 }, /length of padding .* 255, not 256/],
    ['a type over 255', { kind: 'unknown', type: 256, value: hex('') }, /TLV type/],
    ['a fraction', { kind: 'lsp-buffer-size', size: 1470.5 }, /LSP buffer size/],
    [
      'a 25-bit metric',
      { kind: 'is-reachability', neighbors: [{ id: '4444.4444.4444.00', metric: 2 ** 24, subTlvs: [] }] },
      /metric/,
    ],
    ['an ID that is too short', { kind: 'purge-originator', originator: '3003.3003' }, /not 6 bytes/],
    ['an ID that is not hex', { kind: 'purge-originator', originator: '3003.3003.300z' }, /not 6 bytes/],
    [
      'a three-way neighbour with no circuit',
      { kind: 'three-way', state: 'up', neighbor: '4444.4444.4444' },
      /before it/,
    ],
    ['VLAN 4095', port({ kind: 'enabled-vlans', vlans: [4095] }), /VLAN ID/],
    [
      'a range that runs backwards',
      port({ kind: 'appointed-forwarders', appointments: [{ nickname: 1, start: 9, end: 8 }] }),
      /last VLAN/,
    ],
    ['a group of one', capability({ kind: 'vlan-group', primary: 1, secondaries: [] }), /secondary/],
    ['a sub-TLV of another family', port({ kind: 'trees' } as never), /does not belong/],
    ['a bad IPv4 address', group('group-ipv4', '233.252.0.256'), /not an IPv4/],
    ['a bad IPv6 address', group('group-ipv6', 'ff02::1::2'), /not an IPv6/],
  ])('refuses %s', (_name, tlv, message) => {
    expect(() => encodeTlv(branded<Tlv>(tlv))).toThrow(message);
  });

  test('may exceed 255 bytes in an extended TLV', () => {
    expect(encodeTlv({ kind: 'padding', length: 300 }, true)).toEqual(hex('0008 012c', '00'.repeat(300)));
  });
});

describe('packing', () => {
  test('puts 23 plain neighbours in a TLV, as RFC 5305 §3 says, and keeps their order', () => {
    const neighbors = Array.from({ length: 47 }, (_, metric) =>
      branded<IsNeighbor>({ id: '4444.4444.4444.00', metric, subTlvs: [] }),
    );
    const tlvs = ofKind(packIsNeighbors(neighbors), 'is-reachability');
    expect(tlvs.map((tlv) => tlv.neighbors.length)).toEqual([23, 23, 1]);
    expect(tlvs.flatMap((tlv) => tlv.neighbors)).toEqual(neighbors);
  });

  test.each([
    ['Router Capability', packCapabilities, 250],
    ['MT-Port-Cap', packPortCapabilities, 253],
  ])('fills a %s TLV to its last byte and no further', (_name, pack, room) => {
    const ofSize = (size: number) => ({ kind: 'unknown', type: 99, value: Buffer.alloc(size - 2) }) as const;
    expect(pack([ofSize(room - 2), ofSize(2)]).map((tlv) => tlvSize(tlv))).toEqual([257]);
    expect(pack([ofSize(room - 2), ofSize(3)])).toHaveLength(2);
    expect(() => pack([ofSize(room + 1)])).toThrow(/cannot fit/);
    expect(pack([])).toEqual([]);
  });

  test('spreads all 4094 VLANs over three TLVs', () => {
    const vlans = Array.from({ length: 4094 }, (_, index) => index + 1);
    const subTlvs = packVlans('enabled-vlans', vlans);
    expect(subTlvs.flatMap((subTlv) => subTlv.vlans)).toEqual(vlans);
    expect(packPortCapabilities(subTlvs).map((tlv) => tlvSize(tlv))).toEqual([257, 257, 22]);
  });

  test('gives distant VLANs a bit-map each', () => {
    expect(packVlans('enabled-vlans', [1000, 1, 2]).map(({ vlans }) => vlans)).toEqual([[1, 2], [1000]]);
  });
});
