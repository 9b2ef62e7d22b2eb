import { AddressRows, type Spelling } from '../../wire/address-rows.ts';
import type { Claim, ClaimRows } from './claim-rows.ts';
import { NO_ROW, Rows } from '../../wire/rows.ts';

/** An address's fields. Those of the index's owner follow. */
const [FIRST_LINK, WINNER, NEXT_DIRTY] = [0, 1, 2];
export const FIRST_OWN_FIELD = 3;
/** In the last of the dirty, to tell it from an address that is not among them. */
const END = -1;

/** A link joins a claim to one of its addresses. It is in that address's chain, and in that of a bundle. */
const [CLAIM, ADDRESS, NEXT_LINK, NEXT_IN_BUNDLE] = [0, 1, 2, 3];

/** Links that come and go together, by the first of them. */
export type Bundle = number;
export const NO_LINKS: Bundle = NO_ROW;

/** What holds for each address, as far as the claims have been weighed. It may change while it is gone through. */
export interface Resolved<Address, Value> extends Iterable<[Address, Value]> {
  readonly size: number;
  get(address: Address): Value | undefined;
  has(address: Address): boolean;
  keys(): Iterable<Address>;
}

/** The claims to each address of one kind, the one that holds, and the addresses whose claims have yet to be weighed. */
export class ClaimIndex<Address, Value> implements Resolved<Address, Value> {
  size = 0;
  readonly addresses: AddressRows<Address>;
  private readonly links = new Rows(4);
  private firstDirty = NO_ROW;
  private lastDirty = NO_ROW;

  constructor(
    private readonly claims: ClaimRows,
    spelling: Spelling<Address>,
    ownFields: number,
    private readonly describe: (winner: Claim, row: number) => Value,
  ) {
    this.addresses = new AddressRows(spelling, FIRST_OWN_FIELD + ownFields);
  }

  get busy(): boolean {
    return this.firstDirty !== NO_ROW;
  }

  get(address: Address): Value | undefined {
    return this.at(this.addresses.find(address));
  }

  at(row: number): Value | undefined {
    const winner = this.addresses.get(row, WINNER);
    return winner === NO_ROW ? undefined : this.describe(this.claims.read(winner), row);
  }

  has(address: Address): boolean {
    return this.addresses.get(this.addresses.find(address), WINNER) !== NO_ROW;
  }

  *keys(): Generator<Address> {
    const { addresses } = this;
    for (let row = 1; row < addresses.end; row++)
      if (addresses.get(row, WINNER) !== NO_ROW) yield addresses.addressOf(row);
  }

  *[Symbol.iterator](): Generator<[Address, Value]> {
    for (let row = 1; row < this.addresses.end; row++) {
      const value = this.at(row);
      if (value !== undefined) yield [this.addresses.addressOf(row), value];
    }
  }

  /** Returns the bundle with the new link in it. */
  link(bundle: Bundle, address: Address, claim: number): Bundle {
    const { addresses, links } = this;
    const row = addresses.findOrAdd(address);
    const link = links.add();
    this.claims.hold(claim);
    links.set(link, CLAIM, claim);
    links.set(link, ADDRESS, row);
    links.set(link, NEXT_LINK, addresses.get(row, FIRST_LINK));
    links.set(link, NEXT_IN_BUNDLE, bundle);
    addresses.set(row, FIRST_LINK, link);
    this.touch(row);
    return link;
  }

  unlink(bundle: Bundle): void {
    const { addresses, links } = this;
    for (let link = bundle; link !== NO_ROW;) {
      const row = links.get(link, ADDRESS);
      let before = addresses.get(row, FIRST_LINK);
      if (before === link) addresses.set(row, FIRST_LINK, links.get(link, NEXT_LINK));
      else {
        while (links.get(before, NEXT_LINK) !== link) before = links.get(before, NEXT_LINK);
        links.set(before, NEXT_LINK, links.get(link, NEXT_LINK));
      }
      this.touch(row);
      this.claims.release(links.get(link, CLAIM));
      const next = links.get(link, NEXT_IN_BUNDLE);
      links.remove(link);
      link = next;
    }
  }

  touchAll(bundle: Bundle): void {
    for (let link = bundle; link !== NO_ROW; link = this.links.get(link, NEXT_IN_BUNDLE))
      this.touch(this.links.get(link, ADDRESS));
  }

  /** Has the address's claims weighed again. */
  touch(row: number): void {
    if (this.addresses.get(row, NEXT_DIRTY) !== NO_ROW) return;
    this.addresses.set(row, NEXT_DIRTY, END);
    if (this.busy) this.addresses.set(this.lastDirty, NEXT_DIRTY, row);
    else this.firstDirty = row;
    this.lastDirty = row;
  }

  /** The address that was touched first, for the caller to `settle`. Call it only while `busy`. */
  take(): number {
    const row = this.firstDirty;
    this.firstDirty = Math.max(NO_ROW, this.addresses.get(row, NEXT_DIRTY));
    this.addresses.set(row, NEXT_DIRTY, NO_ROW);
    return row;
  }

  /** In the order in which they came. */
  claimsTo(row: number): Claim[] {
    const { links } = this;
    const claims: Claim[] = [];
    for (let link = this.addresses.get(row, FIRST_LINK); link !== NO_ROW; link = links.get(link, NEXT_LINK))
      claims.push(this.claims.read(links.get(link, CLAIM)));
    return claims.reverse();
  }

  /** An address that nobody claims any more is forgotten. */
  settle(row: number, winner: Claim | undefined): void {
    const before = this.addresses.get(row, WINNER);
    if (winner) this.claims.hold(winner.row);
    if (before !== NO_ROW) this.claims.release(before);
    this.size += Number(winner !== undefined) - Number(before !== NO_ROW);
    this.addresses.set(row, WINNER, winner?.row ?? NO_ROW);
    if (this.addresses.get(row, FIRST_LINK) === NO_ROW) this.addresses.remove(row);
  }
}
