import type { LabSpec, LinkSpec } from './spec.ts';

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

export function isSharedLan(link: LinkSpec): boolean {
  return link.nodes.length > 2;
}

/** MACs break ties in elections, so fixed ones make a lab come out the same way each time. */
function macOf(node: number, uplink: number): string {
  const bytes = [0x02, 0x1a, node >> 8, node & 0xff, uplink >> 8, uplink & 0xff];
  return bytes.map((byte) => byte.toString(16).padStart(2, '0')).join(':');
}
