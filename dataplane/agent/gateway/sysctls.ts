import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { isPortName } from '../../cni/naming.ts';
import { hasErrorCode } from '../../linux/libc.ts';
import { replaceFile } from '../../linux/replace-file.ts';
import { isGatewayLink } from './plan.ts';
import { readStored } from './stored.ts';

/** Always readable, and always of the reader's own network namespace. */
const NET_SYSCTLS = '/proc/sys/net';
const BOOT_ID = '/proc/sys/kernel/random/boot_id';
const SWITCHES = { ipv4: 'ipv4/ip_forward', ipv6: 'ipv6/conf/all/forwarding' };

export type IpFamily = keyof typeof SWITCHES;

const setting = z.string().regex(/^ipv[46]\/(?:ip_forward|conf\/(?!\.\.\/)[^/]+\/\w+)$/);
/** `before` is in the order in which to restore it. A reboot resets the sysctls, and voids the record. */
const record = z.object({
  version: z.literal(1),
  boot: z.string(),
  before: z.array(z.tuple([setting, z.string()])),
});

/** Switches the host's forwarding on, and remembers what that changed. */
export class ForwardingSysctls {
  readonly #path: string;
  readonly #writable: string;

  constructor(stateDir: string, sysctlDir = NET_SYSCTLS) {
    this.#path = join(stateDir, 'sysctls.json');
    this.#writable = sysctlDir;
  }

  enable(family: IpFamily): void {
    const main = SWITCHES[family];
    if (read(main) === undefined) throw new Error('the kernel has no IPv6: enable it, or remove the subnet');
    if (read(main) !== '0') return;
    const devices = readdirSync(join(NET_SYSCTLS, family, 'conf'))
      .filter((name) => name !== 'all' && !isPortName(name) && !isGatewayLink(name))
      .map((name) => `${family}/conf/${name}`);
    // A router ignores advertisements and forgets their routes, which could cut the node off.
    const listeners = devices
      .filter((device) => family === 'ipv6' && !/\/(?:default|lo)$/.test(device))
      .filter((device) => read(`${device}/accept_ra`) === '1' && read(`${device}/forwarding`) === '0')
      .map((device) => `${device}/accept_ra`);
    // The main switch overwrites these, in both directions.
    const overwritten = [
      ...devices.map((device) => `${device}/forwarding`).filter((name) => read(name) !== '0'),
      ...(family === 'ipv4' ? ['ipv4/conf/all/accept_redirects'] : []),
    ];
    this.#remember([main, ...overwritten, ...listeners]);
    for (const name of listeners) this.#write(name, '2');
    this.#write(main, '1');
  }

  restore(): void {
    for (const [name, value] of this.#remembered()) {
      if (![undefined, value].includes(read(name))) this.#write(name, value);
    }
    rmSync(this.#path, { force: true });
  }

  #remembered(): [string, string][] {
    const stored = readStored(this.#path, record);
    return stored?.boot === bootId() ? stored.before : [];
  }

  #remember(names: readonly string[]): void {
    const before = new Map(this.#remembered());
    for (const name of names) {
      const value = before.get(name) ?? read(name);
      if (value !== undefined) before.set(name, value);
    }
    const content = JSON.stringify({ version: 1, boot: bootId(), before: [...before] });
    replaceFile(this.#path, content, { durable: false });
  }

  #write(name: string, value: string): void {
    try {
      writeFileSync(join(this.#writable, name), value, { flag: 'r+' });
    } catch (error) {
      // Its device has gone.
      if (!existsSync(join(NET_SYSCTLS, name))) return;
      const what = `cannot set net.${name.replaceAll('/', '.')} to ${value} in ${this.#writable}`;
      const advice = `set it on the host, or give --net-sysctls a writable mount of ${NET_SYSCTLS}`;
      throw new Error(`${what} (${(error as NodeJS.ErrnoException).code}): ${advice}`, { cause: error });
    }
  }
}

function read(name: string): string | undefined {
  try {
    return readFileSync(join(NET_SYSCTLS, name), 'utf8').trim();
  } catch (error) {
    if (hasErrorCode(error, 'ENOENT')) return undefined;
    throw error;
  }
}

function bootId(): string {
  return readFileSync(BOOT_ID, 'utf8').trim();
}
