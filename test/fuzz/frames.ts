import type { Key } from '../../dataplane/wire/authentication.ts';
import { decodeChannel } from '../../dataplane/wire/channel.ts';
import { decodeExtension, extendedFrame } from '../../dataplane/wire/channel-extension.ts';
import { decodeFrame, ETHERTYPE } from '../../dataplane/wire/ethernet.ts';
import { decodeTrillData } from '../../dataplane/wire/trill-data.ts';
import { hex } from '../wire/hex.ts';
import { geninfo, RFC_COMPLEX, RFC_SIMPLE, tlv } from '../wire/ia-examples.ts';
import { TLV_EXAMPLES } from '../wire/tlv-examples.ts';
import { mutateFields } from './fields.ts';
import { mutateBytes, type Random } from './mutate.ts';
import { sealed } from './seal.ts';

const LSP_TYPES = [10, 18];
const SEQUENCE_OFFSET = 20;

/** RFC 8139 §10.2 to §10.5. */
const FORWARDER_SUB_TLVS = [
  tlv(17, '0001 0064 a5'),
  tlv(18, '0001 0064 0065'),
  tlv(19, '0064 011170 c0'),
  tlv(20, '0064 011170 000a 011171'),
];

export const TLVS = [
  ...FORWARDER_SUB_TLVS.map((subTlv) => hex(geninfo(subTlv))),
  ...TLV_EXAMPLES.map(({ bytes }) => hex(bytes)),
  ...[RFC_SIMPLE, RFC_COMPLEX].map((ia) => hex(geninfo(ia.toString('hex')))),
];

export const FLUSH_TLVS = [
  '0104 000a 0014',
  '0204 0064 a5c3',
  '0306 000001 ffffff',
  '0406 011170 011171',
  '0505 011170 f00f',
  '0600',
  '0706 060000000001',
  '080c 060000000001 0600000000ff',
].map((digits) => hex(digits));

export interface FrameKeys {
  readonly isis: Key;
  readonly esadi: Key;
}

export function mutatePdu(random: Random, seed: Buffer, key?: Key): Buffer {
  const pdu = Buffer.from(seed);
  // An LSP is read only if it is newer than the one held.
  if (LSP_TYPES.includes(pdu[4]!)) pdu.writeUInt32BE(100 + random.below(2 ** 20), SEQUENCE_OFFSET);
  const reworded = random() < 0.5 ? mutateFields(random, sealed(pdu), key) : undefined;
  return reworded ?? sealed(mutateBytes(random, pdu, TLVS), key);
}

/** Mutates one layer of a sound frame, and signs what is around it again. */
export function mutateFrame(random: Random, seed: Buffer, keys?: FrameKeys): Buffer {
  const outer = decodeFrame(seed);
  if (!outer.ok || random() < 0.15) return mutateBytes(random, seed);
  const replace = (payload: Buffer, by: Buffer) => Buffer.concat([seed.subarray(0, -payload.length), by]);
  const { ethertype, payload } = outer.frame;
  if (ethertype === ETHERTYPE.isis) return replace(payload, mutatePdu(random, payload, keys?.isis));

  const data = decodeTrillData(payload);
  if (!data.ok) return mutateBytes(random, seed);
  const { inner } = data;
  if (inner.ethertype === ETHERTYPE.isis)
    return replace(inner.payload, mutatePdu(random, inner.payload, keys?.esadi));
  const message = keys && decodeChannel(inner.payload);
  const extension = message?.ok && decodeExtension(message.payload);
  if (!message?.ok || !extension || !extension.ok)
    return replace(inner.payload, mutateBytes(random, inner.payload, FLUSH_TLVS));
  const envelope = { ...message, ...extension, data: mutateBytes(random, extension.data, FLUSH_TLVS) };
  return replace(inner.payload, extendedFrame(inner, envelope, keys?.isis).payload);
}
