// Signed control frames as a listener on the link has them, in hex.
import { sealed } from '../fuzz/seal.ts';

const WRONG_KEY = { id: 1, secret: Buffer.from('a guess') };
/** What precedes an IS-IS or ESADI PDU, or an RBridge Channel message. The group is its ethertype. */
const HEADERS = /^.{24}(?:22f3.{12}0180c2000042.{12}(?:8100.{4}|893b.{12}))?(22f4|8946)/;
export const FORGED_SEQUENCE = 0x7000_0000;
const LSP_TYPES = [18, 10];

function split(frame: string) {
  const [headers, type] = HEADERS.exec(frame) ?? [];
  return headers ? { headers, type, body: Buffer.from(frame.slice(headers.length), 'hex') } : undefined;
}

export function kindOf(frame: string): string | undefined {
  const { headers, type, body } = split(frame) ?? {};
  if (!headers || !body) return undefined;
  // RFC 7978 §4.3: the message follows the digest, with its own ethertype.
  if (type === '8946')
    return { '0006': 'shutdown', '0009': 'flush' }[/8946(000[69])/.exec(body.toString('hex'))?.[1] ?? ''];
  const pdu = body[4]! & 0x1f;
  if (LSP_TYPES.includes(pdu) && body.readUInt16BE(10) === 0) return 'purge';
  if (headers.length > 28) return 'esadi';
  return { 15: 'hello', 17: 'hello', 18: 'lsp', 24: 'snp', 26: 'snp' }[pdu];
}

/** An LSP also gets a sequence number that would beat the real one. */
export function withWrongKey(frame: string): string {
  const { headers, type, body } = split(frame)!;
  if (type === '8946') {
    const digestAt = 12;
    return headers + body.fill(0x55, digestAt, digestAt + 8).toString('hex');
  }
  if (LSP_TYPES.includes(body[4]! & 0x1f)) body.writeUInt32BE(FORGED_SEQUENCE, 20);
  return headers + sealed(body, WRONG_KEY).toString('hex');
}
