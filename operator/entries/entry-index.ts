import type { Entry } from '../facts.ts';

/** Finds the names of the entries that a change bears on. */
export class EntryIndex {
  /** Most keys have one entry, and a Set for each would take more memory than the entries do. */
  private readonly names = new Map<string, string | Set<string>>();

  update(after: Entry | undefined, before: Entry | undefined): void {
    if (after?.metadata.generation === before?.metadata.generation) return;
    if (before) for (const key of keysOf(before)) this.remove(key, before.metadata.name);
    if (after) for (const key of keysOf(after)) this.add(key, after.metadata.name);
  }

  inLabel(label: string): Iterable<string> {
    return this.get(`label ${label}`);
  }

  onNode(node: string): Iterable<string> {
    return this.get(`node ${node}`);
  }

  /** By `namespace/name`. */
  ofPod(key: string): Iterable<string> {
    return this.get(`pod ${key}`);
  }

  /** By `namespace/name`. */
  ofSet(key: string): Iterable<string> {
    return this.get(`set ${key}`);
  }

  /** The other entries of its label that have its MAC or one of its IP addresses. */
  sharingAddresses(entry: Entry): Set<string> {
    const names = new Set(addressKeys(entry).flatMap((key) => [...this.get(key)]));
    names.delete(entry.metadata.name);
    return names;
  }

  private get(key: string): Iterable<string> {
    const found = this.names.get(key) ?? [];
    return typeof found === 'string' ? [found] : found;
  }

  private add(key: string, name: string): void {
    const found = this.names.get(key);
    if (found instanceof Set) found.add(name);
    else this.names.set(key, found === undefined ? name : new Set([found, name]));
  }

  private remove(key: string, name: string): void {
    const found = this.names.get(key);
    if (found instanceof Set ? found.delete(name) && found.size === 0 : found === name)
      this.names.delete(key);
  }
}

export function addressesOf({ mac, ips }: Entry): string[] {
  return mac === undefined ? [] : [...ips, mac];
}

function addressKeys(entry: Entry): string[] {
  return addressesOf(entry).map((address) => `${entry.label}/${address}`);
}

function keysOf(entry: Entry): string[] {
  const { label, node, owner } = entry;
  const keys = [`label ${label}`, `node ${node}`, ...addressKeys(entry)];
  if (owner?.kind === 'Node') keys.push(`node ${owner.name}`);
  if (owner?.kind !== 'Pod') return keys;
  keys.push(`pod ${owner.namespace}/${owner.name}`);
  if (owner.statefulSet !== undefined) keys.push(`set ${owner.namespace}/${owner.statefulSet}`);
  return keys;
}
