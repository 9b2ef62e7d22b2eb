// The digests and checksums were computed with Python's hmac and hashlib, following RFC 5310 §3.3.

import { describe, expect, test } from 'vitest';
import { verifyPdu } from '../../dataplane/wire/authentication.ts';
import { encodePdu } from '../../dataplane/wire/encode-pdu.ts';
import { withLifetime } from '../../dataplane/wire/lsp-bytes.ts';
import type { Pdu } from '../../dataplane/wire/pdu.ts';
import { decoded } from './decoded.ts';
import { hex, patched } from './hex.ts';
import { LSP } from './pdu-examples.ts';

const key = { id: 0x0102, secret: Buffer.from('correct horse') };
const otherKey = { id: 7, secret: Buffer.from('battery staple') };
const PSNP_HEAD = '831101061a010001 0036 30033003300300  0a23 03 0102';

const SIGNED = {
  'LAN Hello': hex(
    '831b01060f010001 01 300330033003 0009 0043 40 44444444444400  0a23 03 0102',
    'ee4b302daae1716c4006a682b174fec8594bdcf896fbe5251e29aef2bd4c2927  8101c0',
  ),
  'P2P Hello': hex(
    '8314010611010001 01 300330033003 0009 003c 07  0a23 03 0102',
    'c94dd739ca4f0ab379ec22c6699189c3cfd17b14811ef412a8e9603f33eaf3ca  f00102',
  ),
  LSP: hex(
    '831b010612010001 0044 04b0 3003300330030000 00000005 3e18 01  0a23 03 0102',
    '93391450363bf75260bc417e8ed750cf8b78936e5102a51da8ef6618f211ee8c  0e0205be',
  ),
  purge: hex(
    '831b010612010001 0049 0000 3003300330030000 00000005 4229 01  0a23 03 0102',
    'fa161b24e2768358e7c91b9fee0f19193557c0bb1949600e2f01d9d4db648770  0d0701444444444444',
  ),
  'extended FS-LSP': hex(
    '831b01060a010042 0048 04b0 3003300330030000 00000005 f4d5 01  000a0023 03 0102',
    'b1ca84dfc90faf8303f1f6911b0d3b6ab70ddf574a9b49fc3b77b58ee69a664f  000e000205be',
  ),
  CSNP: hex(
    '8321010618010001 0046 30033003300300 0000000000000000 ffffffffffffffff  0a23 03 0102',
    '66c867a7c1a3aa65d33516b77a9f129ed2b4bd68ddaf96929ef6cc77c96d8f4b',
  ),
  PSNP: hex(PSNP_HEAD, '487546c23282c5ed5c060c6ebde49fd8c5841aa355222e52031f526df40d39df'),
  'MTU-probe': hex(
    '831c010617010001 0046 000100000002 300330033003 000000000000  0a23 03 0102',
    '94472481a3669df8a6e289da43ab770f904673aa4cfc89e943a06f2300278750  0803000000',
  ),
  'MTU-ack': hex(
    '831c01061c010001 0046 000100000002 300330033003 444444444444  0a23 03 0102',
    'b4bd668504da1cf77bec763f693e99cdfcf98df19c9f8bea96b6cbdabbae74bc  0803000000',
  ),
};

function unsigned(bytes: Buffer): Pdu {
  const pdu = decoded(bytes);
  return { ...pdu, tlvs: pdu.tlvs.slice(1) };
}

describe.each(Object.entries(SIGNED))('a signed %s', (_name, bytes) => {
  test('has the digest that Python computes', () => expect(encodePdu(unsigned(bytes), key)).toEqual(bytes));

  test('is verified during a rotation, whatever pads its frame', () => {
    expect(verifyPdu(Buffer.concat([bytes, hex('00ff')]), [otherKey, key])).toEqual({
      ok: true,
      keyId: 0x0102,
    });
  });

  test('is refused after a change to any byte but the lifetime and checksum of an LSP', () => {
    const survivors = [...bytes.keys()].filter((offset) => {
      const changed = Buffer.from(bytes);
      changed[offset] = bytes.readUInt8(offset) ^ 1;
      return verifyPdu(changed, [key]).ok;
    });
    expect(survivors).toEqual(unsigned(bytes).kind === 'lsp' ? [10, 11, 24, 25] : []);
  });
});

test.each([
  [32, 'bdd18e8becfdbaf9c0831ad2ae8793b36138d2609e7b6c3081836d75554cde3c'],
  [33, 'f7366e1de54917d0d85cae409a1a3a1d978d2e6d30e432891a3b61d91f21c9ab'],
  [65, '9b2bcf48a53572314b458731fbe93c261ea74e3998fd24dfcf6253980a862b09'],
])('a key of %i bytes is prepared as RFC 5310 §3.3 says', (length, digest) => {
  const secret = Buffer.alloc(length, 'k');
  expect(encodePdu(unsigned(SIGNED.PSNP), { ...key, secret })).toEqual(hex(PSNP_HEAD, digest));
});

test('signing replaces the signature that a decoded PDU has', () => {
  const pdu = decoded(encodePdu(unsigned(SIGNED.LSP), otherKey));
  expect(encodePdu(pdu, key)).toEqual(SIGNED.LSP);
});

test.each([
  ['no Authentication TLV', LSP.bytes, key, 'auth-missing'],
  ['a cleartext password', patched(SIGNED.PSNP, 19, '01'), key, 'auth-wrong-type'],
  ['a key that is not configured', SIGNED.PSNP, otherKey, 'auth-unknown-key'],
  ['another secret under the same ID', SIGNED.PSNP, { ...otherKey, id: key.id }, 'auth-bad-digest'],
  ['an empty digest', hex('831101061a010001 0016 30033003300300  0a03 03 0102'), key, 'auth-bad-digest'],
  ['half a key ID', hex('831101061a010001 0015 30033003300300  0a02 03 01'), key, 'auth-malformed'],
  ['its lifetime zeroed to make a purge', withLifetime(SIGNED.LSP, 0), key, 'auth-purge-with-body'],
])('a PDU with %s is refused', (_name, bytes, configured, reason) => {
  expect(verifyPdu(bytes, [configured])).toMatchObject({ ok: false, reason });
});
