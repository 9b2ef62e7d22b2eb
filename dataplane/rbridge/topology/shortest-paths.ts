import { TRAIT, type Graph } from './graph.ts';

/** Dijkstra's algorithm, over the vertices' indexes. Paths may start or end at an overloaded RBridge, and never cross one (RFC 7780 §2.1). */
export class ShortestPaths {
  /** The vertices reached, each after its parents. */
  readonly order: Int32Array;
  readonly costs: Float64Array;
  /** The latest answer of `findParents`. */
  readonly parents: Int32Array;

  constructor(
    private readonly graph: Graph,
    private readonly source: number,
  ) {
    const { traits, edges } = graph;
    const { starts, farEnds, costs: steps } = edges;
    const order = new Int32Array(traits.length);
    const costs = (this.costs = new Float64Array(traits.length).fill(Infinity));
    const frontier = new Frontier(traits.length);
    let reached = 0;
    costs[source] = 0;
    for (let vertex = source; vertex !== NONE; vertex = frontier.pop()) {
      order[reached++] = vertex;
      if (!this.isCrossed(vertex)) continue;
      const here = costs[vertex] ?? Infinity;
      for (let edge = starts[vertex] ?? 0, end = starts[vertex + 1] ?? 0; edge < end; edge++) {
        const to = farEnds[edge] ?? 0;
        const cost = here + (steps[edge] ?? 0);
        if ((costs[to] ?? 0) <= cost) continue;
        costs[to] = cost;
        // At equal cost a pseudonode goes first, as its free links make it the parent of RBridges.
        frontier.lower(to, 2 * cost + ((traits[to] ?? 0) & TRAIT.pseudonode ? 0 : 1));
      }
    }
    this.order = order.subarray(0, reached);
    this.parents = new Int32Array(traits.length);
  }

  /** Counts the vertices that precede this one on a least-cost path, and puts them in `parents` by IS-IS ID. */
  findParents(vertex: number): number {
    const { costs, parents } = this;
    const { starts, farEnds, costsBack } = this.graph.edges;
    let count = 0;
    for (let edge = starts[vertex] ?? 0, end = starts[vertex + 1] ?? 0; edge < end; edge++) {
      const from = farEnds[edge] ?? 0;
      if ((costs[from] ?? 0) + (costsBack[edge] ?? 0) === costs[vertex] && this.isCrossed(from))
        parents[count++] = from;
    }
    return count;
  }

  private isCrossed(vertex: number): boolean {
    return vertex === this.source || ((this.graph.traits[vertex] ?? 0) & TRAIT.overloaded) === 0;
  }
}

const NONE = -1;

/** A binary heap of vertices, in which one can move up. It counts from 1, so that 0 is no place. */
class Frontier {
  private size = 0;
  private readonly heap: Int32Array;
  private readonly places: Int32Array;
  private readonly keys: Float64Array;

  constructor(vertices: number) {
    this.heap = new Int32Array(vertices + 1);
    this.places = new Int32Array(vertices);
    this.keys = new Float64Array(vertices + 1);
  }

  /** Adds the vertex, or gives it a smaller key. */
  lower(vertex: number, key: number): void {
    let place = this.places[vertex] || ++this.size;
    for (; place > 1 && (this.keys[place >> 1] ?? 0) > key; place >>= 1) this.move(place >> 1, place);
    this.put(place, vertex, key);
  }

  pop(): number {
    const { heap, keys } = this;
    if (this.size === 0) return NONE;
    const first = heap[1] ?? NONE;
    const last = heap[this.size] ?? NONE;
    const key = keys[this.size--] ?? 0;
    let place = 1;
    for (let child = 2; child <= this.size; child = 2 * place) {
      if (child < this.size && (keys[child + 1] ?? 0) < (keys[child] ?? 0)) child++;
      if ((keys[child] ?? 0) >= key) break;
      this.move(child, place);
      place = child;
    }
    this.put(place, last, key);
    return first;
  }

  private move(from: number, to: number): void {
    this.put(to, this.heap[from] ?? NONE, this.keys[from] ?? 0);
  }

  private put(place: number, vertex: number, key: number): void {
    this.heap[place] = vertex;
    this.keys[place] = key;
    this.places[vertex] = place;
  }
}
