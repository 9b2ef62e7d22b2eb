// The pcap and pcapng file formats.

export interface Packet {
  /** Seconds since 1970. A pcapng Simple Packet Block has none. */
  readonly time: number | undefined;
  readonly bytes: Buffer;
  /** On the wire. The capture may have kept less. */
  readonly length: number;
}

const PCAP_TICKS_PER_SECOND = new Map([
  [0xa1b2c3d4, 1e6],
  [0xa1b23c4d, 1e9],
]);
const BLOCK = { section: 0x0a0d0d0a, interface: 1, simplePacket: 3, enhancedPacket: 6 };
const BYTE_ORDER_MAGIC = 0x1a2b3c4d;
const OPTION_TIME_RESOLUTION = 9;
const LINK_TYPE_ETHERNET = 1;

/** Part of a file, in the byte order of the machine that wrote it. */
class Region {
  constructor(
    private readonly file: Buffer,
    private readonly little: boolean,
    private readonly start = 0,
    readonly length = file.length,
  ) {}

  part(offset: number, length: number): Region {
    if (offset + length > this.length) {
      throw new Error(
        `the capture is cut short or corrupt: ${length} bytes do not fit at offset ${this.start + offset}`,
      );
    }
    return new Region(this.file, this.little, this.start + offset, length);
  }

  bytes(offset: number, length: number): Buffer {
    const { start } = this.part(offset, length);
    return this.file.subarray(start, start + length);
  }

  uint(offset: number, size: number): number {
    const bytes = this.bytes(offset, size);
    return this.little ? bytes.readUIntLE(0, size) : bytes.readUIntBE(0, size);
  }
}

/** Throws at once on a file that is no capture, and on reaching the damage in one that is damaged. */
export function readCapture(file: Buffer, name: string): Iterable<Packet> {
  for (const little of file.length >= 4 ? [true, false] : []) {
    const region = new Region(file, little);
    const magic = region.uint(0, 4);
    const ticksPerSecond = PCAP_TICKS_PER_SECOND.get(magic);
    if (ticksPerSecond) return pcapPackets(region, ticksPerSecond);
    if (magic === BLOCK.section) return pcapngPackets(file);
  }
  throw new Error(`${name} is neither a pcap nor a pcapng file`);
}

function requireEthernet(linkType: number): void {
  if (linkType !== LINK_TYPE_ETHERNET) {
    throw new Error(
      `the link type is ${linkType}, not Ethernet: capture on one Ethernet interface, not on "any"`,
    );
  }
}

function* pcapPackets(file: Region, ticksPerSecond: number): Generator<Packet> {
  // The upper half of the field describes the frame check sequence.
  requireEthernet(file.uint(20, 4) & 0xffff);
  for (let offset = 24; offset < file.length;) {
    const record = file.part(offset, 16);
    const bytes = file.bytes(offset + 16, record.uint(8, 4));
    yield { time: record.uint(0, 4) + record.uint(4, 4) / ticksPerSecond, bytes, length: record.uint(12, 4) };
    offset += 16 + bytes.length;
  }
}

interface CaptureInterface {
  readonly linkType: number;
  readonly snapLength: number;
  readonly ticksPerSecond: number;
}

function* pcapngPackets(bytes: Buffer): Generator<Packet> {
  let file = new Region(bytes, true);
  let interfaces: CaptureInterface[] = [];
  for (let offset = 0; offset < file.length;) {
    const type = file.uint(offset, 4);
    if (type === BLOCK.section) {
      file = new Region(bytes, file.bytes(offset + 8, 4).readUInt32LE() === BYTE_ORDER_MAGIC);
      interfaces = [];
    }
    const size = file.uint(offset + 4, 4);
    if (size < 12 || size % 4 !== 0)
      throw new Error(`the capture's block at offset ${offset} claims ${size} bytes`);
    const body = file.part(offset, size).part(8, size - 12);

    if (type === BLOCK.interface) interfaces.push(readInterface(body));
    if (type === BLOCK.enhancedPacket || type === BLOCK.simplePacket) {
      const source = interfaces[type === BLOCK.enhancedPacket ? body.uint(0, 4) : 0];
      if (!source)
        throw new Error(`the capture's packet at offset ${offset} is from an undeclared interface`);
      requireEthernet(source.linkType);
      yield type === BLOCK.enhancedPacket ? enhancedPacket(body, source) : simplePacket(body, source);
    }
    offset += size;
  }
}

function readInterface(body: Region): CaptureInterface {
  let ticksPerSecond = 1e6;
  for (let offset = 8; offset < body.length; offset += 4 + Math.ceil(body.uint(offset + 2, 2) / 4) * 4) {
    if (body.uint(offset, 2) !== OPTION_TIME_RESOLUTION) continue;
    const resolution = body.uint(offset + 4, 1);
    ticksPerSecond = (resolution & 0x80 ? 2 : 10) ** (resolution & 0x7f);
  }
  return { linkType: body.uint(0, 2), snapLength: body.uint(4, 4), ticksPerSecond };
}

function enhancedPacket(body: Region, { ticksPerSecond }: CaptureInterface): Packet {
  const time = (body.uint(4, 4) * 2 ** 32 + body.uint(8, 4)) / ticksPerSecond;
  return { time, bytes: body.bytes(20, body.uint(12, 4)), length: body.uint(16, 4) };
}

function simplePacket(body: Region, { snapLength }: CaptureInterface): Packet {
  const length = body.uint(0, 4);
  return { time: undefined, bytes: body.bytes(4, Math.min(length, snapLength || length)), length };
}
