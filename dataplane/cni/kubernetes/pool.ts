import { randomBytes, randomInt } from 'node:crypto';
import ipaddr from 'ipaddr.js';
import { gatewayAddress } from '../../../crds/gateway.ts';
import { CniError, ErrorCode } from '../errors.ts';
import { contains, isIpv6, isReservedIn, prefixLength } from '../ip.ts';
import { twinOf } from './locks.ts';

export interface Subnets {
  readonly subnets: readonly string[];
  readonly gateway?: boolean;
}

/** The addresses that a label has to give. All are without prefix lengths. */
export class Pool {
  constructor(
    private readonly name: string,
    private readonly label: Subnets,
  ) {}

  has(ip: string): boolean {
    const subnet = this.label.subnets.find((candidate) => contains(candidate, ip));
    if (subnet === undefined || isReservedIn(subnet, ip)) return false;
    return !this.label.gateway || ip !== gatewayAddress(subnet);
  }

  /** Adds a free address of each family that the label has and `given` lacks. IPv4 comes first. */
  complete(given: readonly string[], isFree: (ip: string) => boolean): string[] {
    const usable = (ip: string): boolean => this.has(ip) && isFree(ip);
    const [four, six] = [ofFamily(given, false), ofFamily(given, true)];
    const [subnets4, subnets6] = [ofFamily(this.label.subnets, false), ofFamily(this.label.subnets, true)];
    if (four.length === 0 && subnets4.length > 0) four.push(this.pick(subnets4, usable));
    if (six.length === 0 && subnets6.length > 0) {
      const twins = four.flatMap((ip) => subnets6.flatMap((subnet) => twinOf(ip, subnet) ?? []));
      six.push(twins.find(usable) ?? this.pick(subnets6, usable));
    }
    return [...four, ...six];
  }

  /** From a random start, so that nodes seldom collide. It takes no more steps than there are used addresses. */
  private pick(subnets: string[], usable: (ip: string) => boolean): string {
    const first = randomInt(subnets.length);
    for (const subnet of [...subnets.slice(first), ...subnets.slice(0, first)]) {
      const size = sizeOf(subnet);
      const start = BigInt(`0x${randomBytes(16).toString('hex')}`);
      for (let step = 0n; step < size; step++) {
        const ip = addressAt(subnet, (start + step) % size);
        if (usable(ip)) return ip;
      }
    }
    const count = subnets.reduce((sum, subnet) => sum + this.capacityOf(subnet), 0n);
    const what = subnets.length > 1 ? `subnets ${subnets.join(', ')} are` : `subnet ${subnets.join()} is`;
    throw new CniError(ErrorCode.inUse, `label "${this.name}": ${what} full (${count} of ${count} used)`);
  }

  private capacityOf(subnet: string): bigint {
    const size = sizeOf(subnet);
    const special = new Set([0n, 1n % size, size - 1n].map((offset) => addressAt(subnet, offset)));
    return size - BigInt([...special].filter((ip) => !this.has(ip)).length);
  }
}

function ofFamily(addresses: readonly string[], ipv6: boolean): string[] {
  return addresses.filter((address) => isIpv6(address) === ipv6);
}

function sizeOf(subnet: string): bigint {
  return 1n << BigInt((isIpv6(subnet) ? 128 : 32) - prefixLength(subnet));
}

function addressAt(subnet: string, offset: bigint): string {
  const network = Buffer.from(ipaddr.parseCIDR(subnet)[0].toByteArray()).toString('hex');
  const address = (BigInt(`0x${network}`) + offset).toString(16).padStart(network.length, '0');
  return ipaddr.fromByteArray([...Buffer.from(address, 'hex')]).toString();
}
