// ARP (RFC 826), RARP (RFC 903) and Neighbor Discovery (RFC 4861 §4) in hex, from the ethertype on.
import { hex, ip, ipv6, u16 } from './frames.ts';

export const NO_MAC = '00:00:00:00:00:00';
export const ALL_NODES = '33:33:00:00:00:01';
export const NONCE = '0e01 010203040506';

type Party = [mac: string, ip: string];

export function arpPacket(operation: 1 | 2 | 3 | 4, sender: Party, target: Party): string {
  const type = operation > 2 ? '8035' : '0806';
  return hex(type, '0001 0800 06 04', u16(operation), sender[0], ip(sender[1]), target[0], ip(target[1]));
}

/** `body` follows the checksum, which is that of RFC 4443 §2.3. */
export function icmpv6(from: string, to: string, typeAndCode: string, ...body: string[]): string {
  const length = 4 + hex(...body).length / 2;
  const words = hex(ip(from), ip(to), u16(length), '003a', typeAndCode, ...body).match(/.{4}/g) ?? [];
  const sum = words.reduce((total, word) => total + parseInt(word, 16), 0);
  return ipv6(from, to, '3a', hex(typeAndCode, u16(0xffff - (sum % 0xffff || 0xffff)), ...body));
}

export function solicitation(from: string, to: string, target: string, ...options: string[]): string {
  return icmpv6(from, to, '8700', '00000000', ip(target), ...options);
}

/** `flags` is the byte that begins with Router, Solicited and Override. */
export function advertisement(from: string, to: string, flags: string, ...options: string[]): string {
  return icmpv6(from, to, '8800', flags, '000000', ip(from), ...options);
}

export function routerAdvertisement(from: string): string {
  return icmpv6(from, 'ff02::1', '8600', '40 00 0708 00000000 00000000');
}
