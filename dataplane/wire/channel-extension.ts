// The RBridge Channel Header Extension, and its authentication by the IS-IS keys (RFC 7978).

import { createHmac, timingSafeEqual } from 'node:crypto';
import type { Key } from './authentication.ts';
import { CHANNEL_HEADER_SIZE, CHANNEL_PROTOCOL, encodeChannel } from './channel.ts';
import type { ChannelHeader, ChannelMessage } from './channel.ts';
import { ETHERTYPE } from './ethernet.ts';
import { NO_NICKNAME } from './ids.ts';
import { rejected } from './pdu-header.ts';
import type { Rejected } from './pdu.ts';
import { Reader, Unusable } from './reader.ts';
import { encodeTrillData, type InnerFrame, type TrillHeader } from './trill-data.ts';
import { within, Writer } from './writer.ts';

export const SECURITY_TYPE = { none: 0, isisKey: 1 } as const;
export const PAYLOAD_TYPE = { null: 1, ethertyped: 2 } as const;

const DIGEST_SIZE = 32;
const KEY_ID_SIZE = 2;
const TRILL_HEADER_SIZE = 6;
const FLAGS_WORD_SIZE = 4;

/** What a message grows by in a signed envelope: header, extension, Size, key ID, digest and ethertype. */
export const SIGNED_ENVELOPE_SIZE = CHANNEL_HEADER_SIZE + 2 + 2 + KEY_ID_SIZE + DIGEST_SIZE + 2;

export interface Tunneled {
  readonly subError: number;
  readonly payloadType: number;
  readonly data: Buffer;
}

export interface Extension extends Tunneled {
  /** RESV4 */
  readonly reserved: number;
  readonly securityType: number;
  /** With SType 1. The Security Information of any other type is left at the start of `data`. */
  readonly signature?: { readonly keyId: number; readonly digest: Buffer };
}

export type Envelope = Omit<ChannelHeader, 'protocol'> & Tunneled;

/** An inner frame that awaits its RBridge Channel message. */
export type InnerAddressing = Omit<InnerFrame, 'ethertype' | 'payload'>;

export type ExtensionResult = ({ readonly ok: true } & Extension) | Rejected<'channel-truncated'>;
export type ChannelAuthRejection = 'channel-unauthenticated' | 'channel-unknown-key' | 'channel-bad-digest';

/** Reads the payload of a protocol 4 message. It never throws. */
export function decodeExtension(payload: Buffer): ExtensionResult {
  try {
    const reader = new Reader(payload);
    const word = reader.uint(2);
    const securityType = (word >> 4) & 0xf;
    const security = securityType === SECURITY_TYPE.isisKey && reader.part(reader.uint12());
    return {
      ok: true,
      subError: word >> 12,
      reserved: (word >> 8) & 0xf,
      securityType,
      payloadType: word & 0xf,
      ...(security && { signature: { keyId: security.uint(KEY_ID_SIZE), digest: security.bytes() } }),
      data: reader.bytes(),
    };
  } catch (error) {
    if (!(error instanceof Unusable)) throw error;
    return rejected('channel-truncated', `in the header extension, ${error.message}`);
  }
}

/** RFC 7978 §3.2.1 */
export function nest(message: ChannelMessage): Tunneled {
  const data = new Writer().uint(2, ETHERTYPE.channel, 'an ethertype').bytes(encodeChannel(message)).finish();
  return { subError: 0, payloadType: PAYLOAD_TYPE.ethertyped, data };
}

/** The message that an extension carries, from the byte after its ethertype, if that is what it carries. */
export function nestedBytes({ payloadType, data }: Tunneled): Buffer | undefined {
  const ethertyped = payloadType === PAYLOAD_TYPE.ethertyped && data.length >= 2;
  return ethertyped && data.readUInt16BE(0) === ETHERTYPE.channel ? data.subarray(2) : undefined;
}

/**
 * The inner frame of an extended message, signed if there is a key. The digest leaves out the TRILL header
 * (§4.3), so any header may go before it. A signed frame is too long for a link to pad.
 */
export function extendedFrame(addressing: InnerAddressing, envelope: Envelope, key?: Key): InnerFrame {
  const writer = new Writer()
    .uint(1, within(envelope.subError, 0, 15, 'a SubERR') << 4, 'a SubERR')
    .uint(
      1,
      ((key ? SECURITY_TYPE.isisKey : 0) << 4) | within(envelope.payloadType, 0, 15, 'a PType'),
      'types',
    );
  if (key) writer.counted(2, 'a size', () => writer.uint(KEY_ID_SIZE, key.id, 'a key ID').zeros(DIGEST_SIZE));
  const extension = writer.bytes(envelope.data).finish();
  const payload = encodeChannel({ ...envelope, protocol: CHANNEL_PROTOCOL.extension, payload: extension });
  const inner = { ...addressing, ethertype: ETHERTYPE.channel, payload };
  if (key) {
    const header = { multiDestination: false, hopCount: 0, egress: NO_NICKNAME, ingress: NO_NICKNAME };
    const digest = digestOf(encodeTrillData({ header, inner }).subarray(TRILL_HEADER_SIZE), key);
    digest.copy(payload, payload.length - envelope.data.length - DIGEST_SIZE);
  }
  return inner;
}

/** `packet` starts with `header` and ends with the extension's data. Gives the reason if it does not verify. */
export function verifyExtension(
  packet: Buffer,
  header: TrillHeader,
  { signature, securityType, data }: Extension,
  keys: readonly Key[],
): Rejected<ChannelAuthRejection> | undefined {
  if (!signature) return rejected('channel-unauthenticated', `its security type is ${securityType}, not 1`);
  const { keyId, digest } = signature;
  const key = keys.find(({ id }) => id === keyId);
  if (!key) return rejected('channel-unknown-key', `key ${keyId} is not configured`);

  if (digest.length === DIGEST_SIZE) {
    const start = TRILL_HEADER_SIZE + (header.flagsWord === undefined ? 0 : FLAGS_WORD_SIZE);
    const covered = Buffer.from(packet.subarray(start));
    const digestEnd = covered.length - data.length;
    // Zeros, where IS-IS has its Apad.
    covered.fill(0, digestEnd - DIGEST_SIZE, digestEnd);
    if (timingSafeEqual(digest, digestOf(covered, key))) return undefined;
  }
  return rejected('channel-bad-digest', `its digest is not the HMAC-SHA-256 under key ${keyId}`);
}

function digestOf(covered: Buffer, { secret }: Key): Buffer {
  // §4.1 has HKDF-Expand with no Extract before it, and 32 bytes of that are its first block.
  const info = Buffer.concat([Buffer.from('Extended Channel'), Buffer.of(SECURITY_TYPE.isisKey)]);
  const derived = createHmac('sha256', secret).update(info).update(Buffer.of(1)).digest();
  return createHmac('sha256', derived).update(covered).digest();
}
