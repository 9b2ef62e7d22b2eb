// From the links that each node reports to the edges on which both ends agree (RFC 1142 §7.2.8.2).
import { TRAIT, UNUSABLE_COST, type Edges } from './graph.ts';

/** The far end's number, the cost and the MTU. */
export const LINK_FIELDS = 3;
const ABSENT = -1;

export interface Reporter {
  /** By which links name it. */
  readonly number: number;
  readonly traits: number;
  readonly links: Int32Array;
}

/** The nodes that `start` is joined to, in their given order, and the edges between their places in that list. */
export function twoWayEdges<Node extends Reporter>(
  nodes: readonly Node[],
  start: Node,
  numbers: number,
): { reached: readonly Node[]; edges: Edges } {
  const all = matched(nodes, numbers);
  const joined = joinedTo(all, nodes.indexOf(start));
  const reached = nodes.filter((_, place) => joined[place]);
  return { reached, edges: usable(all, nodes, joined, reached.length) };
}

/** Every two-way link, usable or not. */
function matched(nodes: readonly Reporter[], numbers: number): Edges {
  const places = new Int32Array(numbers).fill(ABSENT);
  nodes.forEach(({ number }, place) => (places[number] = place));
  const edges = inward(nodes, places);
  const { starts, farEnds, costs, costsBack, mtus } = edges;
  /** For the node in hand, where in its links it names each place. */
  const named = new Int32Array(nodes.length).fill(ABSENT);
  let [kept, edge] = [0, 0];
  for (let place = 0; place < nodes.length; place++) {
    const links = nodes[place]?.links ?? named;
    for (let at = 0; at < links.length; at += LINK_FIELDS) mark(named, places[links[at] ?? 0], at);
    for (const end = starts[place + 1] ?? 0; edge < end; edge++) {
      const farEnd = farEnds[edge] ?? 0;
      const at = named[farEnd] ?? ABSENT;
      if (at === ABSENT || farEnd === place) continue;
      farEnds[kept] = farEnd;
      costsBack[kept] = costsBack[edge] ?? 0;
      costs[kept] = links[at + 1] ?? 0;
      mtus[kept++] = links[at + 2] ?? 0;
    }
    starts[place + 1] = kept;
    for (let at = 0; at < links.length; at += LINK_FIELDS) mark(named, places[links[at] ?? 0], ABSENT);
  }
  return edges;
}

function mark(named: Int32Array, place: number | undefined, value: number): void {
  if (place !== undefined && place !== ABSENT) named[place] = value;
}

/** For each node, the nodes that report a link to it, with their costs as `costsBack`. */
function inward(nodes: readonly Reporter[], places: Int32Array): Edges {
  const starts = new Int32Array(nodes.length + 1);
  for (const { links } of nodes) {
    for (let at = 0; at < links.length; at += LINK_FIELDS) {
      const after = (places[links[at] ?? 0] ?? ABSENT) + 1;
      if (after > 0) starts[after] = (starts[after] ?? 0) + 1;
    }
  }
  for (let place = 1; place < starts.length; place++)
    starts[place] = (starts[place] ?? 0) + (starts[place - 1] ?? 0);
  const column = (): Int32Array => new Int32Array(starts[nodes.length] ?? 0);
  const edges = { starts, farEnds: column(), costs: column(), costsBack: column(), mtus: column() };
  const next = starts.slice();
  nodes.forEach(({ links }, place) => {
    for (let at = 0; at < links.length; at += LINK_FIELDS) {
      const to = places[links[at] ?? 0] ?? ABSENT;
      if (to === ABSENT) continue;
      const edge = next[to] ?? 0;
      next[to] = edge + 1;
      edges.farEnds[edge] = place;
      edges.costsBack[edge] = links[at + 1] ?? 0;
    }
  });
  return edges;
}

function joinedTo({ starts, farEnds }: Edges, start: number): Uint8Array {
  const joined = new Uint8Array(starts.length - 1);
  const queue = new Int32Array(joined.length);
  joined[(queue[0] = start)] = 1;
  for (let read = 0, written = 1; read < written; read++) {
    const place = queue[read] ?? 0;
    for (let edge = starts[place] ?? 0; edge < (starts[place + 1] ?? 0); edge++) {
      const farEnd = farEnds[edge] ?? 0;
      if (!joined[farEnd]) joined[(queue[written++] = farEnd)] = 1;
    }
  }
  return joined;
}

/** Keeps the edges that can carry data between the joined, in the same arrays, and numbers those afresh. */
function usable(all: Edges, nodes: readonly Reporter[], joined: Uint8Array, count: number): Edges {
  const { farEnds, costs, costsBack, mtus } = all;
  const indexes = new Int32Array(nodes.length);
  const isLan = new Uint8Array(nodes.length);
  for (let place = 0, index = 0; place < nodes.length; place++) {
    if (joined[place]) indexes[place] = index++;
    isLan[place] = (nodes[place]?.traits ?? 0) & TRAIT.pseudonode;
  }
  const starts = new Int32Array(count + 1);
  for (let place = 0, kept = 0; place < nodes.length; place++) {
    if (!joined[place]) continue;
    for (let edge = all.starts[place] ?? 0; edge < (all.starts[place + 1] ?? 0); edge++) {
      const farEnd = farEnds[edge] ?? 0;
      const cost = costs[edge] ?? 0;
      const back = costsBack[edge] ?? 0;
      if (cost === UNUSABLE_COST || back === UNUSABLE_COST || (isLan[place] && isLan[farEnd])) continue;
      farEnds[kept] = indexes[farEnd] ?? 0;
      // Only a pseudonode's links may be free, or equal-cost parents could form a cycle.
      costs[kept] = isLan[place] ? cost : cost || 1;
      costsBack[kept] = isLan[farEnd] ? back : back || 1;
      mtus[kept++] = mtus[edge] ?? 0;
    }
    starts[(indexes[place] ?? 0) + 1] = kept;
  }
  return { starts, farEnds, costs, costsBack, mtus };
}
