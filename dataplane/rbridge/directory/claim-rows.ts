// What one RBridge says of one station.
import { isIpv6, type InterfaceEntry } from '../../wire/ia/entries.ts';
import type { Mac, Nickname, SystemId } from '../../wire/ids.ts';
import { ipv4Number } from '../../wire/ip-address.ts';
import { MAC_SPELLING } from '../../wire/address-rows.ts';
import { Rows } from '../../wire/rows.ts';

/** An RBridge whose ESADI-LSPs we hold. */
export interface Claimant {
  readonly system: SystemId;
  /** Absent while it is not a neighbour, when what it says is ignored (RFC 8171 §2.5). */
  nickname: Nickname | undefined;
  /** Below zero while its agent is away, when it can take nothing back. */
  pushPriority: number;
}

/** A copy of a row, made for the occasion. */
export interface Claim extends Pick<InterfaceEntry, 'port' | 'nickname' | 'confidence' | 'directory'> {
  readonly row: number;
  readonly mac: Mac;
  /** The first of its IPv4 addresses as a number, or 0. */
  readonly ipv4: number;
  readonly claimant: Claimant;
}

export const NO_PORT = -1;
const [USES, HEADER, PORT, IPV4, MAC] = [0, 1, 2, 3, 4];
const DIRECTORY_BIT = 1 << 24;

/** A claim lasts while an address has it, or goes by it. */
export class ClaimRows {
  private readonly rows = new Rows(MAC + MAC_SPELLING.words);
  private readonly claimants: (Claimant | undefined)[] = [undefined];
  private readonly words = new Int32Array(MAC_SPELLING.words);
  /** The last MAC that was read. An entry's addresses are weighed in a run, and its claims all have the same. */
  private readonly spelled: { low: number; high: number; mac?: Mac } = { low: 0, high: 0 };

  /** The caller is to `hold` it. */
  add({ mac, ips, port, nickname, confidence, directory }: InterfaceEntry, claimant: Claimant): number {
    const { rows, words } = this;
    const row = rows.add();
    const ipv4 = ips.find((ip) => !isIpv6(ip));
    rows.set(row, HEADER, (directory ? DIRECTORY_BIT : 0) | (confidence << 16) | nickname);
    rows.set(row, PORT, port ?? NO_PORT);
    rows.set(row, IPV4, ipv4 === undefined ? 0 : ipv4Number(ipv4));
    MAC_SPELLING.write(mac, words);
    for (let at = 0; at < words.length; at++) rows.set(row, MAC + at, words[at] ?? 0);
    this.claimants[row] = claimant;
    return row;
  }

  read(row: number): Claim {
    const { rows } = this;
    const [header, port, claimant] = [rows.get(row, HEADER), rows.get(row, PORT), this.claimants[row]];
    if (!claimant) throw new RangeError(`claim ${row} has gone`);
    return {
      row,
      mac: this.macOf(row),
      ipv4: rows.get(row, IPV4),
      port: port === NO_PORT ? undefined : port,
      nickname: (header & 0xffff) as Nickname,
      confidence: (header >> 16) & 0xff,
      directory: (header & DIRECTORY_BIT) !== 0,
      claimant,
    };
  }

  private macOf(row: number): Mac {
    const { rows, spelled } = this;
    if (!spelled.mac || spelled.low !== rows.get(row, MAC) || spelled.high !== rows.get(row, MAC + 1)) {
      spelled.low = rows.get(row, MAC);
      spelled.high = rows.get(row, MAC + 1);
      spelled.mac = MAC_SPELLING.read(rows, row, MAC);
    }
    return spelled.mac;
  }

  hold(row: number): void {
    this.rows.set(row, USES, this.rows.get(row, USES) + 1);
  }

  release(row: number): void {
    const uses = this.rows.get(row, USES) - 1;
    if (uses > 0) return this.rows.set(row, USES, uses);
    this.rows.remove(row);
    this.claimants[row] = undefined;
    this.claimants.length = this.rows.end;
  }
}
