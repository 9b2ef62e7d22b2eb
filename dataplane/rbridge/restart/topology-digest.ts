import { Timer, type Clock } from '../clock.ts';
import type { Port } from '../port/port.ts';
import { degreeOf } from '../topology/graph.ts';
import type { Topology } from '../topology/topology.ts';
import { digestOf, reviewFrozenNeighbors } from './frozen-neighbors.ts';

/** Each end of a link reports its change, and the second report should not have to wait for a digest of the first. */
export const TELL_AFTER = 30;

/**
 * Neighbours have to know what this RBridge would forward by if its agent stopped, and it the same of them.
 * The digest covers every link of the campus, so it is left until the new routes are in force, or until it is needed.
 */
export class TopologyDigest {
  private topology: Topology | undefined;
  private digest: number | undefined;
  private told: number | undefined;
  private readonly telling: Timer;

  constructor(
    clock: Clock,
    private readonly ports: () => readonly Port[],
  ) {
    this.telling = new Timer(clock, () => this.tell());
  }

  get pending(): boolean {
    return this.telling.running;
  }

  /** Absent unless this RBridge could carry transit traffic. */
  get forHellos(): number | undefined {
    const { topology } = this;
    return topology && degreeOf(topology.graph, topology.graph.self) > 1 ? this.of(topology) : undefined;
  }

  follow(topology: Topology): void {
    this.topology = topology;
    this.digest = undefined;
    this.telling.within(TELL_AFTER);
    reviewFrozenNeighbors(this.ports(), topology, () => this.of(topology));
  }

  private of(topology: Topology): number {
    return (this.digest ??= digestOf(topology));
  }

  private tell(): void {
    if (this.forHellos === this.told) return;
    this.told = this.forHellos;
    for (const port of this.ports()) if (port.config.bfd && !port.access) port.hellos.soon();
  }
}
