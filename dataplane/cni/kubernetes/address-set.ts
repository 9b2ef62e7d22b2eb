import { unicastIp, unicastMac } from '../../../crds/interface-address.ts';
import { AddressRows, IP_SPELLING, MAC_SPELLING } from '../../wire/address-rows.ts';
import { NO_ROW } from '../../wire/rows.ts';

/** MACs and IP addresses, however they are written, in a tenth of the room that their text would take. */
export class AddressSet {
  private readonly macs = new AddressRows(MAC_SPELLING, 0);
  private readonly ips = new AddressRows(IP_SPELLING, 0);

  /** What no station can have is left out. */
  add({ mac, ips = [] }: { readonly mac: string; readonly ips?: readonly string[] }): void {
    const read = unicastMac.safeParse(mac).data;
    if (read) this.macs.findOrAdd(read);
    for (const written of ips) {
      const ip = unicastIp.safeParse(written).data;
      if (ip) this.ips.findOrAdd(ip);
    }
  }

  has(address: string): boolean {
    const ip = unicastIp.safeParse(address).data;
    if (ip) return this.ips.find(ip) !== NO_ROW;
    const mac = unicastMac.safeParse(address).data;
    return mac !== undefined && this.macs.find(mac) !== NO_ROW;
  }
}
