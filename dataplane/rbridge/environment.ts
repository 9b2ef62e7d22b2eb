import type { LspId, Mac, Nickname, PortId, SystemId } from '../wire/ids.ts';
import type { DataLabel } from '../wire/label.ts';
import type { AdjacencyEvent, AdjacencyState } from './port/adjacency.ts';
import type { PortState } from './port/port-state.ts';
import type { Sighting } from './refusals.ts';

/** All that the protocol core can do to the world. No call may re-enter the RBridge. */
export interface Environment {
  transmit(port: PortId, frame: Buffer): void;
  report(event: ProtocolEvent): void;
  /** Addresses learned behind other RBridges are no longer to be trusted (RFC 6325 §4.8.3). */
  forget(isStale: (nickname: Nickname, label: DataLabel) => boolean): void;
  /** Uniform in [0, 1). */
  random(): number;
}

export type ProtocolEvent =
  | { readonly kind: 'port'; readonly port: string; readonly state: PortState }
  | {
      readonly kind: 'adjacency';
      readonly port: string;
      readonly neighbor: SystemId;
      readonly mac: Mac;
      readonly from: AdjacencyState;
      readonly to: AdjacencyState;
      readonly cause: AdjacencyEvent;
      readonly mtu: number | undefined;
    }
  | { readonly kind: 'nickname'; readonly nickname: Nickname | undefined; readonly lostTo?: string }
  | { readonly kind: 'contested-lsp'; readonly id: LspId }
  | ({ readonly kind: 'refused' } & Omit<Sighting, 'pduType'>);
