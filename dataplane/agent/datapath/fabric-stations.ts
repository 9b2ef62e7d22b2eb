import { PLACES } from '../../bpf/layout.ts';
import type { BpfObject } from '../../linux/bpf/object.ts';
import type { Mac } from '../../wire/ids.ts';
import type { DataLabel } from '../../wire/label.ts';
import type { DatapathOptions } from './contract.ts';
import { LargeTable } from './large-table.ts';
import type { Learning } from './learning.ts';
import type { OpenLan } from './native-ports.ts';
import type { Settings } from './settings.ts';

/** The stations in the kernel's tables, as a LAN sees them. */
export class FabricStations {
  readonly #gateways: LargeTable<'gateways'>;
  readonly #attached: LargeTable<'stations'>;
  readonly #endpoints: LargeTable<'endpoints'>;
  readonly #directory: LargeTable<'directory'>;
  readonly #learned: LargeTable<'learned'>;
  readonly #learning: Learning;
  readonly #settings: Settings;
  readonly #mayBeOnLan: DatapathOptions['mayBeOnLan'];

  constructor(
    object: BpfObject,
    learning: Learning,
    settings: Settings,
    mayBeOnLan: DatapathOptions['mayBeOnLan'],
  ) {
    this.#gateways = new LargeTable(object, 'gateways');
    this.#attached = new LargeTable(object, 'stations');
    this.#endpoints = new LargeTable(object, 'endpoints');
    this.#directory = new LargeTable(object, 'directory');
    this.#learned = new LargeTable(object, 'learned');
    this.#learning = learning;
    this.#settings = settings;
    this.#mayBeOnLan = mayBeOnLan;
  }

  /** Of every label, each once, and read from the kernel as they are asked for. */
  *all(): Generator<{ label: DataLabel; mac: Mac }> {
    for (const label of this.#gateways.keys()) {
      const gateway = this.#gateways.get(label);
      if (gateway) yield { label, mac: gateway.anycast.mac };
    }
    const attached = new Set<string>();
    for (const key of this.#attached.keys()) {
      attached.add(`${key.label} ${key.mac}`);
      yield key;
    }
    for (const key of this.#directory.keys()) if (!attached.has(`${key.label} ${key.mac}`)) yield key;
    for (const key of this.#learned.keys()) if (!this.#directory.get(key)) yield key;
  }

  /** Whether the LAN surely reaches the station through our port. A wrong yes would cut a host off its own LAN. */
  isBeyond({ label, ifindex }: OpenLan, mac: Mac): boolean {
    if (this.#gateways.get(label)?.anycast.mac === mac || this.#attached.get({ label, mac })) return true;
    const learned = this.#learning.find(label, mac);
    if (learned?.ifindex === ifindex) return false;
    const listing = this.#directory.get({ label, mac });
    const heardBeyond = learned !== undefined && !learned.unconfirmed;
    if (!listing) return heardBeyond;
    switch (PLACES[listing.place] ?? 'absent-port') {
      case 'remote':
        return (
          listing.confidence >= this.#settings.current.localConfidence && !this.#mayBeOnLan?.(label, mac)
        );
      case 'endpoint':
        return this.#endpoints.get(listing.ifindex) !== undefined;
      case 'any-port':
        return heardBeyond;
      case 'absent-port':
        return false;
    }
  }
}
