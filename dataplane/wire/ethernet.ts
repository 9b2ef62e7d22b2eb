import type { Mac } from './ids.ts';
import { rejected } from './pdu-header.ts';
import type { Rejected } from './pdu.ts';
import { isSet, Reader } from './reader.ts';
import { flag, within, Writer } from './writer.ts';

// RFC 6325 §7.2. It calls the third All-ESADI-RBridges, and RFC 7178 adds this name.
export const ALL_RBRIDGES = '01:80:c2:00:00:40' as Mac;
export const ALL_ISIS_RBRIDGES = '01:80:c2:00:00:41' as Mac;
export const ALL_EGRESS_RBRIDGES = '01:80:c2:00:00:42' as Mac;

export const ETHERTYPE = {
  ipv4: 0x0800,
  arp: 0x0806,
  trill: 0x22f3,
  isis: 0x22f4,
  vlan: 0x8100,
  ipv6: 0x86dd,
  fgl: 0x893b,
  channel: 0x8946,
} as const;

export const ETHERNET_HEADER_SIZE = 14;
const TAG_SIZE = 4;

export interface VlanTag {
  /** Zero in a tag that only gives a priority. */
  readonly vlan: number;
  readonly priority: number;
  readonly dropEligible?: boolean;
}

export interface EthernetFrame {
  readonly destination: Mac;
  readonly source: Mac;
  readonly tag?: VlanTag;
  /** Up to 1500, it is the length of an 802.3 frame. */
  readonly ethertype: number;
  readonly payload: Buffer;
}

export type FrameResult = { readonly ok: true; readonly frame: EthernetFrame } | Rejected<'frame-truncated'>;

const DROP_ELIGIBLE = 0x1000;

/** The two bytes after a tag's ethertype. Each half of an FGL has the same form (RFC 7172 §2.3). */
export function readTag(reader: Reader): VlanTag {
  const field = reader.uint(2);
  return {
    vlan: field & 0xfff,
    priority: field >> 13,
    ...(isSet(field, DROP_ELIGIBLE) && { dropEligible: true }),
  };
}

export function writeTag(writer: Writer, ethertype: number, tag: VlanTag): void {
  const flags = (within(tag.priority, 0, 7, 'a priority') << 13) | flag(tag.dropEligible, DROP_ELIGIBLE);
  writer.uint(2, ethertype, 'an ethertype').uint12(tag.vlan, 'a VLAN ID', flags);
}

/** The payload is a view of `bytes`, and includes any padding. */
export function decodeFrame(bytes: Uint8Array): FrameResult {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const tagged = buffer.length >= ETHERNET_HEADER_SIZE && buffer.readUInt16BE(12) === ETHERTYPE.vlan;
  if (buffer.length < ETHERNET_HEADER_SIZE + (tagged ? TAG_SIZE : 0)) {
    return rejected('frame-truncated', `it ends at offset ${buffer.length}, in the Ethernet header`);
  }
  const reader = new Reader(buffer);
  const destination = reader.mac();
  const source = reader.mac();
  if (tagged) reader.skip(2);
  const tag = tagged ? readTag(reader) : undefined;
  const frame = { destination, source, ethertype: reader.uint(2), payload: reader.bytes() };
  return { ok: true, frame: tag ? { ...frame, tag } : frame };
}

/** Padding to the shortest frame is left to the device. */
export function encodeFrame(frame: EthernetFrame): Buffer {
  const writer = new Writer().id(6, frame.destination).id(6, frame.source);
  if (frame.tag) writeTag(writer, ETHERTYPE.vlan, frame.tag);
  return writer.uint(2, frame.ethertype, 'an ethertype').bytes(frame.payload).finish();
}
