// The bytes follow the figures of RFC 8139 §6.2 and §10, and the BPDU formats of IEEE 802.1D.
import { describe, expect, test } from 'vitest';
import { decodeBpdu } from '../../dataplane/wire/bpdu.ts';
import { decodePortShutdown, encodePortShutdown } from '../../dataplane/wire/port-shutdown.ts';
import { Reader } from '../../dataplane/wire/reader.ts';
import { TLVS } from '../../dataplane/wire/tlv/codec.ts';
import { pairsInBitmap, vlansInBitmap } from '../../dataplane/wire/tlv/forwarder.ts';
import { APP_SUB_TLVS } from '../../dataplane/wire/tlv/geninfo.ts';

const bytes = (hex) => Buffer.from(hex.replaceAll(' ', ''), 'hex');
const read = (hex, family = APP_SUB_TLVS, extended = true) =>
  family.read(new Reader(bytes(hex)), { extended, ignored: [] })[0];

describe('the APPsub-TLVs', () => {
  test.each([
    [
      '0011 0006 1234 0064 a001',
      { kind: 'appointment-bitmap', nickname: 0x1234, start: 100, bitmap: bytes('a001') },
    ],
    ['0012 0006 1234 0007 0ffe', { kind: 'appointment-list', nickname: 0x1234, vlans: [7, 4094] }],
    ['0013 0006 000a 011170 c0', { kind: 'fgl-vlan-bitmap', vlan: 10, fgl: 70_000, bitmap: bytes('c0') }],
    [
      '0014 000a 000a 011170 0ffe ffffff',
      {
        kind: 'fgl-vlan-pairs',
        pairs: [
          { vlan: 10, fgl: 70_000 },
          { vlan: 4094, fgl: 0xff_ffff },
        ],
      },
    ],
  ])('%s goes both ways', (hex, tlv) => {
    expect(read(hex)).toEqual(tlv);
    expect(APP_SUB_TLVS.encode(tlv, true)).toEqual(bytes(hex));
  });

  test('reserved bits, and illegal VLANs and FGLs, are ignored', () => {
    expect(vlansInBitmap(read('0011 0006 1234 f064 a001'))).toEqual([100, 102, 115]);
    expect(vlansInBitmap(read('0011 0005 1234 0000 e0'))).toEqual([1, 2]);
    expect(vlansInBitmap(read('0011 0005 1234 0ffd ff'))).toEqual([4093, 4094]);
    expect(vlansInBitmap(read('0011 0004 1234 0064'))).toEqual([]);
    expect(read('0012 0008 1234 0000 f007 0fff').vlans).toEqual([7]);
    expect(pairsInBitmap(read('0013 0006 0000 fffffe ff'))).toEqual([{ vlan: 1, fgl: 0xff_ffff }]);
    expect(read('0014 000a 0fff 000001 f005 000002').pairs).toEqual([{ vlan: 5, fgl: 2 }]);
  });

  test.each([
    '0011 0003 123400',
    '0012 0005 1234 0007 00',
    '0013 0004 000a 0111',
    '0014 0006 000a 011170 00',
  ])('%s has a corrupt length', (hex) =>
    expect(read(hex)).toMatchObject({ kind: 'ignored', reason: 'tlv-bad-length' }),
  );
});

test("our private TLV is read with any later fields, and another vendor's is left alone", () => {
  const details = { kind: 'port-details', holdingTime: 750, wholeClaims: true, lastResort: false };
  expect(TLVS.encode(details, false)).toEqual(bytes('fa09 02747201 000002ee 80'));
  expect(read('fa0b 02747201 000002ee 80 1234', TLVS, false)).toEqual(details);
  expect(read('fa05 00000c 0102', TLVS, false)).toEqual({
    kind: 'unknown',
    type: 250,
    value: bytes('00000c0102'),
  });
});

test('a Port-Shutdown lists ports, and may end in padding', () => {
  expect(encodePortShutdown([2, 0x1234])).toEqual(bytes('0002 1234'));
  expect(decodePortShutdown(bytes('0002 1234 0000 00'))).toEqual({ ok: true, ports: [2, 0x1234] });
  expect(decodePortShutdown(bytes('00'))).toMatchObject({ reason: 'shutdown-malformed' });
});

test('the root is read from STP, RSTP and MSTP alike, and a topology change notice has none', () => {
  const decode = (hex) => decodeBpdu({ ethertype: bytes(hex).length, payload: bytes(`${hex} 0000`) });
  const rest = '3c 1000 02bb00000009 00000004 8000 02bb00000001 8001 0100 1400 0200 0f00';
  for (const [version, type, more] of [
    ['00', '00', ''],
    ['02', '02', '00'],
    ['03', '02', '00 0040'],
  ]) {
    const root = { priority: 0x1000, mac: '02:bb:00:00:00:09' };
    expect(decode(`424203 0000 ${version} ${type} ${rest} ${more}`)).toEqual({
      ok: true,
      root,
      maxAgeSeconds: 20,
    });
  }
  expect(decode('424203 0000 00 80')).toEqual({ ok: true, root: undefined });
  expect(decode(`aaaa03 0000 00 00 ${rest}`)).toMatchObject({ reason: 'bpdu-malformed' });
});
