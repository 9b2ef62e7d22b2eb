import { MAPS } from '../../bpf/layout.ts';
import type { BpfObject } from '../../linux/bpf/object.ts';
import type { Mac } from '../../wire/ids.ts';
import type { DataLabel } from '../../wire/label.ts';
import type { KernelDirectory } from './contract.ts';
import { LargeTable } from './large-table.ts';

/** The MACs that the programs have seen acting as IPv6 routers. */
export class Routers {
  readonly #table: LargeTable<'routers'>;
  readonly #directory: KernelDirectory;

  constructor(object: BpfObject, directory: KernelDirectory) {
    this.#table = new LargeTable(object, 'routers');
    this.#directory = directory;
  }

  has(label: DataLabel, mac: Mac): boolean {
    return this.#table.get({ label, mac }) !== undefined;
  }

  /**
   * Forgetting a router costs hosts their default route, and one that moves leaves the directory for a
   * moment. So those that it does not list are kept until room runs short.
   */
  sweep(): void {
    const routers = [...this.#table.keys()];
    if (routers.length <= MAPS.routers.capacity / 2) return;
    for (const key of routers) if (!this.#directory.getStation(key.label, key.mac)) this.#table.delete(key);
  }
}
