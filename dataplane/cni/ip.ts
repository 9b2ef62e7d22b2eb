// IP addresses are kept as text in one form (RFC 5952 for IPv6), so that `===` compares them.
import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';
import { z } from 'zod';
import { isIpv6 } from '../wire/ia/entries.ts';

export { isIpv6 };

/** Reads an address with or without a prefix length. ipaddr.js alone would take `10.1` and `010.0.0.1`. */
function canonical(text: string): string | undefined {
  const [, ip = '', length] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(text.trim()) ?? [];
  if (!isIP(ip) || Number(length) > (isIpv6(ip) ? 128 : 32)) return undefined;
  return ipaddr.parse(ip).toString() + (length === undefined ? '' : `/${Number(length)}`);
}

function schema(expected: string, accepts: (text: string) => boolean): z.ZodType<string, string> {
  return z.string().transform((text, context) => {
    const address = canonical(text);
    if (address !== undefined && accepts(address)) return address;
    context.addIssue(`${JSON.stringify(text)} is not ${expected}`);
    return z.NEVER;
  });
}

export const ipSchema = schema('an IP address', (text) => !text.includes('/'));
export const cidrSchema = schema('an IP address with a prefix length', (text) => text.includes('/'));
export const ipOrCidrSchema = schema('an IP address', () => true);

export function withoutLength(address: string): string {
  return address.replace(/\/.*/, '');
}

export function prefixLength(cidr: string): number {
  return ipaddr.parseCIDR(cidr)[1];
}

export function contains(subnet: string, ip: string): boolean {
  return isIpv6(subnet) === isIpv6(ip) && ipaddr.parse(ip).match(ipaddr.parseCIDR(subnet));
}

/** The prefix with its host bits cleared. */
export function networkOf(cidr: string): string {
  const family = isIpv6(cidr) ? ipaddr.IPv6 : ipaddr.IPv4;
  return `${family.networkAddressFromCIDR(cidr).toString()}/${prefixLength(cidr)}`;
}
