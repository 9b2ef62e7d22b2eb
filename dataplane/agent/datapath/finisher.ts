// The finisher is a veth pair that offloads nothing. A frame sent into one end comes out of the other
// segmented and checksummed, fit for a NIC that knows nothing of TRILL.
import { switchOffOffloads } from '../../linux/ethtool.ts';
import { createVeth, getLink, setLink, suppressLinkLocal } from '../../linux/netlink/links.ts';
import type { RouteSocket } from '../../linux/netlink/socket.ts';
import type { Programs } from './programs.ts';

export const FINISHER_ENTRY = 'trill-finish0';
export const FINISHER_EXIT = 'trill-finish1';
const LARGEST_VETH_MTU = 65_535;

/** Makes or repairs the pair, and returns the index of the end that frames go into. */
export function ensureFinisher(netlink: RouteSocket, programs: Programs): number {
  if (!getLink(netlink, FINISHER_ENTRY)) {
    const mtu = LARGEST_VETH_MTU;
    createVeth(netlink, { name: FINISHER_ENTRY, mtu }, { name: FINISHER_EXIT, mtu });
  }
  const entry = getLink(netlink, FINISHER_ENTRY);
  const exit = getLink(netlink, FINISHER_EXIT);
  if (entry?.kind !== 'veth' || entry.peer !== exit?.index || !exit) {
    throw new Error(`${FINISHER_ENTRY} is not a veth paired with ${FINISHER_EXIT}: delete or rename it`);
  }
  const kept = switchOffOffloads(entry.name, (name) =>
    /^tx-(checksum-|.*segmentation$|gso-list$)/.test(name),
  );
  if (kept.length > 0) throw new Error(`${entry.name} will not give up the offloads ${kept.join(', ')}`);
  programs.attach('finisher', exit.index);
  for (const { index } of [entry, exit].filter(({ up }) => !up)) {
    suppressLinkLocal(netlink, index);
    setLink(netlink, index, { up: true, arp: false });
  }
  return entry.index;
}
