import { Timer, type Clock } from './clock.ts';
import type { ForwardingState } from './forwarding-state.ts';
import { shapeOf } from './restart/frozen-neighbors.ts';
import { hasTrait } from './topology/graph.ts';
import type { Topology } from './topology/topology.ts';

/** Longer than RBridges differ in hearing of an LSP and acting on it. */
const STEP = 150;
const STEPS = 7;

interface Decision {
  readonly topology: Topology;
  readonly state: ForwardingState;
}

interface Transition {
  readonly from: ForwardingState;
  readonly routesAt: number;
  step: number;
}

/**
 * Moves from one forwarding state to the next. That is at once, unless all that has changed is one RBridge's
 * overload bit. Then the old paths still work, and all RBridges leave them in steps that lose no frame.
 */
export class Drain {
  private latest: Decision | undefined;
  private transition: Transition | undefined;
  private readonly timer: Timer;

  constructor(
    clock: Clock,
    private readonly enact: (state: ForwardingState, topology: Topology) => void,
  ) {
    this.timer = new Timer(clock, () => this.advance());
  }

  get pending(): boolean {
    return this.transition !== undefined;
  }

  follow(topology: Topology, state: ForwardingState): void {
    const before = this.latest;
    this.latest = { topology, state };
    const flipped = topology.graph.vertices.filter(
      ({ index }) =>
        hasTrait(topology.graph, index, 'overloaded') !==
        (before && hasTrait(before.topology.graph, index, 'overloaded')),
    );
    const [vertex] = flipped;
    const orderly = flipped.length + Number(this.pending) === 1;
    if (!before || !orderly || !haveSameLinks(before, this.latest)) this.transition = undefined;
    else if (vertex) {
      // RFC 6976: to leave it, those farthest away go first. To come back to it, the nearest do.
      const hops = Math.min(STEPS - 1, topology.routes.get(vertex)?.hops ?? 0);
      const formerHops = Math.min(STEPS - 1, hopsIn(before.topology, vertex.index));
      const routesAt = vertex.node.overloaded ? STEPS - 1 - formerHops : hops;
      this.transition = { from: before.state, routesAt, step: 0 };
      this.timer.start(STEP);
    }
    this.emit();
  }

  private advance(): void {
    if (!this.transition) return;
    if (++this.transition.step < STEPS - 1) this.timer.start(STEP);
    else this.transition = undefined;
    this.emit();
  }

  private emit(): void {
    const { latest, transition } = this;
    if (!latest) return;
    const { state, topology } = latest;
    if (!transition) return this.enact(state, topology);
    const { from, step, routesAt } = transition;
    const routes = step < routesAt ? from.routes : state.routes;
    const hopCount = Math.max(from.hopCount, state.hopCount);
    this.enact({ ...state, routes, hopCount, ...treesAt(step, from, state) }, topology);
  }
}

/** The loss of one of several parallel links shows in the ports alone. */
function haveSameLinks(a: Decision, b: Decision): boolean {
  return (
    a.topology.graph.vertices.length === b.topology.graph.vertices.length &&
    shapeOf(a.topology) === shapeOf(b.topology) &&
    JSON.stringify(a.state.ports) === JSON.stringify(b.state.ports)
  );
}

function hopsIn({ graph, routes }: Topology, index: number): number {
  const vertex = graph.vertices[index];
  return (vertex && routes.get(vertex)?.hops) ?? 0;
}

/** A tree is redrawn only while nobody sends on it, so one old tree carries all floods and then the new ones do. */
function treesAt(
  step: number,
  from: ForwardingState,
  to: ForwardingState,
): Pick<ForwardingState, 'trees' | 'ingressRoots'> {
  const last = from.trees.findLast(({ root }) => to.trees.some((tree) => tree.root !== root));
  if (!last || step > 3) return { trees: to.trees, ingressRoots: to.ingressRoots };
  const others = to.trees.filter(({ root }) => root !== last.root);
  const [allowed, idle] =
    step < 2
      ? [from.ingressRoots, from.ingressRoots.filter((root) => root !== last.root)]
      : [to.ingressRoots, [last.root]];
  const usable = allowed.filter((root) => !idle.includes(root));
  return {
    trees: step === 0 ? from.trees : step === 3 ? to.trees : [...others, last],
    ingressRoots: usable.length > 0 ? usable : allowed,
  };
}
