// Frames in hex, laid out from the RFCs' figures and without the product's codecs.
import ipaddr from 'ipaddr.js';

export const BROADCAST = 'ff:ff:ff:ff:ff:ff';
export const ALL_RBRIDGES = '01:80:c2:00:00:40';
export const ALL_ISIS_RBRIDGES = '01:80:c2:00:00:41';
/** An ethertype for experiments, and a few bytes. */
export const OPAQUE = '88b5 c0ffee';

export function hex(...parts: string[]): string {
  return parts.join('').replace(/[\s:]/g, '');
}

export function u16(value: number): string {
  return value.toString(16).padStart(4, '0');
}

export function filler(bytes: number): string {
  return Buffer.from(Array.from({ length: bytes }, (_, at) => at % 251)).toString('hex');
}

export function ip(address: string): string {
  return Buffer.from(ipaddr.parse(address).toByteArray()).toString('hex');
}

const lengthOf = (body: string): number => hex(body).length / 2;

/** Like those below, it begins at the ethertype. Checksums are left zero, since no bridge reads them. */
export function ipv4(from: string, to: string, protocol: string, body: string, fragment = '0000'): string {
  return hex(
    '0800 4500',
    u16(20 + lengthOf(body)),
    '0001',
    fragment,
    '40',
    protocol,
    '0000',
    ip(from),
    ip(to),
    body,
  );
}

export function ipv6(from: string, to: string, next: string, body: string): string {
  return hex('86dd 60000000', u16(lengthOf(body)), next, 'ff', ip(from), ip(to), body);
}

export function udp(from: number, to: number, body = ''): string {
  return hex(u16(from), u16(to), u16(8 + lengthOf(body)), '0000', body);
}

export function arp(senderMac: string, senderIp: string): string {
  return hex('0806 0001 0800 06 04 0001', senderMac, ip(senderIp), '000000000000', ip('10.0.0.99'));
}
