// RBridge Channel errors (RFC 7178 §3.2, RFC 7978 §5).

import { CHANNEL_PROTOCOL, type ChannelMessage } from './channel.ts';

export interface ChannelError {
  readonly error: number;
  /** Only an extended header has room for it. */
  readonly subError?: number;
}

export const CHANNEL_ERRORS = {
  tooShort: { error: 1, meaning: 'frame too short' },
  ethertype: { error: 2, meaning: 'unrecognized ethertype' },
  version: { error: 3, meaning: 'unimplemented header version' },
  native: { error: 4, meaning: 'wrong value of the NA flag' },
  protocol: { error: 5, meaning: 'reserved or unimplemented protocol' },
  reservedBits: { error: 6, subError: 1, meaning: 'non-zero RESV4' },
  securityType: { error: 6, subError: 2, meaning: 'unsupported security type' },
  payloadType: { error: 6, subError: 3, meaning: 'unsupported payload type' },
  keyId: { error: 6, subError: 4, meaning: 'unknown key ID' },
  payloadEthertype: { error: 6, subError: 5, meaning: 'unsupported ethertype in the payload' },
  algorithm: { error: 6, subError: 6, meaning: 'unsupported authentication algorithm' },
  straySubError: { error: 6, subError: 7, meaning: 'SubERR without ERR' },
  field: { error: 6, meaning: 'unknown or unsupported field value' },
  authentication: { error: 7, meaning: 'authentication failure' },
  nested: { error: 8, meaning: 'error in the nested message' },
} as const satisfies Record<string, ChannelError & { meaning: string }>;

const QUOTED_BYTES = 256;

export function describeChannelError({ error, subError }: ChannelError): string {
  const known = Object.values(CHANNEL_ERRORS).find(
    (each) => each.error === error && (!('subError' in each) || each.subError === subError),
  );
  return known?.meaning ?? `unassigned error ${error}`;
}

/** The report of an error in `packet`, which starts at its TRILL header. */
export function errorMessage(error: number, packet: Buffer): ChannelMessage {
  const payload = packet.subarray(0, QUOTED_BYTES);
  return { protocol: CHANNEL_PROTOCOL.error, silent: true, multiHop: true, native: false, error, payload };
}
