// The finisher is a veth pair that offloads nothing. A frame sent into one end comes out of the other
// segmented and checksummed, fit for a NIC that knows nothing of TRILL.
import { listOffloads, switchOffOffloads } from '../../linux/ethtool.ts';
import { createVeth, getLink, setLink, suppressLinkLocal } from '../../linux/netlink/links.ts';
import type { RouteSocket } from '../../linux/netlink/socket.ts';
import { restorePairNames } from '../../linux/netlink/veth-names.ts';
import type { Programs } from './programs.ts';

export const FINISHER_ENTRY = 'trill-finish0';
export const FINISHER_EXIT = 'trill-finish1';
const LARGEST_VETH_MTU = 65_535;

function isFinishing(offload: string): boolean {
  return /^tx-(checksum-|.*segmentation$|gso-list$)/.test(offload);
}

/** What is wrong with the pair, if anything. `index` is where the programs send frames. */
export function finisherFault(netlink: RouteSocket, index: number): string | undefined {
  const [entry, exit] = [getLink(netlink, FINISHER_ENTRY), getLink(netlink, FINISHER_EXIT)];
  if (entry?.index !== index || !exit || entry.peer !== exit.index) return 'is gone or renamed';
  if (!entry.up || !exit.up) return 'is down';
  if (Math.min(entry.mtu, exit.mtu) < LARGEST_VETH_MTU) return 'has a lowered MTU';
  const offloading = listOffloads(entry.name).some(({ name, active }) => active && isFinishing(name));
  return offloading ? 'has offloads on' : undefined;
}

/** Makes or repairs the pair, and returns the index of the end that frames go into. */
export function ensureFinisher(netlink: RouteSocket, programs: Programs): number {
  restorePairNames(netlink, FINISHER_ENTRY, FINISHER_EXIT);
  if (!getLink(netlink, FINISHER_ENTRY)) {
    const mtu = LARGEST_VETH_MTU;
    createVeth(netlink, { name: FINISHER_ENTRY, mtu }, { name: FINISHER_EXIT, mtu });
  }
  const entry = getLink(netlink, FINISHER_ENTRY);
  const exit = getLink(netlink, FINISHER_EXIT);
  if (entry?.kind !== 'veth' || entry.peer !== exit?.index || !exit) {
    throw new Error(`${FINISHER_ENTRY} is not a veth paired with ${FINISHER_EXIT}: delete or rename it`);
  }
  const kept = switchOffOffloads(entry.name, isFinishing);
  if (kept.length > 0) throw new Error(`${entry.name} will not give up the offloads ${kept.join(', ')}`);
  programs.attach('finisher', exit.index);
  for (const { index, mtu } of [entry, exit])
    if (mtu < LARGEST_VETH_MTU) setLink(netlink, index, { mtu: LARGEST_VETH_MTU });
  for (const { index } of [entry, exit].filter(({ up }) => !up)) {
    suppressLinkLocal(netlink, index);
    setLink(netlink, index, { up: true, arp: false });
  }
  return entry.index;
}
