// Makes a damaged record again from what the kernel holds.
import { readdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { listAddresses } from '../linux/netlink/addresses.ts';
import { getLink, type Link } from '../linux/netlink/links.ts';
import { peerIsIn } from '../linux/netlink/namespace-id.ts';
import { listRoutes } from '../linux/netlink/routes.ts';
import { parseAlias } from './alias.ts';
import { CniError } from './errors.ts';
import { contains, isIpv6, prefixLength, withoutLength } from './ip.ts';
import { portName, upperName } from './naming.ts';
import type { Ports } from './ports.ts';
import type { AttachmentRecord, RecordedLink } from './records.ts';
import { Sandbox } from './sandbox.ts';

/** Where containerd, CRI-O, Podman and `ip netns` mount namespaces. */
const NAMESPACE_FOLDERS = ['/var/run/netns', '/run/netns'];

/** A record that cannot be rebuilt now stays damaged, and its port stays as it is. */
export function rebuildRecords(ports: Ports): void {
  for (const port of ports.records.rebuildable().filter((name) => !ports.lock.isHeld(name))) {
    try {
      const record = fromKernel(ports, port);
      if (!record) continue;
      ports.records.put(port, record);
      ports.changed();
      ports.log.warn({ port, ips: record.link?.ips }, 'rebuilt a damaged attachment record from the kernel');
    } catch (err) {
      ports.log.error({ port, err }, 'cannot rebuild a damaged attachment record: it will be tried again');
    }
  }
}

/**
 * The pod's MAC and addresses come from the fabric, since a pod can change its own. A port that the fabric
 * does not hold was cut off for a reason that only the record knew, and so is not let back in.
 */
function fromKernel(ports: Ports, name: string): AttachmentRecord | undefined {
  const port = getLink(ports.host, name);
  const upper = getLink(ports.host, upperName(name))?.index;
  const facts = parseAlias(port?.alias ?? '');
  const held = port && ports.fabric.held?.(upper ?? port.index);
  const label = facts && ports.fabric.label(facts.label);
  if (!port || !facts || !held || !label) return undefined;
  // In Kubernetes a label keeps its ID for life, so this is another label of the same name.
  if (label.uid !== undefined && label.id !== held.label) return undefined;

  const { network = '', containerId = '', ifname } = facts;
  const identified = portName({ network, containerId, ifname }) === name;
  const sandbox = findSandbox(ports, port);
  try {
    const { addresses, routes } = podSide(sandbox, port);
    const withLength = (ip: string): string => {
      const known =
        addresses.find((cidr) => withoutLength(cidr) === ip) ??
        label.subnets.find((subnet) => contains(subnet, ip));
      return `${ip}/${known ? prefixLength(known) : isIpv6(ip) ? 128 : 32}`;
    };
    const { mac, mtu, ips } = held;
    return {
      ...facts,
      ...(identified ? { network, containerId } : { network: '', containerId: '', podUid: undefined }),
      rebuilt: true,
      labelUid: label.uid,
      netns: sandbox?.namespace.path ?? '',
      netnsInode: sandbox?.namespace.inode ?? 0,
      link: { ifindex: port.index, upper, mac, mtu, labelId: held.label, ips: ips.map(withLength), routes },
    };
  } finally {
    sandbox?.close();
  }
}

function podSide(
  sandbox: Sandbox | undefined,
  { peer }: Link,
): { addresses: string[]; routes: RecordedLink['routes'] } {
  if (!sandbox) return { addresses: [], routes: [] };
  return {
    addresses: listAddresses(sandbox.socket).flatMap(({ index, cidr }) => (index === peer ? cidr : [])),
    routes: listRoutes(sandbox.socket)
      .filter(({ index, gateway }) => index === peer && gateway !== undefined)
      .map(({ destination, gateway }) => ({ dst: destination, gw: gateway })),
  };
}

function findSandbox({ host, records }: Ports, port: Link): Sandbox | undefined {
  const folders = new Set([
    ...NAMESPACE_FOLDERS,
    ...records.entries().map(([, { netns }]) => dirname(netns)),
  ]);
  const paths = [
    ...[...folders].flatMap((folder) => namesIn(folder).map((name) => join(folder, name))),
    ...namesIn('/proc').flatMap((name) => (/^\d+$/.test(name) ? `/proc/${name}/ns/net` : [])),
  ];
  const tried = new Set<number | undefined>([undefined]);
  for (const path of paths) {
    const inode = inodeOf(path);
    const sandbox = tried.has(inode) ? undefined : open(path);
    tried.add(inode);
    let found = false;
    try {
      found = sandbox !== undefined && peerIsIn(host, port.index, sandbox.namespace.fd);
    } finally {
      if (!found) sandbox?.close();
    }
    if (found) return sandbox;
  }
  return undefined;
}

function open(path: string): Sandbox | undefined {
  try {
    return new Sandbox(path);
  } catch (error) {
    if (error instanceof CniError) return undefined;
    throw error;
  }
}

/** Namespaces and processes come and go during the search, and some are closed to us. */
function inodeOf(path: string): number | undefined {
  try {
    return statSync(path).ino;
  } catch {
    return undefined;
  }
}

function namesIn(folder: string): string[] {
  try {
    return folder.startsWith('/') ? readdirSync(folder) : [];
  } catch {
    return [];
  }
}
