/** A binary heap that yields the item with the smallest key first. */
export class MinHeap<Item> {
  private readonly entries: { readonly key: number; readonly item: Item }[] = [];

  get size(): number {
    return this.entries.length;
  }

  /** Infinity when the heap is empty. */
  get smallestKey(): number {
    return this.keyAt(0);
  }

  get first(): Item | undefined {
    return this.entries[0]?.item;
  }

  push(key: number, item: Item): void {
    let index = this.entries.length;
    while (index > 0) {
      const parentIndex = (index - 1) >> 1;
      const parent = this.entries[parentIndex];
      if (!parent || parent.key <= key) break;
      this.entries[index] = parent;
      index = parentIndex;
    }
    this.entries[index] = { key, item };
  }

  pop(): Item | undefined {
    const first = this.entries[0];
    const last = this.entries.pop();
    if (!last || last === first) return first?.item;
    let index = 0;
    for (;;) {
      const left = 2 * index + 1;
      const childIndex = this.keyAt(left + 1) < this.keyAt(left) ? left + 1 : left;
      const child = this.entries[childIndex];
      if (!child || child.key >= last.key) break;
      this.entries[index] = child;
      index = childIndex;
    }
    this.entries[index] = last;
    return first?.item;
  }

  private keyAt(index: number): number {
    return this.entries[index]?.key ?? Infinity;
  }
}
