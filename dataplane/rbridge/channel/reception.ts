// What an egress RBridge makes of a packet for All-Egress-RBridges (RFC 7178 §3.1, RFC 7978 §2 to §5).
import type { Key } from '../../wire/authentication.ts';
import { CHANNEL_ERRORS, type ChannelError } from '../../wire/channel-error.ts';
import {
  decodeExtension,
  nestedBytes,
  PAYLOAD_TYPE,
  SECURITY_TYPE,
  verifyExtension,
  type Extension,
} from '../../wire/channel-extension.ts';
import { apparentHeader, CHANNEL_PROTOCOL, decodeChannel } from '../../wire/channel.ts';
import type { ChannelHeader, ChannelMessage } from '../../wire/channel.ts';
import { ETHERTYPE } from '../../wire/ethernet.ts';
import type { TrillData } from '../../wire/trill-data.ts';
import type { Refusal, Refused } from '../refusals.ts';

export type Reception =
  | { readonly kind: 'message'; readonly message: ChannelMessage }
  | { readonly kind: 'error'; readonly error: ChannelError }
  | { readonly kind: 'null' }
  | { readonly kind: 'refused'; readonly refused: Refused; readonly reply?: ChannelError | undefined };

const REPLIES: Partial<Record<Refusal, ChannelError>> = {
  'channel-truncated': CHANNEL_ERRORS.tooShort,
  'channel-unknown-ethertype': CHANNEL_ERRORS.ethertype,
  'channel-bad-version': CHANNEL_ERRORS.version,
  'channel-native': CHANNEL_ERRORS.native,
  'channel-unknown-protocol': CHANNEL_ERRORS.protocol,
  'channel-reserved-bits': CHANNEL_ERRORS.reservedBits,
  'channel-unsupported-security': CHANNEL_ERRORS.securityType,
  'channel-unsupported-payload': CHANNEL_ERRORS.payloadType,
  'channel-unknown-key': CHANNEL_ERRORS.keyId,
  'channel-unsupported-ethertype': CHANNEL_ERRORS.payloadEthertype,
};

export function examine(
  data: TrillData,
  packet: Buffer,
  keys: readonly Key[] | undefined,
  implemented: (protocol: number) => boolean,
): Reception {
  const unproven = keys && authenticate(data, packet, keys);
  // An answer would let anyone on a link make us sign and send packets to a nickname of their choice.
  if (unproven) return { kind: 'refused', refused: { reason: unproven.reason, detail: unproven.detail } };

  const { ethertype, payload } = data.inner;
  if (ethertype !== ETHERTYPE.channel)
    return refuse(
      { reason: 'channel-unknown-ethertype', detail: `ethertype 0x${ethertype.toString(16)}` },
      [],
    );
  const envelope = decodeChannel(payload);
  if (!envelope.ok || envelope.native || envelope.protocol !== CHANNEL_PROTOCOL.extension)
    return examineMessage(payload, [], implemented);

  const extension = decodeExtension(envelope.payload);
  if (!extension.ok) return refuse(extension, [envelope]);
  const unusable = checkExtension(extension, keys !== undefined);
  if (unusable) return refuse(unusable, [envelope]);
  const nested = nestedBytes(extension);
  if (envelope.error !== 0) {
    const inside = envelope.error === CHANNEL_ERRORS.nested.error && nested && apparentHeader(nested).error;
    return {
      kind: 'error',
      error: inside ? { error: inside } : { error: envelope.error, subError: extension.subError },
    };
  }
  if (nested) return examineMessage(nested, [envelope], implemented);
  return extension.payloadType === PAYLOAD_TYPE.null
    ? { kind: 'null' }
    : refuse(unsupported(extension), [envelope]);
}

function authenticate(
  { header, inner }: TrillData,
  packet: Buffer,
  keys: readonly Key[],
): Refused | undefined {
  const message = inner.ethertype === ETHERTYPE.channel ? decodeChannel(inner.payload) : undefined;
  if (!message?.ok || message.protocol !== CHANNEL_PROTOCOL.extension)
    return { reason: 'channel-unauthenticated', detail: 'it has no header extension' };
  const extension = decodeExtension(message.payload);
  return extension.ok ? verifyExtension(packet, header, extension, keys) : extension;
}

/** A SubERR without an ERR passes: §2 has it ignored on receipt, although §5.1 gives it a code. */
function checkExtension(
  { reserved, securityType, signature }: Extension,
  verified: boolean,
): Refused | undefined {
  if (reserved !== 0) return { reason: 'channel-reserved-bits', detail: `RESV4 is ${reserved}` };
  if (verified || securityType === SECURITY_TYPE.none) return undefined;
  return signature
    ? {
        reason: 'channel-unknown-key',
        detail: `it is signed with key ${signature.keyId}, and no keys are set here`,
      }
    : { reason: 'channel-unsupported-security', detail: `SType ${securityType}` };
}

function unsupported({ payloadType, data }: Extension): Refused {
  if (payloadType !== PAYLOAD_TYPE.ethertyped)
    return { reason: 'channel-unsupported-payload', detail: `PType ${payloadType}` };
  return data.length < 2
    ? { reason: 'channel-truncated', detail: "it ends in the payload's ethertype" }
    : { reason: 'channel-unsupported-ethertype', detail: `ethertype 0x${data.toString('hex', 0, 2)}` };
}

function examineMessage(
  bytes: Buffer,
  envelopes: readonly ChannelHeader[],
  implemented: (protocol: number) => boolean,
): Reception {
  const headers = [...envelopes, apparentHeader(bytes)];
  const message = decodeChannel(bytes);
  if (!message.ok) return refuse(message, headers);
  const { protocol, error } = message;
  if (message.native) return refuse({ reason: 'channel-native' }, headers);
  if ((protocol === CHANNEL_PROTOCOL.error) !== (error !== 0))
    return refuse(
      { reason: 'channel-stray-error', detail: `protocol ${protocol} with ERR ${error}` },
      headers,
    );
  if (error !== 0) return { kind: 'error', error: { error } };
  if (implemented(protocol)) return { kind: 'message', message };
  return refuse({ reason: 'channel-unknown-protocol', detail: `protocol ${protocol}` }, headers);
}

/** RFC 7178 §3.2: no reply where any header asks for silence, or appears to be that of an error. */
function refuse({ reason, detail }: Refused, headers: readonly ChannelHeader[]): Reception {
  const quiet = headers.some(
    ({ silent, error, protocol }) => silent || error !== 0 || protocol === CHANNEL_PROTOCOL.error,
  );
  return { kind: 'refused', refused: { reason, detail }, reply: quiet ? undefined : REPLIES[reason] };
}
