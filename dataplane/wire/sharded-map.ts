const SHARDS = 256;

/**
 * A map by name whose copies share the shards that neither has written to. So copying a large one, changing
 * an entry and finding the difference take time in proportion to one shard.
 */
export class ShardedMap<Value> implements ReadonlyMap<string, Value> {
  private shards: (Map<string, Value> | undefined)[] = Array.from({ length: SHARDS });
  /** The shards that no copy shares. */
  private readonly own = new Set<Map<string, Value>>();

  /** The names whose values are not the same object in both. It is quick where one map descends from the other. */
  static *differences<Value>(
    a: ReadonlyMap<string, Value>,
    b: ReadonlyMap<string, Value>,
  ): Generator<string> {
    if (a === b) return;
    if (a instanceof ShardedMap && b instanceof ShardedMap) {
      for (let at = 0; at < SHARDS; at++)
        yield* ShardedMap.differences(a.shards[at] ?? EMPTY, b.shards[at] ?? EMPTY);
      return;
    }
    for (const name of a.keys()) if (!b.has(name)) yield name;
    for (const [name, value] of b) if (a.get(name) !== value) yield name;
  }

  get size(): number {
    return this.shards.reduce((sum, shard) => sum + (shard?.size ?? 0), 0);
  }

  copy(): ShardedMap<Value> {
    const copy = new ShardedMap<Value>();
    copy.shards = [...this.shards];
    this.own.clear();
    return copy;
  }

  get(name: string): Value | undefined {
    return this.shards[shardOf(name)]?.get(name);
  }

  has(name: string): boolean {
    return this.shards[shardOf(name)]?.has(name) ?? false;
  }

  set(name: string, value: Value): void {
    this.writable(name).set(name, value);
  }

  delete(name: string): void {
    this.writable(name).delete(name);
  }

  *entries(): MapIterator<[string, Value]> {
    for (const shard of this.shards) yield* shard ?? [];
  }

  *keys(): MapIterator<string> {
    for (const [name] of this) yield name;
  }

  *values(): MapIterator<Value> {
    for (const [, value] of this) yield value;
  }

  forEach(visit: (value: Value, name: string, map: this) => void): void {
    for (const [name, value] of this) visit(value, name, this);
  }

  [Symbol.iterator](): MapIterator<[string, Value]> {
    return this.entries();
  }

  private writable(name: string): Map<string, Value> {
    const at = shardOf(name);
    const shared = this.shards[at];
    if (shared && this.own.has(shared)) return shared;
    const shard = new Map(shared);
    this.own.add(shard);
    return (this.shards[at] = shard);
  }
}

const EMPTY: ReadonlyMap<string, never> = new Map<string, never>();

/** FNV-1a */
function shardOf(name: string): number {
  let hash = 0x811c_9dc5;
  for (let at = 0; at < name.length; at++) hash = Math.imul(hash ^ name.charCodeAt(at), 0x0100_0193);
  return (hash >>> 0) % SHARDS;
}
