// HMAC-SHA-256 for IS-IS (RFC 5310). To sign, give `encodePdu` a key.

import { createHash, createHmac, createSecretKey, timingSafeEqual, type KeyObject } from 'node:crypto';
import { readPduHeader, rejected } from './pdu-header.ts';
import { HEADER_SIZE, isExtendedScope, LSP_OFFSET } from './pdu-layout.ts';
import type { Pdu, Rejected } from './pdu.ts';
import { Reader, Unusable } from './reader.ts';
import { BASE_TLVS, CRYPTO_AUTH } from './tlv/base.ts';
import { fieldSize, nextTlv } from './tlv/family.ts';
import type { Authentication } from './tlv/types.ts';

export interface Key {
  /** 16 bits. */
  readonly id: number;
  readonly secret: Uint8Array;
}

export type AuthRejection =
  | 'auth-missing'
  | 'auth-malformed'
  | 'auth-wrong-type'
  | 'auth-unknown-key'
  | 'auth-bad-digest'
  | 'auth-purge-with-body';
export type AuthResult = { readonly ok: true; readonly keyId: number } | Rejected<AuthRejection>;

const DIGEST_SIZE = 32;
const APAD = Buffer.alloc(DIGEST_SIZE, '878fe1f3', 'hex');

/** RFC 5304 §2 allows the first alone. The others name who purged, as RFC 7780 §8.6 recommends. */
const PURGE_TLVS = [
  BASE_TLVS.authentication.type,
  BASE_TLVS['purge-originator'].type,
  BASE_TLVS.hostname.type,
];

/** What signing adds to a PDU. */
export function authenticationSize(extended = false): number {
  return 2 * fieldSize(extended) + 3 + DIGEST_SIZE;
}

export function unsignedTlv(key: Key): Authentication {
  return { kind: 'authentication', authType: CRYPTO_AUTH, keyId: key.id, data: APAD };
}

export function fillDigest(pdu: Buffer, kind: Pdu['kind'], digestEnd: number, key: Key): void {
  digestOf(pdu, kind, digestEnd, key).copy(pdu, digestEnd - DIGEST_SIZE);
}

function digestOf(pdu: Buffer, kind: Pdu['kind'], digestEnd: number, { secret }: Key): Buffer {
  const covered = Buffer.from(pdu);
  APAD.copy(covered, digestEnd - DIGEST_SIZE);
  if (kind === 'lsp') {
    covered.writeUInt16BE(0, LSP_OFFSET.lifetime);
    covered.writeUInt16BE(0, LSP_OFFSET.checksum);
  }
  return createHmac('sha256', prepared(secret)).update(covered).digest();
}

const PREPARED = new WeakMap<Uint8Array, KeyObject>();

/** RFC 5310 §3.3 hashes a key longer than the digest. Plain HMAC does so only past the 64-byte block. */
function prepared(secret: Uint8Array): KeyObject {
  let key = PREPARED.get(secret);
  if (key) return key;
  key = createSecretKey(secret.length > DIGEST_SIZE ? createHash('sha256').update(secret).digest() : secret);
  PREPARED.set(secret, key);
  return key;
}

/** Checks the first Authentication TLV of a PDU against the key that it names. It never throws. */
export function verifyPdu(input: Uint8Array, keys: readonly Key[]): AuthResult {
  const header = readPduHeader(input);
  if (!header.ok) return rejected('auth-malformed', header.detail);
  const { bytes, type, scope } = header;
  try {
    const reader = new Reader(bytes, HEADER_SIZE[type.kind]);
    const tlvs = reader.list(() => nextTlv(reader, isExtendedScope(scope)));
    const tlv = tlvs.find((each) => each.type === BASE_TLVS.authentication.type);
    if (!tlv) return rejected('auth-missing', 'it has no Authentication TLV');

    const { authType, keyId, data } = BASE_TLVS.authentication.read(tlv.value);
    if (keyId === undefined)
      return rejected('auth-wrong-type', `its authentication type is ${authType}, not 3`);
    const key = keys.find(({ id }) => id === keyId);
    if (!key) return rejected('auth-unknown-key', `key ${keyId} is not configured`);
    if (
      data.length !== DIGEST_SIZE ||
      !timingSafeEqual(data, digestOf(bytes, type.kind, tlv.value.offset, key))
    ) {
      return rejected('auth-bad-digest', `its digest is not the HMAC-SHA-256 under key ${keyId}`);
    }

    // The digest leaves out the lifetime, so anyone could otherwise replay a signed LSP as its own purge.
    const isPurge = type.kind === 'lsp' && bytes.readUInt16BE(LSP_OFFSET.lifetime) === 0;
    const body = isPurge && tlvs.find((each) => !PURGE_TLVS.includes(each.type));
    return body
      ? rejected('auth-purge-with-body', `the purge carries TLV ${body.type}`)
      : { ok: true, keyId };
  } catch (error) {
    if (!(error instanceof Unusable)) throw error;
    return rejected('auth-malformed', error.message);
  }
}
