// The RBridge Channel header, from the byte after its ethertype (RFC 7178 §2.1.1).

import type { Nickname } from './ids.ts';
import { rejected } from './pdu-header.ts';
import type { Rejected } from './pdu.ts';
import { isSet } from './reader.ts';
import { flag, within, Writer } from './writer.ts';

/** The egress nickname that any neighbour takes for its own (RFC 7178 §2.2). */
export const ANY_RBRIDGE = 0xffc0 as Nickname;

export const CHANNEL_PROTOCOL = {
  error: 0x001,
  bfdControl: 0x002,
  bfdEcho: 0x003,
  extension: 0x004,
  portShutdown: 0x006,
  addressFlush: 0x009,
} as const;
export const CHANNEL_HEADER_SIZE = 4;

export interface ChannelHeader {
  readonly protocol: number;
  /** SL: the sender wants no error in reply. */
  readonly silent: boolean;
  readonly multiHop: boolean;
  readonly native: boolean;
  /** ERR, or zero. */
  readonly error: number;
}

export interface ChannelMessage extends ChannelHeader {
  /** No field gives its length, so a short one may end in the link's padding. */
  readonly payload: Buffer;
}

export type ChannelRejection = 'channel-truncated' | 'channel-bad-version';
export type ChannelResult = ({ readonly ok: true } & ChannelMessage) | Rejected<ChannelRejection>;

const SILENT = 0x8000;
const MULTI_HOP = 0x4000;
const NATIVE = 0x2000;

/** The payload is a view of `bytes`. It never throws. */
export function decodeChannel(bytes: Buffer): ChannelResult {
  const version = (bytes[0] ?? 0) >> 4;
  if (version !== 0)
    return rejected('channel-bad-version', `the Channel header version is ${version}, not 0`);
  if (bytes.length < CHANNEL_HEADER_SIZE)
    return rejected('channel-truncated', `the Channel header has ${bytes.length} of its 4 bytes`);
  return { ok: true, ...apparentHeader(bytes), payload: bytes.subarray(CHANNEL_HEADER_SIZE) };
}

/** What a header seems to say, even one that is cut short or of another version. */
export function apparentHeader(bytes: Buffer): ChannelHeader {
  const header = Buffer.alloc(CHANNEL_HEADER_SIZE);
  bytes.copy(header);
  const flags = header.readUInt16BE(2);
  return {
    protocol: header.readUInt16BE(0) & 0xfff,
    silent: isSet(flags, SILENT),
    multiHop: isSet(flags, MULTI_HOP),
    native: isSet(flags, NATIVE),
    error: flags & 0xf,
  };
}

export function encodeChannel({
  protocol,
  silent,
  multiHop,
  native,
  error,
  payload,
}: ChannelMessage): Buffer {
  const flags = flag(silent, SILENT) | flag(multiHop, MULTI_HOP) | flag(native, NATIVE);
  return new Writer()
    .uint12(protocol, 'a channel protocol')
    .uint(2, flags | within(error, 0, 15, 'an error code'), 'flags')
    .bytes(payload)
    .finish();
}
