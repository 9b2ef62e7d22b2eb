/** No row has this number, so a field that names another row is empty when it is zero. */
export const NO_ROW = 0;
const WORTH_FREEING = 65_536;

/**
 * Records of a few 32-bit integers each, in one array. A large directory as objects takes three times the room, and
 * every collection has to go through it.
 */
export class Rows {
  /** How many are in use. */
  size = 0;
  /** Above every row that is in use. */
  end = 1;
  private cells = new Int32Array(0);
  /** Removed rows are chained by their first field. */
  private spare = NO_ROW;

  constructor(private readonly width: number) {}

  /** Its fields are zero. */
  add(): number {
    this.size++;
    const row = this.spare || this.end++;
    if (this.end * this.width > this.cells.length) this.grow();
    this.spare = this.get(row, 0);
    this.set(row, 0, 0);
    return row;
  }

  /** All but its first field read as zero from now on. */
  remove(row: number): void {
    this.cells.fill(0, row * this.width, (row + 1) * this.width);
    this.set(row, 0, this.spare);
    this.spare = row;
    if (--this.size === 0) [this.cells, this.end, this.spare] = [new Int32Array(0), 1, NO_ROW];
  }

  get(row: number, field: number): number {
    return this.cells[row * this.width + field] ?? 0;
  }

  set(row: number, field: number, value: number): void {
    this.cells[row * this.width + field] = value;
  }

  private grow(): void {
    const cells = new Int32Array((this.end + (this.end >> 1) + 2) * this.width);
    cells.set(this.cells);
    // Handed to a new object, the old room is freed by the next small collection, and not by the next full one.
    const old = this.cells.buffer;
    if (old.byteLength >= WORTH_FREEING) structuredClone(old, { transfer: [old] });
    this.cells = cells;
  }
}
