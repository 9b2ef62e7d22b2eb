import { encode, u32 } from '../../bpf/c-types.ts';
import { MAPS, UNCONFIRMED } from '../../bpf/layout.ts';
import { BpfMap } from '../../linux/bpf/map.ts';
import type { BpfObject } from '../../linux/bpf/object.ts';
import type { Mac } from '../../wire/ids.ts';
import type { DataLabel } from '../../wire/label.ts';
import type { Station } from './contract.ts';
import type { Settings } from './settings.ts';
import { Table } from './table.ts';

const { key: KEY, value: VALUE } = MAPS.learned;
/** RFC 6325 §4.8.3. */
const LONGEST_AGEING_SECONDS = 1_000_000;

/** The addresses that the programs learn. The agent only reads and removes them. */
export class Learning {
  readonly #learned: BpfMap;
  readonly #counts: BpfMap;
  readonly #primaries: Table<'primary_vlans'>;
  readonly #settings: Settings;

  constructor(object: BpfObject, settings: Settings) {
    this.#learned = new BpfMap('learned', object.mapFd('learned'), KEY.size, VALUE.size);
    this.#counts = new BpfMap('learned_counts', object.mapFd('learned_counts'), u32.size, u32.size);
    this.#primaries = new Table(object, 'primary_vlans');
    this.#settings = settings;
  }

  setAgeingTime(seconds: number): void {
    if (!Number.isInteger(seconds) || seconds < 1 || seconds > LONGEST_AGEING_SECONDS) {
      throw new RangeError(`the ageing time is 1 to ${LONGEST_AGEING_SECONDS} whole seconds, not ${seconds}`);
    }
    this.#settings.change({ ageingSeconds: seconds });
  }

  share(primaries: ReadonlyMap<DataLabel, DataLabel>): void {
    const secondaries = [...primaries].filter(([label, primary]) => label !== primary);
    this.#primaries.replaceAll(secondaries);
    this.#settings.change({ sharesLearning: secondaries.length > 0 });
  }

  stations(): Station[] {
    const now = monotonicSeconds();
    const { ageingSeconds } = this.#settings.current;
    return Array.from(this.#learned.entries(), ([key, value]) => toStation(key, value, now)).filter(
      ({ ageSeconds }) => ageSeconds <= ageingSeconds,
    );
  }

  find(label: DataLabel, mac: Mac): Station | undefined {
    const key = this.#keyOf(label, mac);
    const value = this.#learned.get(key);
    const station = value && toStation(key, value, monotonicSeconds());
    return station && station.ageSeconds <= this.#settings.current.ageingSeconds ? station : undefined;
  }

  forget(matches: (station: Station) => boolean): number {
    const now = monotonicSeconds();
    return this.#deleteWhere((key, value) => matches(toStation(key, value, now)));
  }

  forgetAddress(label: DataLabel, mac: Mac): void {
    this.#learned.delete(this.#keyOf(label, mac));
  }

  /** What the directory overrules is no longer kept up to date, and must not return when that entry goes. */
  forgetOverruled(label: DataLabel, mac: Mac, confidence: number, keepLocal: boolean): void {
    const key = this.#keyOf(label, mac);
    const value = this.#learned.get(key);
    if (!value) return;
    const learned = VALUE.read(value, 0);
    if (learned.confidence <= confidence && !(keepLocal && learned.ifindex !== 0)) this.#learned.delete(key);
  }

  sweep(): number {
    const oldest = monotonicSeconds() - this.#settings.current.ageingSeconds;
    return this.#deleteWhere((_key, value) => VALUE.read(value, 0).seen < oldest);
  }

  #keyOf(label: DataLabel, mac: Mac): Buffer {
    return encode(KEY, { label: this.#primaries.get(label) ?? label, mac });
  }

  #deleteWhere(matches: (key: Buffer, value: Buffer) => boolean): number {
    let deleted = 0;
    const kept = new Map<number, number>();
    for (const [key, value] of this.#learned.entries()) {
      if (matches(key, value)) {
        this.#learned.delete(key);
        deleted++;
        continue;
      }
      const { ifindex } = VALUE.read(value, 0);
      if (ifindex !== 0) kept.set(ifindex, (kept.get(ifindex) ?? 0) + 1);
    }
    this.#setCounts(kept);
    return deleted;
  }

  /** This is what gives a port at its limit room again. */
  #setCounts(counts: ReadonlyMap<number, number>): void {
    for (const [key] of this.#counts.entries()) if (!counts.has(u32.read(key, 0))) this.#counts.delete(key);
    for (const [ifindex, count] of counts) this.#counts.set(encode(u32, ifindex), encode(u32, count));
  }
}

/** The clock that the programs read. */
function monotonicSeconds(): number {
  return process.hrtime()[0];
}

function toStation(key: Buffer, value: Buffer, now: number): Station {
  const { label, ifindex, vlan, nickname, confidence, seen } = VALUE.read(value, 0);
  return {
    label,
    mac: KEY.read(key, 0).mac,
    nickname: ifindex === 0 ? nickname : undefined,
    ifindex: ifindex === 0 ? undefined : ifindex,
    ...(vlan !== 0 && { vlan: vlan % UNCONFIRMED, unconfirmed: vlan > UNCONFIRMED }),
    confidence,
    learned: true,
    ageSeconds: Math.max(0, now - seen),
  };
}
