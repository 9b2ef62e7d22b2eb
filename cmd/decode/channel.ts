import { describeChannelError } from '../../dataplane/wire/channel-error.ts';
import {
  decodeExtension,
  nestedBytes,
  PAYLOAD_TYPE,
  SECURITY_TYPE,
} from '../../dataplane/wire/channel-extension.ts';
import type { Extension } from '../../dataplane/wire/channel-extension.ts';
import { CHANNEL_PROTOCOL, decodeChannel, type ChannelMessage } from '../../dataplane/wire/channel.ts';
import { reportBfd } from './bfd.ts';
import { reportFlush } from './flush.ts';
import { reportPortShutdown } from './forwarder.ts';
import { excerpt, hex, listed } from './phrases.ts';
import { reportRejection, type Field, type Report } from './report.ts';

/** From the byte after the RBridge-Channel ethertype. */
export function reportChannel(bytes: Buffer, nested = false): Report {
  const message = decodeChannel(bytes);
  if (!message.ok) return reportRejection('RBridge Channel message', message);
  const { protocol, silent, multiHop, native, error } = message;
  const content =
    protocol === CHANNEL_PROTOCOL.extension && !nested ? reportExtension(message) : reportContent(message);
  const flags = listed(
    `protocol ${hex(protocol, 3)}`,
    multiHop ? 'multi-hop' : 'one hop',
    silent && 'silent',
    native && 'native',
  );
  return {
    ...content,
    fields: [[nested ? 'nested' : 'channel', flags], ...content.fields],
    json: { [nested ? 'nested' : 'channel']: { protocol, silent, multiHop, native, error }, ...content.json },
  };
}

function reportContent({ protocol, error, payload }: ChannelMessage): Report {
  if (error !== 0) return reportBytes(`RBridge Channel error: ${describeChannelError({ error })}`, payload);
  if (protocol === CHANNEL_PROTOCOL.bfdControl) return reportBfd(payload);
  if (protocol === CHANNEL_PROTOCOL.bfdEcho) return reportBytes('BFD Echo', payload);
  if (protocol === CHANNEL_PROTOCOL.portShutdown) return reportPortShutdown(payload);
  return protocol === CHANNEL_PROTOCOL.addressFlush
    ? reportFlush(payload)
    : reportBytes('RBridge Channel message', payload);
}

function reportBytes(heading: string, payload: Buffer): Report {
  return { heading, fields: [['payload', excerpt(payload)]], json: { payload }, problems: [] };
}

function reportExtension({ error, payload }: ChannelMessage): Report {
  const extension = decodeExtension(payload);
  if (!extension.ok) return reportRejection('RBridge Channel message', extension);
  const { subError, securityType, payloadType, signature } = extension;
  const content = reportTunneled(error, extension);
  const unsigned = securityType === SECURITY_TYPE.none ? 'none' : `type ${securityType}`;
  const security: Field = [
    'security',
    signature ? `key ${signature.keyId}, ${excerpt(signature.digest)}` : unsigned,
  ];
  return {
    ...content,
    fields: [security, ...content.fields],
    json: { extension: { subError, securityType, payloadType, ...signature }, ...content.json },
  };
}

function reportTunneled(error: number, extension: Extension): Report {
  const { subError, securityType, signature, payloadType, data } = extension;
  const inClear = securityType === SECURITY_TYPE.none || signature !== undefined;
  const nested = inClear && nestedBytes(extension);
  if (nested) return reportChannel(nested, true);
  if (error !== 0)
    return reportBytes(`RBridge Channel error: ${describeChannelError({ error, subError })}`, data);
  const kind = payloadType === PAYLOAD_TYPE.null ? 'null payload' : `payload type ${payloadType}`;
  return reportBytes(`RBridge Channel message, ${kind}`, data);
}
