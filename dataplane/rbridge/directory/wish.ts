import { createHash } from 'node:crypto';
import type { Mac } from '../../wire/ids.ts';

/** Between an address that was learned (0x20) and, by default, one that was configured (0xFE). */
export const ANNOUNCED_CONFIDENCE = 0xc0;

/** Uplinks have the port IDs below this. */
const FIRST_STATION_PORT = 0x100;

/** An entry names its port by a 16-bit ID, which a server on another node must get from the name alone. */
export function stationPortId(name: string): number {
  const hash = createHash('sha256').update(name).digest().readUInt32BE();
  return FIRST_STATION_PORT + (hash % (0x1_0000 - FIRST_STATION_PORT));
}

/** This RBridge's part in one label's directory. */
export interface DirectoryWish {
  /** The stations attached here, which it announces. */
  readonly stations: readonly LocalStation[];
  /** Whether the label is meant to have a complete directory: PushDirComplete of RFC 8171 §2.7. */
  readonly complete: boolean;
  /** Present if it is a Push Directory server for the label. */
  readonly server?: ServerWish | undefined;
}

export interface LocalStation {
  readonly mac: Mac;
  readonly ips: readonly string[];
  readonly port: number | undefined;
}

export interface ServerWish {
  /** PushDirPriority */
  readonly priority: number;
  /** By name. An entry that has not changed must be the same object as before, and likewise the map. */
  readonly entries: ReadonlyMap<string, ConfiguredEntry>;
}

export interface ConfiguredEntry extends Omit<LocalStation, 'port'> {
  /** Its ID, or its name. */
  readonly port?: number | string | undefined;
  /** The host name of the RBridge that reaches it. */
  readonly node: string;
  readonly confidence: number;
  readonly notify: boolean;
}
