import { ipv4Number, ipv6Groups } from '../dataplane/wire/ip-address.ts';

/** A prefix in canonical form, parsed once to be compared with many addresses. */
export class Subnet {
  private readonly ipv6: boolean;
  private readonly first: bigint;
  private readonly size: bigint;

  constructor(readonly text: string) {
    const [network = '', length] = text.split('/');
    this.ipv6 = network.includes(':');
    this.first = numberOf(network);
    this.size = 1n << BigInt((this.ipv6 ? 128 : 32) - Number(length));
  }

  holds(ip: string): boolean {
    if (ip.includes(':') !== this.ipv6) return false;
    const offset = numberOf(ip) - this.first;
    return offset >= 0n && offset < this.size;
  }

  /** Whether it is one of the first two addresses or the last. No other is ever reserved. */
  hasAtEdge(ip: string): boolean {
    const offset = numberOf(ip) - this.first;
    return offset <= 1n || offset === this.size - 1n;
  }

  /** How many addresses stations can have. The smallest subnets reserve none (RFC 3021, RFC 6164). */
  capacity(routed: boolean): bigint {
    const reserved = this.size <= 2n ? 0n : this.ipv6 ? 1n : 2n;
    return this.size - reserved - (routed ? 1n : 0n);
  }
}

function numberOf(ip: string): bigint {
  if (!ip.includes(':')) return BigInt(ipv4Number(ip));
  return ipv6Groups(ip).reduce((sum, group) => (sum << 16n) | BigInt(group), 0n);
}
