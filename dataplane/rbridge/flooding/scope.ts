import type { Key } from '../../wire/authentication.ts';
import type { LspId, SystemId } from '../../wire/ids.ts';
import type { Lsp } from '../../wire/pdu.ts';
import { SECOND, type Clock } from '../clock.ts';

export const MAX_AGE = 1200 * SECOND;
export const ZERO_AGE_LIFETIME = 60 * SECOND;

const MIB = 2 ** 20;
export const CAPACITY = { core: 32 * MIB, extended: 8 * MIB, link: 2 * MIB, directory: 16 * MIB } as const;

/** All that differs between one instance of reliable flooding and another. */
export interface Scope {
  readonly clock: Clock;
  readonly system: SystemId;
  /** The flooding scope of RFC 7356. Absent for the core instance, which uses ordinary Level 1 PDUs. */
  readonly number: number | undefined;
  /** The longest PDU that may be originated. */
  readonly pduLimit: number;
  /** How many bytes of others' LSPs the database takes, as `Database` counts them. */
  readonly capacity: number;
  /** The most that a change waits to be issued, while changes keep coming. */
  readonly longestGenerationGap: number;
  signingKey(): Key | undefined;
  /** An LSP arrived, was issued or was refreshed. Without `lsp`, it was purged. */
  changed(id: LspId, lsp: Lsp | undefined): void;
  /** One of our LSPs keeps being outbid, so something else has our System ID. */
  contested?(id: LspId): void;
}

/** A link, real or virtual, as flooding sees it. */
export interface Medium {
  readonly pointToPoint: boolean;
  /** Whether this RBridge sends the LAN's CSNPs and answers its PSNPs. */
  readonly designated: boolean;
  /** On a link that has a deputy, whether this is it. It sends CSNPs too, so that the designated one hears some. */
  readonly deputy?: boolean;
  /** If set, an RBridge that is not designated sends CSNPs too, when it has heard none for this long. */
  readonly csnpPatience?: number;
  /** On a LAN with very many LSPs, the time to allow a slow neighbour for taking in each. */
  readonly readingTime?: number;
  readonly neighborCount: number;
  hasNeighbor(system: SystemId): boolean;
  /** Where the designated one resumes from the LSPs of its last run, whether this is it. */
  resumesAsDrb?(system: SystemId): boolean;
  /** False if the PDU is too large for the link, so that trying again is of no use. */
  multicast(pdu: Buffer): boolean;
  /** A CSNP has come or gone. */
  compared?(): void;
}
