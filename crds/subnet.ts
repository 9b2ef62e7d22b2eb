// Which addresses of a subnet a station may have. The loaders, the operator and the CNI verbs all go by this.
import ipaddr from 'ipaddr.js';
import { ipv4Number, ipv6Groups } from '../dataplane/wire/ip-address.ts';

const GATEWAY_OFFSET = 1n;

/** A prefix, parsed once to be compared with many addresses. */
export class Subnet {
  readonly size: bigint;
  private readonly ipv6: boolean;
  private readonly first: bigint;
  /** Offsets. The smallest subnets reserve none (RFC 3021, RFC 6164). */
  private readonly reserved: readonly bigint[];

  constructor(readonly text: string) {
    const [network = '', length] = text.split('/');
    this.ipv6 = network.includes(':');
    this.size = 1n << BigInt((this.ipv6 ? 128 : 32) - Number(length));
    this.first = numberOf(network) & -this.size;
    this.reserved = this.size <= 2n ? [] : this.ipv6 ? [0n] : [0n, this.size - 1n];
  }

  /** The gateway's address, if the label is routed. Running pods depend on its never changing. */
  get gateway(): string {
    return this.at(GATEWAY_OFFSET);
  }

  at(offset: bigint): string {
    const hex = (this.first + offset).toString(16).padStart(this.ipv6 ? 32 : 8, '0');
    return ipaddr.fromByteArray([...Buffer.from(hex, 'hex')]).toString();
  }

  holds(ip: string): boolean {
    if (ip.includes(':') !== this.ipv6) return false;
    const offset = numberOf(ip) - this.first;
    return offset >= 0n && offset < this.size;
  }

  /** Why no station may have this address of the subnet. */
  whyWithheld(ip: string, routed: boolean): string | undefined {
    const offset = numberOf(ip) - this.first;
    if (routed && offset === GATEWAY_OFFSET) return `${ip} is the gateway's address`;
    return this.reserved.includes(offset) ? `${ip} is reserved in subnet ${this.text}` : undefined;
  }

  /** How many addresses stations can have. */
  capacity(routed: boolean): bigint {
    return this.size - BigInt(this.reserved.length) - (routed ? 1n : 0n);
  }
}

function numberOf(ip: string): bigint {
  if (!ip.includes(':')) return BigInt(ipv4Number(ip));
  const groups = ip.includes('.') ? ipaddr.IPv6.parse(ip).parts : ipv6Groups(ip);
  return groups.reduce((sum, group) => (sum << 16n) | BigInt(group), 0n);
}
