import { createHash, randomUUID } from 'node:crypto';
import { GROUP } from '../../../crds/api.ts';
import type { Client } from '../../../crds/client/client.ts';
import {
  type CallOptions,
  type Collection,
  fieldsEqual,
  type Selection,
} from '../../../crds/client/collection.ts';
import { isAlreadyExists, isConflict, isNotFound, isTransient } from '../../../crds/client/errors.ts';
import { INTERFACE_ADDRESSES } from '../../../crds/client/kinds.ts';
import { type PodOwner, unicastIp, unicastMac } from '../../../crds/interface-address.ts';
import type { InterfaceAddressObject as Entry } from '../../../crds/status.ts';
import { AddressSet } from './address-set.ts';

/** On every claim. Its value finds a holder's claims again, and its absence marks an admin's entry. */
const HOLDER_LABEL = `${GROUP}/claim`;
/** New in each write. It shows whose write took effect, and fails the precondition of any older request. */
const WRITE_ANNOTATION = `${GROUP}/write`;
const MOST_WRITES = 6;

/** Claims in the API server, for one operation with one deadline. */
export class ClaimStore {
  private readonly entries: Collection<Entry>;
  private readonly options: CallOptions;

  constructor(client: Client, signal?: AbortSignal) {
    this.entries = client.of(INTERFACE_ADDRESSES);
    this.options = { signal };
  }

  get(name: string): Promise<Entry | undefined> {
    return this.entries.get(name, this.options);
  }

  /** In any label, the newest first. */
  async ofHolder(holder: string): Promise<Entry[]> {
    const labelSelector = `${HOLDER_LABEL}=${digest(holder)}`;
    const found = await this.entries.list({ ...this.options, labelSelector });
    return found.sort((a, b) => b.metadata.creationTimestamp.localeCompare(a.metadata.creationTimestamp));
  }

  ofNode(node: string): Promise<Entry[]> {
    return this.entries.list({ ...this.options, ...claimsOfNode(node) });
  }

  /** The MACs and IP addresses that admins' entries have. */
  async ofAdmins(label: string): Promise<AddressSet> {
    const addresses = new AddressSet();
    await this.entries.each({ ...this.options, ...entriesOfAdmins(label) }, ({ spec }) =>
      addresses.add(spec),
    );
    return addresses;
  }

  /** The name of the admin's entry that has this MAC or IP address, if one still does. */
  async adminWith(label: string, address: string): Promise<string | undefined> {
    const hasIt = ({ spec }: Entry): boolean =>
      unicastMac.safeParse(spec.mac).data === address ||
      !!spec.ips?.some((ip) => unicastIp.safeParse(ip).data === address);
    let name: string | undefined;
    await this.entries.each({ ...this.options, ...entriesOfAdmins(label) }, (entry) => {
      if (hasIt(entry)) name = entry.metadata.name;
    });
    return name;
  }

  async namesIn(label: string): Promise<string[]> {
    const names: string[] = [];
    const fieldSelector = fieldsEqual({ 'spec.label': label });
    await this.entries.each({ ...this.options, fieldSelector }, ({ metadata }) => names.push(metadata.name));
    return names;
  }

  /** Reads the whole label, since the API server cannot select by MAC. */
  async withMac(label: string, mac: string): Promise<Entry[]> {
    const found: Entry[] = [];
    const fieldSelector = fieldsEqual({ 'spec.label': label });
    await this.entries.each({ ...this.options, fieldSelector }, (entry) => {
      if (entry.spec.mac === mac) found.push(entry);
    });
    return found;
  }

  /** Creates the object, or replaces one that `mayTake` allows. Any other is returned as the `obstacle`. */
  async lock(
    name: string,
    holder: string,
    spec: Entry['spec'],
    mayTake: (existing: Entry) => Promise<boolean>,
  ): Promise<{ held: Entry; created: boolean } | { obstacle: Entry }> {
    const write = randomUUID();
    let existing: Entry | undefined;
    for (let writes = 1; ; writes++) {
      const labels = { ...existing?.metadata.labels, [HOLDER_LABEL]: digest(holder) };
      const annotations = { ...existing?.metadata.annotations, [WRITE_ANNOTATION]: write };
      const created = !existing;
      try {
        const held = await (existing
          ? this.entries.replace(
              { metadata: { ...existing.metadata, labels, annotations }, spec },
              this.options,
            )
          : this.entries.create({ metadata: { name, labels, annotations }, spec }, this.options));
        return { held, created };
      } catch (error) {
        const raced = isAlreadyExists(error) || isConflict(error) || (!created && isNotFound(error));
        if (writes === MOST_WRITES || !(raced || isTransient(error))) throw error;
      }
      existing = await this.get(name);
      // The write was made, and only its answer was lost.
      if (existing?.metadata.annotations?.[WRITE_ANNOTATION] === write) return { held: existing, created };
      if (existing && (existing.metadata.deletionTimestamp || !(await mayTake(existing))))
        return { obstacle: existing };
    }
  }

  /** Deletes the version that was read. The admission policy lets a node do so only once the claim names it. */
  async discard(claim: Entry, node: string): Promise<void> {
    try {
      const own =
        claim.spec.node === node
          ? claim
          : await this.entries.replace({ ...claim, spec: { ...claim.spec, node } }, this.options);
      await this.release(own, 'delete');
    } catch (error) {
      if (!isConflict(error) && !isNotFound(error)) throw error;
    }
  }

  /** Acts only on the very version that was read, and says whether the claim was still that. */
  async release(claim: Entry, how: 'delete' | 'park'): Promise<boolean> {
    const { name, uid, resourceVersion } = claim.metadata;
    try {
      if (how === 'delete') await this.entries.delete(name, { uid, resourceVersion }, this.options);
      else await this.entries.replace({ ...claim, spec: { ...claim.spec, parked: true } }, this.options);
      return true;
    } catch (error) {
      if (isConflict(error)) return false;
      if (isNotFound(error)) return true;
      throw error;
    }
  }
}

export function claimsOfNode(node: string): Selection {
  return { fieldSelector: fieldsEqual({ 'spec.node': node }), labelSelector: HOLDER_LABEL };
}

function entriesOfAdmins(label: string): Selection {
  return { fieldSelector: fieldsEqual({ 'spec.label': label }), labelSelector: `!${HOLDER_LABEL}` };
}

/** A StatefulSet's claim waits for its pod to return. */
export function howToRelease({ spec: { owner } }: Entry): 'delete' | 'park' {
  return owner?.kind === 'Pod' && owner.statefulSet !== undefined ? 'park' : 'delete';
}

export function holderOf({ namespace, name, interface: ifname }: PodOwner): string {
  return `Pod/${namespace}/${name}/${ifname}`;
}

function digest(holder: string): string {
  return createHash('sha256').update(holder).digest('hex').slice(0, 32);
}
