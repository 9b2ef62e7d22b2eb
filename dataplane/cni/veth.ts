import { writeFileSync } from 'node:fs';
import { setTimeout as pause } from 'node:timers/promises';
import { hasErrorCode } from '../linux/libc.ts';
import { addAddress } from '../linux/netlink/addresses.ts';
import { createVeth, getLink, type Link, setLink, suppressLinkLocal } from '../linux/netlink/links.ts';
import type { RouteSocket } from '../linux/netlink/socket.ts';
import type { Mac } from '../wire/ids.ts';
import { IPV6_MINIMUM_MTU, type Sandbox } from './sandbox.ts';

const RUNNING_DEADLINE_MS = 5000;
const ALIAS_LIMIT = 255;

export interface VethPlan {
  port: string;
  portMac: Mac;
  alias: string;
  ifname: string;
  mac: Mac;
  mtu: number;
  ips: string[];
}

/** The interface index of each end, in its own namespace. */
export interface Veth {
  port: number;
  pod: number;
}

/** Makes the pair and addresses the pod's end. Both stay down, so no frame passes before it is policed. */
export function buildVeth(host: RouteSocket, sandbox: Sandbox, plan: VethPlan): Veth {
  const { port, ifname, mac, mtu } = plan;
  // A router joins the all-routers group, and reports it, on a link that has multicast when it gets IPv6. So
  // the port is born too small for IPv6, and grows once multicast is off.
  createVeth(
    host,
    { name: port, mac: plan.portMac, mtu: IPV6_MINIMUM_MTU - 1 },
    { name: ifname, mac, mtu, namespaceFd: sandbox.namespace.fd },
  );
  const veth = { port: present(host, port).index, pod: present(sandbox.socket, ifname).index };
  setLink(host, veth.port, {
    arp: false,
    multicast: false,
    alias: plan.alias.replace(/[^ -~]/g, '?').slice(0, ALIAS_LIMIT),
  });
  setLink(host, veth.port, { mtu });
  switchOffIpv6(host, port);
  for (const ip of plan.ips) addAddress(sandbox.socket, veth.pod, ip);
  if (mtu >= IPV6_MINIMUM_MTU) sandbox.addLinkLocal(veth.pod, mac);
  return veth;
}

/** Returns when both ends transmit. The kernel acts on a new carrier a little after it appears. */
export async function raiseVeth(host: RouteSocket, sandbox: Sandbox, veth: Veth): Promise<void> {
  setLink(host, veth.port, { up: true });
  setLink(sandbox.socket, veth.pod, { up: true });
  const deadline = performance.now() + RUNNING_DEADLINE_MS;
  while (!present(host, veth.port).running || !present(sandbox.socket, veth.pod).running) {
    if (performance.now() > deadline)
      throw new Error(`the veth has no carrier after ${RUNNING_DEADLINE_MS} ms`);
    await pause(1);
  }
}

export function resizeVeth(host: RouteSocket, sandbox: Sandbox, port: Link, mtu: number): void {
  const pod = podEnd(sandbox, port);
  if (!pod) throw new Error(`the other end of ${port.name} has left ${sandbox.namespace.path}`);
  setLink(sandbox.socket, pod.index, { mtu });
  setLink(host, port.index, { mtu });
  // A link that grows past IPv6's minimum gets IPv6 afresh, with default settings.
  if (port.mtu < IPV6_MINIMUM_MTU) switchOffIpv6(host, port.name);
}

/** Found by index, since a later plugin or the pod may have renamed it. */
export function podEnd(sandbox: Sandbox, port: Link): Link | undefined {
  const link = port.peer === undefined ? undefined : getLink(sandbox.socket, port.peer);
  return link?.kind === 'veth' && link.peer === port.index ? link : undefined;
}

/** A port is a wire, not a station: the node must send no solicitation or report on it. */
function switchOffIpv6(host: RouteSocket, port: string): void {
  suppressLinkLocal(host, port);
  try {
    writeFileSync(`/proc/sys/net/ipv6/conf/${port}/disable_ipv6`, '1');
  } catch (error) {
    // Sysctls are read-only in an unprivileged container, and absent without IPv6.
    if (!hasErrorCode(error, 'EROFS', 'EACCES', 'ENOENT')) throw error;
  }
}

function present(socket: RouteSocket, link: number | string): Link {
  const found = getLink(socket, link);
  if (!found) throw new Error(`link ${link} was deleted while it was being set up`);
  return found;
}
