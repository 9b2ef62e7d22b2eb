import { Subnet } from '../../crds/subnet.ts';
import { setTimeout as pause } from 'node:timers/promises';
import type { Mac } from '../wire/ids.ts';
import { CniError, ErrorCode } from './errors.ts';
import { contains, isIpv6, prefixLength, withoutLength } from './ip.ts';
import { describe } from './naming.ts';
import type { Ports } from './ports.ts';
import { Sandbox } from './sandbox.ts';

/** How long the kernel is given to finish destroying a namespace that has lost its path. */
const DYING_NAMESPACE_MS = 2000;

export interface Claim {
  label: string;
  mac: Mac;
  ips: string[];
}

/** Checks addresses against the label. One without a prefix length gets its subnet's. */
export function placeInSubnets(label: string, subnets: readonly string[], addresses: string[]): string[] {
  const refuse = (reason: string): CniError =>
    new CniError(ErrorCode.invalidConfig, `label "${label}": ${reason}`);
  if (addresses.length === 0 && subnets.length > 0) {
    throw refuse(
      'a pod needs an address: add "ipam" to the network configuration, or pass runtimeConfig.ips',
    );
  }
  const seen = new Set<string>();
  return addresses.map((address) => {
    const ip = withoutLength(address);
    const subnet = subnets.find((candidate) => contains(candidate, ip));
    if (subnet === undefined)
      throw refuse(`${ip} is outside its subnets (${subnets.join(', ') || 'it has none'})`);
    const withheld = new Subnet(subnet).whyWithheld(ip, false);
    if (withheld) throw refuse(`${withheld}: choose another`);
    if (seen.has(ip)) throw refuse(`${ip} is asked for twice`);
    seen.add(ip);
    return ip === address ? `${ip}/${prefixLength(subnet)}` : address;
  });
}

/** IPv4 counts as first, so that the order in which a runtime lists the families changes no MAC. */
export function firstAddress(ips: string[]): string | undefined {
  const first = ips.find((ip) => !isIpv6(ip)) ?? ips[0];
  return first && withoutLength(first);
}

/** Takes a MAC and addresses for a port, from a dead pod if need be. Throws if a live one has any of them. */
export async function claim(ports: Ports, port: string, wanted: Claim): Promise<void> {
  ports.claims.delete(port);
  for (let clash = findClash(ports, wanted); clash; clash = findClash(ports, wanted)) {
    const { holder, address } = clash;
    // This cannot deadlock: a port waits here only while it holds no address.
    await ports.lock.run(holder, async () => {
      const record = ports.records.get(holder);
      if (!record?.link || findClash(ports, wanted)?.holder !== holder) return;
      if (await isAbandoned(ports, holder)) return ports.remove(holder);
      const message = `label "${wanted.label}": ${address} is in use on this node by ${describe(record)}`;
      throw new CniError(ErrorCode.inUse, message);
    });
  }
  ports.claims.set(port, wanted);
}

/** Whether a port's pod is gone, allowing for a namespace that is being destroyed just now. */
export async function isAbandoned(ports: Ports, port: string): Promise<boolean> {
  const record = ports.records.get(port);
  const sandbox = record && Sandbox.reopen(record);
  sandbox?.close();
  const deadline = performance.now() + (record && !sandbox ? DYING_NAMESPACE_MS : 0);
  while (ports.live(port)) {
    if (performance.now() >= deadline) return false;
    await pause(10);
  }
  return true;
}

export function usedOnNode(ports: Ports, label: string): Set<string> {
  const held = ports.records.entries().map(([port]) => ports.heldBy(port));
  return new Set(held.flatMap((one) => (one?.label === label ? one.ips.map(withoutLength) : [])));
}

function findClash(ports: Ports, wanted: Claim): { holder: string; address: string } | undefined {
  const addresses = new Set([...wanted.ips.map(withoutLength), wanted.mac]);
  for (const [holder, { label, link }] of ports.records.entries()) {
    const held = link ?? ports.claims.get(holder);
    if (label !== wanted.label || !held) continue;
    const address = [...held.ips.map(withoutLength), held.mac].find((taken) => addresses.has(taken));
    if (address !== undefined) return { holder, address };
  }
  return undefined;
}
