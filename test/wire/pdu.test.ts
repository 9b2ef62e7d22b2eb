import { describe, expect, test } from 'vitest';
import { authenticationSize } from '../../dataplane/wire/authentication.ts';
import { decodePdu } from '../../dataplane/wire/decode-pdu.ts';
import { encodePdu } from '../../dataplane/wire/encode-pdu.ts';
import { lspEntryOf, withLifetime } from '../../dataplane/wire/lsp-bytes.ts';
import { isExtendedScope, snpCapacity } from '../../dataplane/wire/pdu-layout.ts';
import type { OutgoingPdu } from '../../dataplane/wire/pdu.ts';
import { decoded } from './decoded.ts';
import { hex, patched } from './hex.ts';
import { examplePdu, LAN_HELLO, LSP, LSP_WITH_BAD_TLV, PDU_EXAMPLES } from './pdu-examples.ts';

const key = { id: 1, secret: Buffer.from('secret') };

describe.each(PDU_EXAMPLES)('$name', ({ bytes, pdu }) => {
  test('is read without the padding of its frame', () => {
    expect(decodePdu(Buffer.concat([bytes, hex('00 ff 00')]))).toStrictEqual({
      ok: true,
      pdu,
      bytes,
      ignored: [],
    });
  });
  test('is written as its bytes', () => expect(encodePdu(pdu)).toEqual(bytes));
  test('is refused when cut short anywhere', () => {
    for (let length = 0; length < bytes.length; length++) {
      expect(decodePdu(bytes.subarray(0, length))).toMatchObject({ ok: false, reason: 'pdu-truncated' });
    }
  });
});

describe('decoding', () => {
  test.each([
    ['pdu-not-isis', patched(LAN_HELLO.bytes, 0, '82'), 0],
    ['pdu-bad-header-length', patched(LAN_HELLO.bytes, 1, '14'), 1],
    ['pdu-bad-version', patched(LAN_HELLO.bytes, 2, '02'), 2],
    ['pdu-bad-id-length', patched(LAN_HELLO.bytes, 3, '08'), 3],
    ['pdu-bad-version', patched(LAN_HELLO.bytes, 5, '00'), 5],
    ['pdu-bad-length', patched(LAN_HELLO.bytes, 17, '001a'), 17],
    ['pdu-tlv-overrun', patched(LAN_HELLO.bytes, 63, '02'), 62],
    ['pdu-tlv-overrun', patched(LAN_HELLO.bytes, 17, '003f'), 62],
    ['pdu-reserved-scope', hex('83 11 01 06 0c 01 00 80  0011 30033003300300'), 7],
    ['pdu-bad-checksum', patched(LSP.bytes, 47, '01'), 24],
    ['pdu-bad-checksum', patched(LSP.bytes, 24, '0000'), 24],
  ])('gives %s with the offset (case %#)', (reason, bytes, offset) => {
    expect(decodePdu(bytes)).toEqual({
      ok: false,
      reason,
      detail: expect.stringContaining(`offset ${offset} `),
    });
  });

  test('gives the number of an unknown PDU type', () => {
    expect(decodePdu(patched(LAN_HELLO.bytes, 4, 'fe'))).toMatchObject({
      reason: 'pdu-unknown-type',
      pduType: 30,
    });
  });

  test('takes an ID length of 0 as 6, and overlooks reserved bits', () => {
    const bytes = patched(patched(LAN_HELLO.bytes, 3, '00 ef 01 ff 01 fd'), 19, 'c0');
    expect(decodePdu(bytes)).toMatchObject({ pdu: LAN_HELLO.pdu });
  });

  test('keeps an LSP that has a corrupt TLV, and writes it back unchanged', () => {
    expect(decodePdu(LSP_WITH_BAD_TLV)).toMatchObject({
      ignored: [{ type: 14, reason: 'tlv-bad-length' }],
      pdu: { tlvs: [{ kind: 'ignored' }, { kind: 'hostname', name: 'a' }] },
    });
    expect(encodePdu(decoded(LSP_WITH_BAD_TLV))).toEqual(LSP_WITH_BAD_TLV);
  });

  test('ignores TRILL-VER outside fragment zero', () => {
    const result = decodePdu(patched(LSP.bytes, 19, '09 00001234 cf8a'));
    expect(result).toMatchObject({ ok: true, ignored: [{ type: 13, reason: 'tlv-outside-lsp-zero' }] });
  });

  test.each(['0000', '065d'])('accepts a purge whose checksum is %s', (checksum) => {
    const purge = hex('83 1b 01 06 12 01 00 01  001b 0000 3003300330030000 00001234', checksum, '01');
    expect(decodePdu(purge)).toMatchObject({ ok: true, pdu: { lifetime: 0, tlvs: [] } });
  });

  test('gives bytes that outlive a reused receive buffer', () => {
    const received = Buffer.from(LSP.bytes);
    const result = decodePdu(received);
    received.fill(0);
    expect(result).toMatchObject({ bytes: LSP.bytes });
  });
});

describe('encoding', () => {
  test.each<[string, OutgoingPdu, RegExp]>([
    ['a DRB priority of 128', { ...LAN_HELLO.pdu, priority: 128 }, /DRB priority/],
    ['a 33-bit sequence number', { ...LSP.pdu, sequence: 2 ** 32 }, /sequence number/],
    ['scope 128', { ...LSP.pdu, scope: 128 }, /scope/],
    ['a scope at Level 2', { ...LSP.pdu, scope: 64, level: 2 }, /level 2 and scope 64/],
    ['a priority bit with no scope', { ...LSP.pdu, highPriority: true }, /need a scope/],
    [
      'a PDU over 65535 bytes',
      { ...LSP.pdu, tlvs: Array(256).fill({ kind: 'padding', length: 255 }) },
      /length of a PDU/,
    ],
    ['a probe shorter than its header', { ...examplePdu('mtu-probe'), size: 27 }, /from 28/],
    ['a probe that needs one byte of padding', { ...examplePdu('mtu-probe'), size: 29 }, /one byte/],
  ])('refuses %s', (_name, pdu, message) => {
    expect(() => encodePdu(pdu)).toThrow(message);
  });

  test.each([
    ['plain', undefined],
    ['signed', key],
  ])('pads a %s MTU-probe to every size exactly', (_name, signedWith) => {
    for (let size = 1470; size < 2000; size++) {
      const bytes = encodePdu({ ...examplePdu('mtu-probe'), size }, signedWith);
      expect([bytes.length, decodePdu(bytes)]).toMatchObject([size, { pdu: { size } }]);
    }
  });

  test.each([
    ['csnp', undefined],
    ['psnp', undefined],
    ['csnp', 64],
    ['psnp', 3],
  ] as const)('fits as many entries as promised, and no more, in a signed %s of scope %s', (kind, scope) => {
    const snp = examplePdu(kind);
    for (let size = 1300; size < 1560; size++) {
      const capacity = snpCapacity(kind, size - authenticationSize(isExtendedScope(scope)), scope);
      const holding = (count: number) =>
        encodePdu({ ...snp, scope, entries: Array(count).fill(snp.entries[0]) }, key);
      expect(holding(capacity).length).toBeLessThanOrEqual(size);
      expect(holding(capacity + 1).length).toBeGreaterThan(size);
    }
  });
});

describe('the bytes of an LSP', () => {
  test('age in a copy that differs in the lifetime alone', () => {
    const original = Buffer.from(LSP.bytes);
    expect(withLifetime(original, 0x42)).toEqual(patched(LSP.bytes, 10, '0042'));
    expect(original).toEqual(LSP.bytes);
  });

  test('give the entry for an SNP', () => {
    expect(lspEntryOf(LSP.bytes)).toEqual({
      id: '3003.3003.3003.00-00',
      lifetime: 0x123,
      sequence: 0x1234,
      checksum: 0x065d,
    });
  });
});
