// A pod's side of ARP and Neighbor Discovery: its cache, and the frames that it sends and hears.
import type { Lab } from '../../lab/lab.ts';
import { BROADCAST, hex, ip } from '../datapath/frames.ts';
import type { Probe } from '../datapath/probe.ts';
import { advertisement, ALL_NODES, arpPacket, NO_MAC, solicitation } from '../datapath/resolution-frames.ts';

export async function cached(lab: Lab, pod: string, address: string) {
  return JSON.parse(await lab.run(pod, ['ip', '-j', 'neigh', 'show', address]))[0];
}

export async function emptyCaches(lab: Lab, pods = lab.spec.pods.map(({ name }) => name)): Promise<void> {
  await Promise.all(pods.map((pod) => lab.run(pod, ['ip', 'neigh', 'flush', 'all'])));
}

/** The pod will not check a cached address again for an hour, so only an announcement can correct it. */
export async function trustCache(lab: Lab, pod: string): Promise<void> {
  const hour = '3600000';
  for (const table of ['arp_cache', 'ndisc_cache']) {
    const times = ['base_reachable', hour, 'delay_probe', hour];
    await lab.run(pod, ['ip', 'ntable', 'change', 'name', table, 'dev', 'eth0', ...times]);
  }
}

/** An ARP request or a Neighbor Solicitation. From 0.0.0.0 or `::`, it is a probe for a duplicate. */
export function whoHas(target: string, mac: string, from: string): string {
  if (!target.includes(':')) return hex(BROADCAST, mac, arpPacket(1, [mac, from], [NO_MAC, target]));
  const low = ip(target).slice(-6);
  const group = `ff02::1:ff${low.slice(0, 2)}:${low.slice(2)}`;
  return hex('3333ff', low, mac, solicitation(from, group, target, from === '::' ? '' : `0101 ${mac}`));
}

/** A gratuitous ARP, or an unsolicited Neighbor Advertisement with these flags. */
export function announcement(address: string, mac: string, flags = '20'): string {
  return address.includes(':')
    ? hex(ALL_NODES, mac, advertisement(address, 'ff02::1', flags, `0201 ${mac}`))
    : whoHas(address, mac, address);
}

/** The ARP, RARP, solicitations and advertisements that have arrived. */
export function resolutionHeard(probe: Probe): string[] {
  return probe.received().filter((frame) => /^.{24}(0806|8035|86dd.{12}3a.{66}8[78])/.test(frame));
}
