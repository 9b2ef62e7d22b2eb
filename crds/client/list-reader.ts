const [QUOTE, BACKSLASH] = [0x22, 0x5c];
const [OPEN_OBJECT, CLOSE_OBJECT, OPEN_ARRAY, CLOSE_ARRAY] = [0x7b, 0x7d, 0x5b, 0x5d];
/** Within the list's own object, and within `items`, which is its only array. */
const ITEM_DEPTH = 2;
const PLACEHOLDER = Buffer.from('0');

export interface ListMeta {
  readonly resourceVersion: string;
  readonly continue?: string;
}

/**
 * Parses a Kubernetes list as its bytes come, an item at a time. A whole page of them would outlive several
 * collections, and so stay in memory long after it had been read.
 */
export class ListReader<Item> {
  /** The list's JSON so far, with a zero for each item. */
  private readonly outline: Buffer[] = [];
  /** What has come of the present item. */
  private item: Buffer[] | undefined;
  private depth = 0;
  private inArray = false;
  private inString = false;
  private escaped = false;

  constructor(private readonly take: (item: Item) => void) {}

  add(chunk: Buffer): void {
    let start = 0;
    for (let edge = this.nextEdge(chunk, 0); edge < chunk.length; edge = this.nextEdge(chunk, edge + 1)) {
      if (this.item) {
        const bytes = Buffer.concat([...this.item, chunk.subarray(start, (start = edge + 1))]);
        this.take(JSON.parse(bytes.toString()) as Item);
        this.outline.push(PLACEHOLDER);
        this.item = undefined;
      } else {
        this.outline.push(Buffer.from(chunk.subarray(start, (start = edge))));
        this.item = [];
      }
    }
    (this.item ?? this.outline).push(chunk.subarray(start));
  }

  /** Throws a SyntaxError unless a whole document has come. */
  end(): ListMeta {
    return (JSON.parse(Buffer.concat(this.outline).toString()) as { metadata: ListMeta }).metadata;
  }

  /** Reads on to the next brace that begins or ends an item, or to the chunk's end. */
  private nextEdge(chunk: Buffer, from: number): number {
    let at = from;
    for (; at < chunk.length; at++) {
      const byte = chunk[at];
      if (this.inString) {
        this.inString = this.escaped || byte !== QUOTE;
        this.escaped = !this.escaped && byte === BACKSLASH;
      } else if (byte === QUOTE) this.inString = true;
      else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) {
        if (this.depth === ITEM_DEPTH - 1) this.inArray = byte === OPEN_ARRAY;
        if (this.depth++ === ITEM_DEPTH && this.inArray && byte === OPEN_OBJECT) break;
      } else if (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) {
        if (--this.depth === ITEM_DEPTH && this.item) break;
      }
    }
    return at;
  }
}
