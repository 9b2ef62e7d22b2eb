import type { LabSpec, LanSpec, LinkSpec } from './spec.ts';

/** In MACs, above the number of any uplink, and of any node. */
const [FIRST_LAN_PORT, FIRST_HOST] = [0xff00, 0xff00];

/** One node's end of a link. */
export interface Uplink {
  readonly node: string;
  readonly name: string;
  readonly mac: string;
}

export interface Wire extends LinkSpec {
  readonly ends: readonly Uplink[];
}

/** Names each node's uplinks in the order of the links. */
export function wiresOf({ nodes, links }: LabSpec): Wire[] {
  const used = new Map<string, number>();
  return links.map((link) => ({
    ...link,
    ends: link.nodes.map((node) => {
      const number = used.get(node) ?? 0;
      used.set(node, number + 1);
      return { node, name: `up${number}`, mac: macOf(nodes.indexOf(node) + 1, number) };
    }),
  }));
}

/** A node or host on an outside LAN. */
export interface LanMember {
  readonly name: string;
  /** In the member's own namespace. */
  readonly interface: string;
  readonly mac: string;
  /** The bridge's end of its cable. */
  readonly port: string;
}

export interface Lan extends Omit<LanSpec, 'nodes' | 'hosts'> {
  readonly bridge: string;
  readonly nodes: readonly LanMember[];
  readonly hosts: readonly (LanMember & Pick<LanSpec['hosts'][number], 'ips' | 'vlan'>)[];
}

export function lansOf({ nodes, lans }: LabSpec): Lan[] {
  return lans.map((lan, index) => ({
    ...lan,
    bridge: `out${index}`,
    nodes: lan.nodes.map((name, position) => ({
      name,
      interface: lan.name,
      mac: macOf(nodes.indexOf(name) + 1, FIRST_LAN_PORT + index),
      port: `out${index}p${position}`,
    })),
    hosts: lan.hosts.map((host, position) => ({
      ...host,
      interface: 'eth0',
      mac: host.mac ?? macOf(FIRST_HOST + index, position),
      port: `out${index}h${position}`,
    })),
  }));
}

export function isSharedLan(link: LinkSpec): boolean {
  return link.nodes.length > 2;
}

/** MACs break ties in elections, so fixed ones make a lab come out the same way each time. */
function macOf(node: number, uplink: number): string {
  const bytes = [0x02, 0x1a, node >> 8, node & 0xff, uplink >> 8, uplink & 0xff];
  return bytes.map((byte) => byte.toString(16).padStart(2, '0')).join(':');
}
