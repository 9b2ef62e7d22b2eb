import { compareIds, isPseudonode, type IsisId } from '../../wire/ids.ts';
import { isFgl } from '../../wire/label.ts';
import { TRAIT, type Graph, type Vertex } from './graph.ts';
import type { CampusNode } from './node.ts';
import { LINK_FIELDS, twoWayEdges, type Reporter } from './two-way.ts';
import { keyOf, wantsOf, type Want } from './wants.ts';

/** Numbers that have gone out of use are put up with until they outnumber the rest by this many. */
const SLACK = 1024;

/** A node in numbers. */
interface Slot extends Reporter {
  readonly node: CampusNode;
  readonly wants: readonly number[];
}

/**
 * Makes the graph of the campus, again and again. Looking up every link's IDs would take longer than finding the
 * paths, so a node's IDs and wants become numbers when it is read, and stay so until it says something new.
 */
export class GraphBuilder {
  private readonly slots = new Map<IsisId, Slot>();
  /** In order of ID. Absent after a node has come or gone. */
  private sorted: Slot[] | undefined;
  private readonly ids = new Map<IsisId, number>();
  private readonly wantNumbers = new Map<string, number>();
  /** Earlier graphs share it, so it only grows, or is replaced. */
  private wants: Want[] = [];
  private renumberAt = SLACK;

  /** Without `node`, it has left the database. */
  set(id: IsisId, node: CampusNode | undefined): void {
    const before = this.slots.get(id);
    const slot = node && this.slotOf(node);
    if (slot) this.slots.set(id, slot);
    else this.slots.delete(id);
    if (before && slot && this.sorted) this.sorted[this.sorted.indexOf(before)] = slot;
    else if (before || slot) this.sorted = undefined;
    if (this.ids.size + this.wants.length > this.renumberAt) this.renumber();
  }

  /** The part of the campus joined to `self` by links that both ends report (RFC 1142 §7.2.8.2). */
  build(self: IsisId): Graph | undefined {
    const start = this.slots.get(self);
    if (!start) return undefined;
    const sorted = (this.sorted ??= [...this.slots.values()].sort((a, b) =>
      compareIds(a.node.id, b.node.id),
    ));
    const { reached, edges } = twoWayEdges(sorted, start, this.ids.size);
    const traits = new Uint8Array(reached.length);
    const vertices = reached.map(({ node, traits: own, wants }, index): Vertex => {
      traits[index] = own;
      return { index, node, pseudonode: (own & TRAIT.pseudonode) !== 0, wants };
    });
    const own = vertices[reached.indexOf(start)];
    return own && { self: own, vertices, edges, traits, wants: this.wants };
  }

  private slotOf(node: CampusNode): Slot {
    const links = new Int32Array(node.links.size * LINK_FIELDS);
    let at = 0;
    node.links.forEach(({ cost, mtu = 0 }, id) => {
      links[at++] = numbered(this.ids, id);
      links[at++] = cost;
      links[at++] = mtu;
    });
    const wants = wantsOf(node).map((want) => {
      const number = numbered(this.wantNumbers, keyOf(want));
      this.wants[number] ??= want;
      return number;
    });
    return { node, number: numbered(this.ids, node.id), traits: traitsOf(node), links, wants };
  }

  private renumber(): void {
    this.ids.clear();
    this.wantNumbers.clear();
    [this.wants, this.sorted] = [[], undefined];
    for (const [id, { node }] of this.slots) this.slots.set(id, this.slotOf(node));
    this.renumberAt = 2 * (this.ids.size + this.wants.length) + SLACK;
  }
}

function numbered<Key>(numbers: Map<Key, number>, key: Key): number {
  return numbers.get(key) ?? numbers.set(key, numbers.size).size - 1;
}

function traitsOf({ id, overloaded, interests, trees, links }: CampusNode): number {
  return (
    (isPseudonode(id) ? TRAIT.pseudonode : 0) |
    (overloaded ? TRAIT.overloaded : 0) |
    (interests.some(({ first, last }) => isFgl(first) || isFgl(last)) ? TRAIT.hasFgl : 0) |
    (trees.use === 0 ? 0 : TRAIT.usesSomeTrees) |
    ([...links.values()].some(({ frozen }) => frozen) ? TRAIT.marksFrozen : 0)
  );
}
