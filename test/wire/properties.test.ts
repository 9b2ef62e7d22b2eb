import fc from 'fast-check';
import { expect, test } from 'vitest';
import { verifyPdu } from '../../dataplane/wire/authentication.ts';
import { decodePdu } from '../../dataplane/wire/decode-pdu.ts';
import { encodePdu } from '../../dataplane/wire/encode-pdu.ts';
import { decodeFrame } from '../../dataplane/wire/ethernet.ts';
import { lspIdAt } from '../../dataplane/wire/ids.ts';
import { formatIpv6, ipv6Bytes } from '../../dataplane/wire/ip-address.ts';
import { packPortCapabilities, packVlans } from '../../dataplane/wire/tlv/pack.ts';
import type { Tlv } from '../../dataplane/wire/tlv/types.ts';
import { decodeTrillData } from '../../dataplane/wire/trill-data.ts';
import { decoded, ofKind } from './decoded.ts';
import { hex } from './hex.ts';
import { BROADCAST_PACKET, examplePdu, HELLO_FRAME, LAN_HELLO, LSP, PDU_EXAMPLES } from './pdu-examples.ts';
import { TLV_EXAMPLES } from './tlv-examples.ts';

const RUNS = { seed: 6325, numRuns: 300 };
const MANY_RUNS = { ...RUNS, numRuns: 5000 };
const key = { id: 1, secret: Buffer.from('secret') };

const upTo = (max: number, min = 0) => fc.integer({ min, max });
const ascending = (numbers: number[]) => numbers.toSorted((a, b) => a - b);
const entry = fc.record({
  id: fc.uint8Array({ minLength: 8, maxLength: 8 }).map((bytes) => lspIdAt(bytes, 0)),
  lifetime: upTo(0xffff),
  sequence: upTo(0xffff_ffff),
  checksum: upTo(0xffff),
});
const scope = fc.option(upTo(127, 1), { nil: undefined });

function mutated(originals: Buffer[]): fc.Arbitrary<Buffer> {
  const edits = fc.array(fc.tuple(fc.nat(), fc.oneof(upTo(255), upTo(20))), { minLength: 1, maxLength: 3 });
  return fc.tuple(fc.constantFrom(...originals), edits).map(([original, changes]) => {
    const bytes = Buffer.from(original);
    for (const [offset, byte] of changes) bytes[offset % bytes.length] = byte;
    return bytes;
  });
}

test('an LSP of any scope and any TLVs comes back as it went, with both Fletcher sums at zero', () => {
  const examples = TLV_EXAMPLES.filter(({ name }) => name !== 'TRILL-VER').map(({ tlv }) => tlv);
  const property = fc.property(
    entry,
    scope,
    fc.array(fc.constantFrom(...examples)),
    (header, scope, tlvs) => {
      const lsp = { ...LSP.pdu, ...header, scope, tlvs };
      const bytes = encodePdu(lsp);
      expect(decoded(bytes)).toEqual({ ...lsp, checksum: expect.any(Number) });
      const sums = bytes
        .subarray(12)
        .reduce<[number, number]>(([c0, c1], byte) => [(c0 + byte) % 255, (c1 + c0 + byte) % 255], [0, 0]);
      expect(sums).toEqual([0, 0]);
    },
  );
  fc.assert(property, RUNS);
});

test('a signed SNP gives back its entries as one list', () => {
  const property = fc.property(fc.array(entry, { maxLength: 60, size: 'max' }), scope, (entries, scope) => {
    const bytes = encodePdu({ ...examplePdu('psnp'), scope, entries }, key);
    expect(decoded(bytes)).toMatchObject({ entries });
    expect(verifyPdu(bytes, [key]).ok).toBe(true);
  });
  fc.assert(property, RUNS);
});

test('any set of VLANs survives packing into a Hello', () => {
  const property = fc.property(fc.uniqueArray(upTo(4094, 1), { maxLength: 400, size: 'max' }), (vlans) => {
    const tlvs = packPortCapabilities(packVlans('enabled-vlans', vlans));
    const received = decoded(encodePdu({ ...LAN_HELLO.pdu, tlvs })).tlvs;
    const subTlvs = ofKind(received, 'port-capability').flatMap((tlv) => tlv.subTlvs);
    expect(ofKind(subTlvs, 'enabled-vlans').flatMap((subTlv) => subTlv.vlans)).toEqual(ascending(vlans));
  });
  fc.assert(property, RUNS);
});

test('any set of channel protocols survives its bit vectors', () => {
  const property = fc.property(fc.uniqueArray(upTo(4095), { maxLength: 900, size: 'max' }), (protocols) => {
    const subTlvs = [{ kind: 'channel-protocols', protocols: ascending(protocols) }] as const;
    const tlvs: Tlv[] = [{ kind: 'router-capability', routerId: 0, subTlvs }];
    expect(decoded(encodePdu({ ...LSP.pdu, scope: 66, tlvs })).tlvs).toEqual(tlvs);
  });
  fc.assert(property, { ...RUNS, numRuns: 50 });
});

test('an IPv6 address is written as the URL parser writes it, and read back', () => {
  const groups = fc.array(fc.constantFrom('0000', '0000', '0010', 'ff02'), { minLength: 8, maxLength: 8 });
  const property = fc.property(groups, (parts) => {
    const text = new URL(`http://[${parts.join(':')}]`).hostname.slice(1, -1);
    expect(formatIpv6(hex(...parts))).toBe(text);
    expect(ipv6Bytes(text)).toEqual(hex(...parts));
  });
  fc.assert(property, RUNS);
});

test('no decoder throws on a mutated PDU, frame or packet', () => {
  const pdus = PDU_EXAMPLES.flatMap(({ bytes, pdu }) => [
    bytes,
    encodePdu('size' in pdu ? { ...pdu, size: 100 } : pdu, key),
  ]);
  const inputs = mutated([...pdus, HELLO_FRAME, BROADCAST_PACKET]);
  const property = fc.property(inputs, fc.option(upTo(60), { nil: undefined }), (whole, cut) => {
    for (const bytes of [whole, whole.subarray(0, cut)]) {
      decodePdu(bytes);
      verifyPdu(bytes, [key]);
      decodeFrame(bytes);
      decodeTrillData(bytes);
    }
  });
  fc.assert(property, MANY_RUNS);
});

test('a mutated TLV value never costs its PDU, and what is read from it can be written again', () => {
  const tlvs = TLV_EXAMPLES.map(({ bytes }) => hex(bytes));
  const property = fc.property(mutated(tlvs), (tlv) => {
    tlv[1] = tlv.length - 2;
    const bytes = Buffer.concat([LAN_HELLO.bytes, tlv]);
    bytes.writeUInt16BE(bytes.length, 17);
    const pdu = decoded(bytes);
    expect(decoded(encodePdu(pdu))).toEqual(pdu);
  });
  fc.assert(property, MANY_RUNS);
});
