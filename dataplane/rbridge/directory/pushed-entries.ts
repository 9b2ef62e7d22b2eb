import type { InterfaceEntry } from '../../wire/ia/entries.ts';
import { NO_NICKNAME, type Mac, type Nickname } from '../../wire/ids.ts';
import { ShardedMap } from '../../wire/sharded-map.ts';
import { stationPortId, type ConfiguredEntry } from './wish.ts';

export const NO_ENTRIES: ReadonlyMap<string, ConfiguredEntry> = new ShardedMap();
/** Entries in one update, so that a large directory does not hold up Hellos. */
const BATCH = 1000;

/** A configured entry as it is pushed. It copies no more than it has to, since a server holds one for each. */
class Published implements InterfaceEntry {
  readonly port: number | undefined;

  constructor(
    public configured: ConfiguredEntry,
    /** None while its node is not in the campus, and then it is withheld. */
    readonly nickname: Nickname,
  ) {
    this.port = typeof configured.port === 'string' ? stationPortId(configured.port) : configured.port;
  }

  get mac(): Mac {
    return this.configured.mac;
  }

  get ips(): readonly string[] {
    return this.configured.ips;
  }

  get confidence(): number {
    return this.configured.confidence;
  }

  get directory(): boolean {
    return true;
  }

  get local(): boolean {
    return false;
  }
}

/** Keeps a server's ESADI-LSPs in step with its configured entries, and with the nicknames of their nodes. */
export class PushedEntries {
  /** What is wanted. The LSPs have all of it unless `busy`. */
  entries = NO_ENTRIES;
  private readonly published = new Map<string, Published>();
  /** Published under a nickname that their node no longer has. */
  private readonly misplaced = new Set<string>();
  private readonly toPush = new Set<string>();
  /** These go last, so that a station whose entry was renamed never leaves the directory. */
  private readonly toWithdraw = new Set<string>();
  /** For each node that an entry names, its nickname, and how many entries name it. */
  private readonly nodes = new Map<string, { nickname: Nickname | undefined; entries: number }>();

  constructor(private readonly publish: (name: string, entry: InterfaceEntry | undefined) => void) {}

  /** Whether `update` has more to do. */
  get busy(): boolean {
    return this.toPush.size + this.toWithdraw.size > 0;
  }

  /** Nodes that are not in the campus, with the number of entries that wait for each. */
  get withheld(): [string, number][] {
    return [...this.nodes]
      .filter(([, { nickname }]) => !nickname)
      .map(([name, { entries }]) => [name, entries]);
  }

  /** Returns the entries with `notify` that were pushed for the first time, or changed. */
  update(wanted: typeof NO_ENTRIES, nicknameOf: (node: string) => Nickname | undefined): InterfaceEntry[] {
    for (const name of ShardedMap.differences(this.entries, wanted))
      (wanted.has(name) ? this.toPush : this.toWithdraw).add(name);
    this.entries = wanted;
    this.followNicknames(nicknameOf);

    const notices: InterfaceEntry[] = [];
    let budget = BATCH;
    for (const queue of [this.toPush, this.toWithdraw]) {
      for (const name of queue) {
        if (budget-- === 0) return notices;
        queue.delete(name);
        const entry = this.bringUpToDate(name, nicknameOf);
        if (entry && wanted.get(name)?.notify) notices.push(entry);
      }
    }
    return notices;
  }

  private followNicknames(nicknameOf: (node: string) => Nickname | undefined): void {
    const moved = new Set<string>();
    for (const [name, node] of this.nodes) {
      if (node.nickname !== nicknameOf(name)) moved.add(name);
      node.nickname = nicknameOf(name);
    }
    if (moved.size === 0) return;
    for (const [name, { configured }] of this.published) {
      if (!moved.has(configured.node)) continue;
      this.misplaced.add(name);
      if (this.entries.has(name)) this.toPush.add(name);
    }
  }

  /** Returns the entry, if it was pushed. */
  private bringUpToDate(
    name: string,
    nicknameOf: (node: string) => Nickname | undefined,
  ): InterfaceEntry | undefined {
    const [old, configured] = [this.published.get(name), this.entries.get(name)];
    const misplaced = this.misplaced.delete(name);
    if (old) this.count(old.configured.node, -1, nicknameOf);
    if (!configured) {
      this.published.delete(name);
      this.publish(name, undefined);
      return undefined;
    }
    const nickname = this.count(configured.node, 1, nicknameOf);
    // A file that was read again gives new objects for all its entries.
    if (old && !misplaced && JSON.stringify(old.configured) === JSON.stringify(configured)) {
      old.configured = configured;
      return undefined;
    }
    const published = new Published(configured, nickname ?? NO_NICKNAME);
    const entry = nickname && published;
    this.published.set(name, published);
    this.publish(name, entry);
    return entry;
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
