// Netlink framing, as in netlink(7). Integers are in host order, and every supported host is little-endian.

const HEADER_BYTES = 16;
const ATTRIBUTE_HEADER_BYTES = 4;
const NLA_F_NESTED = 0x8000;
const NLA_TYPE_MASK = 0x3fff;

export interface Message {
  type: number;
  flags: number;
  sequence: number;
  body: Buffer;
}

export function aligned(length: number): number {
  return (length + 3) & ~3;
}

export function encodeMessage({ type, flags, sequence, body }: Message): Buffer {
  const bytes = Buffer.alloc(HEADER_BYTES + body.length);
  bytes.writeUInt32LE(bytes.length, 0);
  bytes.writeUInt16LE(type, 4);
  bytes.writeUInt16LE(flags, 6);
  bytes.writeUInt32LE(sequence, 8);
  body.copy(bytes, HEADER_BYTES);
  return bytes;
}

export function decodeMessages(datagram: Buffer): Message[] {
  const messages: Message[] = [];
  for (let at = 0; at + HEADER_BYTES <= datagram.length;) {
    const length = datagram.readUInt32LE(at);
    if (length < HEADER_BYTES || length > datagram.length - at) break;
    messages.push({
      type: datagram.readUInt16LE(at + 4),
      flags: datagram.readUInt16LE(at + 6),
      sequence: datagram.readUInt32LE(at + 8),
      body: datagram.subarray(at + HEADER_BYTES, at + length),
    });
    at += aligned(length);
  }
  return messages;
}

/** A number is a u32 and a string ends in NUL. An undefined value gives no attribute at all. */
export function attribute(type: number, value: Buffer | number | string | undefined): Buffer {
  if (value === undefined) return Buffer.alloc(0);
  const payload =
    typeof value === 'number' ? u32(value) : typeof value === 'string' ? Buffer.from(`${value}\0`) : value;
  const length = ATTRIBUTE_HEADER_BYTES + payload.length;
  const bytes = Buffer.alloc(aligned(length));
  bytes.writeUInt16LE(length, 0);
  bytes.writeUInt16LE(type, 2);
  payload.copy(bytes, ATTRIBUTE_HEADER_BYTES);
  return bytes;
}

export function nested(type: number, ...children: Buffer[]): Buffer {
  return attribute(type | NLA_F_NESTED, Buffer.concat(children));
}

export function u32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(value);
  return bytes;
}

/** A run of received attributes, by type. */
export class Attributes {
  readonly #values = new Map<number, Buffer>();

  constructor(bytes: Buffer = Buffer.alloc(0)) {
    for (let at = 0; at + ATTRIBUTE_HEADER_BYTES <= bytes.length;) {
      const length = bytes.readUInt16LE(at);
      if (length < ATTRIBUTE_HEADER_BYTES) break;
      const type = bytes.readUInt16LE(at + 2) & NLA_TYPE_MASK;
      this.#values.set(type, bytes.subarray(at + ATTRIBUTE_HEADER_BYTES, at + length));
      at += aligned(length);
    }
  }

  bytes(type: number): Buffer | undefined {
    return this.#values.get(type);
  }

  u32(type: number): number | undefined {
    return this.bytes(type)?.readUInt32LE();
  }

  string(type: number): string | undefined {
    return this.bytes(type)?.toString().split('\0', 1)[0];
  }

  nested(type: number): Attributes {
    return new Attributes(this.bytes(type));
  }
}
