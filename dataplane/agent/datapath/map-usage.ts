import type { DropReason } from '../../bpf/drop-reasons.ts';
import { MAPS } from '../../bpf/layout.ts';
import { BpfMap } from '../../linux/bpf/map.ts';
import type { BpfObject } from '../../linux/bpf/object.ts';
import { readDrop } from './counters.ts';
import { registerOf } from './register.ts';
import type { MapName } from './table.ts';

export interface MapUse {
  readonly map: string;
  readonly entries: number;
  readonly capacity: number;
  /** The writes for which it had no room. */
  readonly refusals: number;
}

/** Where the programs count their own refused writes, and what follows from them. */
const KERNEL_REFUSALS: Partial<Record<MapName, readonly [DropReason, string]>> = {
  learned: ['learning_table_full', 'frames for further addresses are flooded until some age out'],
  routers: ['router_table_full', 'further IPv6 routers are answered for as hosts'],
};

/** An array has all its entries from the start, and an LRU map makes room by itself. */
const CAN_FILL = (Object.keys(MAPS) as MapName[]).filter((name) =>
  ['HASH', 'LPM_TRIE'].includes(MAPS[name].type),
);

/** How full the maps are. */
export class MapUsage {
  readonly #object: BpfObject;
  /** By map, the count of refusals when it was last seen to have room. */
  readonly #settled = new Map<MapName, number>();

  constructor(object: BpfObject) {
    this.#object = object;
  }

  /** Reads through every map. */
  all(): MapUse[] {
    return CAN_FILL.map((map) => ({
      map,
      entries: this.#count(map),
      capacity: MAPS[map].capacity,
      refusals: this.#refusals(map),
    }));
  }

  /** The maps that have refused a write and still have no room. No other map is read. */
  problems(): string[] {
    return CAN_FILL.flatMap((name) => {
      const [refusals, { capacity }] = [this.#refusals(name), MAPS[name]];
      if (refusals === (this.#settled.get(name) ?? 0)) return [];
      const effect = KERNEL_REFUSALS[name]?.[1] ?? 'what is in it is served, and more is refused';
      if (this.#count(name) >= capacity)
        return `the kernel's ${name} map is full at ${capacity} entries: ${effect}`;
      this.#settled.set(name, refusals);
      return [];
    });
  }

  #count(name: MapName): number {
    return new BpfMap(name, this.#object.mapFd(name), MAPS[name].key.size, MAPS[name].value.size).count();
  }

  #refusals(name: MapName): number {
    const reason = KERNEL_REFUSALS[name]?.[0];
    return reason ? readDrop(this.#object, reason) : (registerOf(this.#object).refusals.get(name) ?? 0);
  }
}
