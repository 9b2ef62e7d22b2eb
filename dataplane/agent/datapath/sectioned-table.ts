import { MAPS } from '../../bpf/layout.ts';
import type { BpfObject } from '../../linux/bpf/object.ts';
import { Table, type Difference, type EntryOf, type KeyOf, type MapName } from './table.ts';

/** Part of a table, in the protocol core's terms. Its name settles what key each of its IDs has. */
export interface Section<Name extends MapName, Item, Id = unknown> {
  readonly items: ReadonlyMap<Id, Item>;
  key(id: Id): KeyOf<Name>;
}

export type Sections<Name extends MapName, Item> = ReadonlyMap<string, Section<Name, Item>>;

export interface Translation<Name extends MapName, Item> {
  same(a: Item, b: Item): boolean;
  /** Absent if the item is to be left out. */
  entry(item: Item): EntryOf<Name> | undefined;
}

/** A table that is told all that it should hold each time, and encodes only what differs from the time before. */
export class SectionedTable<Name extends MapName, Item> {
  readonly #table: Table<Name>;
  readonly #capacity: number;
  readonly #translation: Translation<Name, Item>;
  #last: Sections<Name, Item> = new Map();

  constructor(object: BpfObject, name: Name, translation: Translation<Name, Item>) {
    this.#table = new Table(object, name);
    this.#capacity = MAPS[name].capacity;
    this.#translation = translation;
  }

  /** With `inStep`, the last difference was applied in full, and items still translate as they did then. */
  differenceTo(sections: Sections<Name, Item>, inStep: boolean): Difference {
    const before = this.#last;
    this.#last = sections;
    // Near its capacity, a table has to make room as it goes, or refuse.
    if (!inStep || sizeOf(before) + sizeOf(sections) > this.#capacity)
      return this.#table.differenceTo(this.#changes(new Map(), sections).fresh);
    const { fresh, stale } = this.#changes(before, sections);
    return {
      write: () => this.#table.setAll(fresh),
      deleteStale: () => this.#table.deleteAll(stale),
    };
  }

  #changes(
    before: Sections<Name, Item>,
    after: Sections<Name, Item>,
  ): { fresh: [KeyOf<Name>, EntryOf<Name>][]; stale: KeyOf<Name>[] } {
    const translation = this.#translation;
    const fresh: [KeyOf<Name>, EntryOf<Name>][] = [];
    const stale: KeyOf<Name>[] = [];
    // The core gives whole runs of IDs the very same item.
    let last: Item | undefined;
    let entry: EntryOf<Name> | undefined;
    /** The sections that have lost no item. */
    const whole = new Set<string>();
    for (const [name, section] of after) {
      const held = before.get(name)?.items;
      let kept = 0;
      section.items.forEach((item, id) => {
        const old = held?.get(id);
        if (old !== undefined) kept++;
        if (old === item) return;
        if (old !== undefined && translation.same(old, item)) return;
        if (item !== last) entry = translation.entry((last = item));
        if (entry === undefined) stale.push(section.key(id));
        else fresh.push([section.key(id), entry]);
      });
      if (kept === held?.size) whole.add(name);
    }
    for (const [name, section] of before) {
      if (whole.has(name)) continue;
      const wanted = after.get(name)?.items;
      for (const id of section.items.keys()) if (!wanted?.has(id)) stale.push(section.key(id));
    }
    return { fresh, stale };
  }
}

function sizeOf(sections: ReadonlyMap<string, { readonly items: { readonly size: number } }>): number {
  let size = 0;
  for (const { items } of sections.values()) size += items.size;
  return size;
}
