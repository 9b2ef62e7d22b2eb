// Names and MACs that derive from what they belong to. Running pods depend on these never changing.
import { createHash } from 'node:crypto';
import { type Mac, macAt } from '../wire/ids.ts';
import type { Identity } from './request.ts';

/** The veth's end on the node. It also names the record, so no input ever becomes part of a path. */
export function portName({ network, containerId, ifname }: Identity): string {
  return `trl${digest('port', network, containerId, ifname).toString('hex', 0, 6)}`;
}

/** The macvlan on top of a port that has bandwidth limits. */
export function upperName(port: string): string {
  return port.replace(/^trl/, 'trs');
}

/** The port that a link is, or is on top of. */
export function portBelow(name: string): string {
  return name.replace(/^trs/, 'trl');
}

/** Whether a link is a pod's port or on top of one, and so must never be taken for an uplink. */
export function isPortName(name: string): boolean {
  return /^tr[ls][\da-f]{12}$/.test(name);
}

/** The same on every node, so that an address that is used again leaves no stale ARP entry anywhere. */
export function macForAddress(label: string, ip: string): Mac {
  return localMac('address', label, ip);
}

export function macForIdentity(node: string, { network, containerId, ifname }: Identity): Mac {
  return localMac('identity', node, network, containerId, ifname);
}

/** Set by us, since udev replaces a MAC that the kernel chose at random. */
export function macForPort(node: string, port: string): Mac {
  return localMac('port', node, port);
}

export function describe({ network, containerId, ifname }: Identity): string {
  return `${ifname} of container ${containerId} on network "${network}"`;
}

/** Locally administered and unicast, which leaves 46 bits of the hash. */
function localMac(...parts: string[]): Mac {
  const bytes = digest(...parts);
  bytes.writeUInt8((bytes.readUInt8(0) & 0xfc) | 0x02, 0);
  return macAt(bytes, 0);
}

function digest(...parts: string[]): Buffer {
  return createHash('sha256').update(parts.join('\0')).digest();
}
