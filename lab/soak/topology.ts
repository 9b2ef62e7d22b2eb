// What the site's links allow, worked out with none of the product's code.
import { type LabelName, NODES, type Site, type Station } from './site.ts';

/** `optional` is where docs/resilience.md and docs/rbridge.md promise nothing. */
export type Passage = 'required' | 'optional' | 'forbidden';

/** By label, the node that forwards its VLAN of the office LAN. */
export type Forwarders = ReadonlyMap<LabelName, string>;

export function neighborsOf({ leads }: Site, node: string): string[] {
  const whole = leads.filter(({ state }) => state === 'whole');
  const onLan = whole.filter(({ shared }) => shared).map((lead) => lead.node);
  const links = [onLan, ...whole.filter(({ shared }) => !shared).map((lead) => [lead.node, lead.peer])];
  return links.flatMap((ends) => (ends.includes(node) ? ends.filter((end) => end !== node) : []));
}

/** Every agent runs, and every node can reach every other. */
export function isWhole(site: Site): boolean {
  return !site.down && NODES.every((node) => reach(site, node, [site.overloaded]).size === NODES.length);
}

export function passage(site: Site, forwarders: Forwarders, from: Station, to: Station): Passage {
  const [near, far] = [from, to].map(({ name, label }) => site.places.get(name) ?? forwarders.get(label));
  if (from.label !== to.label || near === undefined || far === undefined) return 'forbidden';
  if (near === far) return 'required';
  const { overloaded, down } = site;
  if (!reach(site, near, [overloaded]).has(far)) return 'forbidden';
  // A kernel with no agent forwards by what it last knew.
  const outdated = down && down.missed > 0 ? down.node : undefined;
  const barred = [overloaded, outdated];
  if (near === outdated || far === outdated || !reach(site, near, barred).has(far)) return 'optional';
  // An overloaded node that alone joins two parts exchanges floods with one of them.
  if (near === overloaded || far === overloaded) {
    const part = reach(site, near === overloaded ? far : near, barred);
    if (neighborsOf(site, overloaded).some((node) => !part.has(node))) return 'optional';
  }
  return 'required';
}

function reach(site: Site, start: string, noTransit: readonly (string | undefined)[]): Set<string> {
  const reached = new Set([start]);
  for (const node of reached) {
    if (node === start || !noTransit.includes(node))
      for (const next of neighborsOf(site, node)) reached.add(next);
  }
  return reached;
}
