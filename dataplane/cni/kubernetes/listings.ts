import type { Client } from '../../../crds/client/client.ts';
import type { AddressSet } from './address-set.ts';
import { ClaimStore } from './claim-store.ts';
import { SharedReads } from './shared-reads.ts';

export type Lists = Pick<ClaimStore, 'ofAdmins' | 'namesIn'>;

/**
 * The lists that a node's ADDs need. For each list an API server may read every entry of the cluster, so a burst of
 * ADDs with lists of their own would time out together, and again when they were retried.
 */
export class Listings {
  private readonly admins: SharedReads<AddressSet>;
  private readonly names: SharedReads<string[]>;

  constructor(client: Client) {
    const store = new ClaimStore(client);
    this.admins = new SharedReads((label) => store.ofAdmins(label));
    this.names = new SharedReads((label) => store.namesIn(label));
  }

  /** For one ADD. The admins' entries of the label that it is likely to join are asked for at once. */
  begin(likely: string | undefined): Lists {
    const early = likely === undefined ? undefined : this.admins.get(likely);
    // The ADD may fail first, or join another label.
    early?.catch(() => undefined);
    return {
      ofAdmins: (label) => (early && label === likely ? early : this.admins.get(label)),
      namesIn: (label) => this.names.get(label),
    };
  }
}
