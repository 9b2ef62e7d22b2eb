import { AddressRows, MAC_SPELLING } from '../../wire/address-rows.ts';
import type { InterfaceEntry } from '../../wire/ia/entries.ts';

/** The fields of a MAC's row. Each holds a fragment's number plus one, so that zero is none. */
const [ANNOUNCED, PUSHED] = [0, 1];

/** The fragment in which an RBridge's last run had each station, as it announced it and as it pushed it. */
export class FormerFragments {
  private readonly rows = new AddressRows(MAC_SPELLING, 2);

  set({ mac, directory }: InterfaceEntry, fragment: number): void {
    this.rows.set(this.rows.findOrAdd(mac), directory ? PUSHED : ANNOUNCED, fragment + 1);
  }

  get({ mac, directory }: InterfaceEntry): number | undefined {
    const noted = this.rows.get(this.rows.find(mac), directory ? PUSHED : ANNOUNCED);
    return noted === 0 ? undefined : noted - 1;
  }
}
