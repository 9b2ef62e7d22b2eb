import { randomBytes, randomInt } from 'node:crypto';
import { Subnet } from '../../../crds/subnet.ts';
import { CniError, ErrorCode } from '../errors.ts';
import { isIpv6 } from '../ip.ts';
import { twinOf } from './locks.ts';

export interface Subnets {
  readonly subnets: readonly string[];
  readonly gateway?: boolean;
}

/** The addresses that a label has to give. All are without prefix lengths. */
export class Pool {
  private readonly subnets: readonly Subnet[];
  private readonly routed: boolean;

  constructor(
    private readonly name: string,
    label: Subnets,
  ) {
    this.subnets = label.subnets.map((text) => new Subnet(text));
    this.routed = label.gateway ?? false;
  }

  has(ip: string): boolean {
    return this.subnets.some((subnet) => subnet.holds(ip) && !subnet.whyWithheld(ip, this.routed));
  }

  /** Adds a free address of each family that the label has and `given` lacks. IPv4 comes first. */
  complete(given: readonly string[], isFree: (ip: string) => boolean): string[] {
    const usable = (ip: string): boolean => this.has(ip) && isFree(ip);
    const [four, six] = [ofFamily(given, false), ofFamily(given, true)];
    const subnets4 = this.subnets.filter(({ text }) => !isIpv6(text));
    const subnets6 = this.subnets.filter(({ text }) => isIpv6(text));
    if (four.length === 0 && subnets4.length > 0) four.push(this.pick(subnets4, usable));
    if (six.length === 0 && subnets6.length > 0) {
      const twins = four.flatMap((ip) => subnets6.flatMap(({ text }) => twinOf(ip, text) ?? []));
      six.push(twins.find(usable) ?? this.pick(subnets6, usable));
    }
    return [...four, ...six];
  }

  /** From a random start, so that nodes seldom collide. It takes no more steps than there are used addresses. */
  private pick(subnets: Subnet[], usable: (ip: string) => boolean): string {
    const first = randomInt(subnets.length);
    for (const subnet of [...subnets.slice(first), ...subnets.slice(0, first)]) {
      const { size } = subnet;
      const start = BigInt(`0x${randomBytes(16).toString('hex')}`);
      for (let step = 0n; step < size; step++) {
        const ip = subnet.at((start + step) % size);
        if (usable(ip)) return ip;
      }
    }
    const count = subnets.reduce((sum, subnet) => sum + subnet.capacity(this.routed), 0n);
    const listed = subnets.map(({ text }) => text).join(', ');
    const what = subnets.length > 1 ? `subnets ${listed} are` : `subnet ${listed} is`;
    throw new CniError(ErrorCode.inUse, `label "${this.name}": ${what} full (${count} of ${count} used)`);
  }
}

function ofFamily(addresses: readonly string[], ipv6: boolean): string[] {
  return addresses.filter((address) => isIpv6(address) === ipv6);
}
