import { PLACES } from '../../bpf/layout.ts';
import type { BpfObject } from '../../linux/bpf/object.ts';
import { isGroupMac, isUsableNickname, NO_NICKNAME, type Mac } from '../../wire/ids.ts';
import { formatIpv4, formatIpv6, ipv4Bytes, ipv6Bytes } from '../../wire/ip-address.ts';
import { formatLabel, type DataLabel } from '../../wire/label.ts';
import type { DirectoryBinding, DirectoryStation, KernelDirectory, Place } from './contract.ts';
import type { Glance } from './finding.ts';
import { SealedTable } from './large-table.ts';
import type { Learning } from './learning.ts';
import { Table, type EntryOf, type KeyOf } from './table.ts';

const NO_IPV4 = Buffer.alloc(4);

interface Tables {
  readonly stations: SealedTable<'directory'>;
  readonly bindings: SealedTable<'bindings'>;
  readonly complete: Table<'complete_labels'>;
}

export class Directory implements KernelDirectory {
  readonly #opened: Tables;
  readonly #learning: Learning;
  #closed = false;

  constructor(object: BpfObject, learning: Learning) {
    this.#opened = {
      stations: new SealedTable(object, 'directory'),
      bindings: new SealedTable(object, 'bindings'),
      complete: new Table(object, 'complete_labels'),
    };
    this.#learning = learning;
  }

  setStation(label: DataLabel, mac: Mac, { place, confidence, ipv4 }: DirectoryStation): void {
    checkClaim(label, mac, confidence);
    if (place.kind === 'remote' && !isUsableNickname(place.nickname)) {
      throw new RangeError(`${mac} in ${formatLabel(label)} is placed behind a reserved nickname`);
    }
    this.#tables.stations.set(
      { label, mac },
      {
        place: PLACES.indexOf(place.kind),
        nickname: place.kind === 'remote' ? place.nickname : NO_NICKNAME,
        ifindex: place.kind === 'endpoint' ? place.ifindex : 0,
        confidence,
        ipv4: ipv4 === undefined ? NO_IPV4 : ipv4Bytes(ipv4),
      },
    );
    this.#learning.forgetOverruled(label, mac, confidence, place.kind === 'any-port');
  }

  deleteStation(label: DataLabel, mac: Mac): void {
    this.#tables.stations.delete({ label, mac });
  }

  getStation(label: DataLabel, mac: Mac): DirectoryStation | undefined {
    const held = this.#tables.stations.get({ label, mac });
    return held && toStation(held);
  }

  *stations(): Generator<[DataLabel, Mac, DirectoryStation]> {
    for (const [{ label, mac }, held] of this.#tables.stations.entries()) yield [label, mac, toStation(held)];
  }

  stationKeys(): Iterable<KeyOf<'directory'>> {
    return this.#tables.stations.keys();
  }

  setBinding(label: DataLabel, ip: string, binding: DirectoryBinding): void {
    checkClaim(label, binding.mac, binding.confidence);
    this.#tables.bindings.set(bindingKey(label, ip), binding);
  }

  deleteBinding(label: DataLabel, ip: string): void {
    this.#tables.bindings.delete(bindingKey(label, ip));
  }

  getBinding(label: DataLabel, ip: string): DirectoryBinding | undefined {
    return this.#tables.bindings.get(bindingKey(label, ip));
  }

  *bindingKeys(): Iterable<{ label: DataLabel; ip: string }> {
    for (const key of this.#tables.bindings.keys()) yield { label: key.label, ip: ipIn(key) };
  }

  *bindings(): Generator<[DataLabel, string, DirectoryBinding]> {
    for (const [key, binding] of this.#tables.bindings.entries()) yield [key.label, ipIn(key), binding];
  }

  setComplete(labels: ReadonlySet<DataLabel>): void {
    this.#tables.complete.replaceAll(Array.from(labels, (label) => [label, true]));
  }

  completeLabels(): Set<DataLabel> {
    return new Set(this.#tables.complete.keys());
  }

  glanceAt(table: 'stations' | 'bindings'): Promise<Glance> {
    return this.#tables[table].glance();
  }

  close(): void {
    this.#opened.stations.close();
    this.#opened.bindings.close();
    this.#closed = true;
  }

  /** A caller may hold on to this object after the maps' descriptors have become someone else's. */
  get #tables(): Tables {
    if (this.#closed) throw new Error('the data path has been closed');
    return this.#opened;
  }
}

function checkClaim(label: DataLabel, mac: Mac, confidence: number): void {
  if (isGroupMac(mac)) {
    throw new RangeError(`${mac} in ${formatLabel(label)} is a group address, which no station can have`);
  }
  if (!Number.isInteger(confidence) || confidence < 0 || confidence > 0xff) {
    throw new RangeError(`${mac} in ${formatLabel(label)}: a confidence is 0 to 255, not ${confidence}`);
  }
}

function bindingKey(label: DataLabel, ip: string): KeyOf<'bindings'> {
  const isIpv6 = ip.includes(':');
  return { label, isIpv6, address: isIpv6 ? ipv6Bytes(ip) : ipv4Bytes(ip) };
}

function ipIn({ address, isIpv6 }: KeyOf<'bindings'>): string {
  return isIpv6 ? formatIpv6(address) : formatIpv4(address.subarray(0, 4));
}

function toStation(held: EntryOf<'directory'>): DirectoryStation {
  const [place, { confidence, ipv4 }] = [toPlace(held), held];
  return ipv4.readUInt32BE() === 0 ? { place, confidence } : { place, confidence, ipv4: formatIpv4(ipv4) };
}

function toPlace({ place, nickname, ifindex }: EntryOf<'directory'>): Place {
  const kind = PLACES[place] ?? 'absent-port';
  if (kind === 'remote') return { kind, nickname };
  return kind === 'endpoint' ? { kind, ifindex } : { kind };
}
