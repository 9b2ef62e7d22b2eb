import type { InterfaceEntry } from '../../wire/ia/entries.ts';
import type { Nickname } from '../../wire/ids.ts';
import type { ConfiguredEntry } from './wish.ts';

export const NO_ENTRIES: ReadonlyMap<string, ConfiguredEntry> = new Map();

/** Keeps a server's ESADI-LSPs in step with its configured entries, and with the nicknames of their nodes. */
export class PushedEntries {
  entries = NO_ENTRIES;
  /** For each node that an entry names, the nickname that was pushed, and how many entries name it. */
  private readonly nodes = new Map<string, { nickname: Nickname | undefined; entries: number }>();

  constructor(private readonly publish: (name: string, entry: InterfaceEntry | undefined) => void) {}

  /** Nodes that are not in the campus, with the number of entries that wait for each. */
  get withheld(): [string, number][] {
    return [...this.nodes]
      .filter(([, { nickname }]) => !nickname)
      .map(([name, { entries }]) => [name, entries]);
  }

  /** Returns the entries with `notify` that were pushed for the first time, or changed. */
  update(wanted: typeof NO_ENTRIES, nicknameOf: (node: string) => Nickname | undefined): InterfaceEntry[] {
    const moved = new Set(
      [...this.nodes].filter(([name, node]) => node.nickname !== nicknameOf(name)).map(([name]) => name),
    );
    const before = this.entries;
    if (wanted === before && moved.size === 0) return [];
    this.entries = wanted;

    for (const [name, old] of before) {
      if (wanted.get(name) === old) continue;
      this.count(old.node, -1, nicknameOf);
      if (!wanted.has(name)) this.publish(name, undefined);
    }
    const notices: InterfaceEntry[] = [];
    for (const [name, configured] of wanted) {
      const old = before.get(name);
      if (old === configured && !moved.has(configured.node)) continue;
      const nickname = this.count(configured.node, old === configured ? 0 : 1, nicknameOf);
      // A file that was read again gives new objects for all its entries.
      if (!moved.has(configured.node) && JSON.stringify(old) === JSON.stringify(configured)) continue;
      const { mac, ips, port, confidence, notify } = configured;
      const entry = nickname && { mac, ips, port, confidence, nickname, directory: true, local: false };
      this.publish(name, entry);
      if (entry && notify) notices.push(entry);
    }
    return notices;
  }

  private count(
    name: string,
    change: number,
    nicknameOf: (node: string) => Nickname | undefined,
  ): Nickname | undefined {
    const node = { nickname: nicknameOf(name), entries: (this.nodes.get(name)?.entries ?? 0) + change };
    if (node.entries > 0) this.nodes.set(name, node);
    else this.nodes.delete(name);
    return node.nickname;
  }
}
