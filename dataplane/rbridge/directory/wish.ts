import type { Mac } from '../../wire/ids.ts';

/** Between an address that was learned (0x20) and, by default, one that was configured (0xFE). */
export const ANNOUNCED_CONFIDENCE = 0xc0;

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

export interface ConfiguredEntry extends LocalStation {
  /** The host name of the RBridge that reaches it. */
  readonly node: string;
  readonly confidence: number;
  readonly notify: boolean;
}
