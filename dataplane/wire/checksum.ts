/** RFC 1071. It is zero over bytes that hold their own correct checksum. */
export function internetChecksum(bytes: Buffer): number {
  let sum = 0;
  bytes.forEach((byte, offset) => (sum += offset % 2 === 0 ? byte << 8 : byte));
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >>> 16);
  return ~sum & 0xffff;
}

/** With IPv6's pseudo-header (RFC 8200 §8.1). */
export function ipv6Checksum(source: Buffer, destination: Buffer, protocol: number, message: Buffer): number {
  const rest = Uint8Array.of(message.length >> 8, message.length, 0, protocol);
  return internetChecksum(Buffer.concat([source, destination, rest, message]));
}
