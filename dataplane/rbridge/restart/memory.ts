// What an RBridge needs from its last run to carry on as if it had never stopped. The rest comes from neighbours.
import type { Mac, PortId } from '../../wire/ids.ts';
import type { Neighbor } from '../port/adjacency.ts';
import type { Representation } from '../port/lan-links.ts';

export interface AdjacencyMemory {
  readonly neighbor: Neighbor;
  readonly mtu: number;
  readonly echoes: boolean;
}

export interface PortMemory {
  readonly id: PortId;
  readonly name: string;
  readonly mac: Mac;
  /** Absent on a point-to-point port. */
  readonly lan?: (Representation & { readonly vlan: number; readonly hasSeenSeveral: boolean }) | undefined;
  /** Those in the Report state that carry TRILL Data. */
  readonly adjacencies: readonly AdjacencyMemory[];
}
