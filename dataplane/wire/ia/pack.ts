// Chooses a compact form for a list of entries. Each step is taken only where it saves bytes.

import { isGroupMac } from '../ids.ts';
import { ipv6Groups } from '../ip-address.ts';
import { formatPrefix } from './afn.ts';
import {
  appSubTlvsOf,
  headerSize,
  OUI_TEXT_LENGTH,
  setCount,
  setSize,
  shapeFor,
  sizeOf,
  sizeWithin,
} from './batch.ts';
import type { Batch, Shape, Station } from './batch.ts';
import { HIGHEST_CONFIDENCE } from './codec.ts';
import { compareIps, isIpv6 } from './entries.ts';
import type { InterfaceEntry } from './entries.ts';
import { interfaceId } from './synthesis.ts';
import type { IaDialect, IaHeader, InterfaceAddresses } from './types.ts';

/** Keeps well inside the expansion that a receiver of ours accepts. */
const MOST_PREFIXES = 8;

type Group<Item> = [Item, ...Item[]];

/**
 * Sized for extended TLVs. Any one of them fits a GENINFO TLV. RFC 7961 has no place for `notify`, and a
 * confidence of 255 is sent as 254.
 */
export function packEntries(
  entries: readonly InterfaceEntry[],
  dialect: IaDialect = 'rfc7961',
): InterfaceAddresses[] {
  const byHeader = grouped(entries, (entry) => {
    const { nickname, confidence, directory, local, notify } = headerOf(entry, dialect);
    return (nickname * 256 + confidence) * 8 + (directory ? 4 : 0) + (local ? 2 : 0) + (notify ? 1 : 0);
  });
  return [...byHeader.values()].flatMap((group) => {
    const byCounts = grouped(
      group.map(stationOf),
      ({ ipv4, ipv6, port }) => (ipv4.length * 0x10000 + ipv6.length) * 2 + portCount(port),
    );
    const batches = [...byCounts.values()].map((stations): Batch => ({
      dialect,
      shape: shapeOf(stations[0]),
      prefixes: [],
      stations,
    }));
    return withRepeatedSets(batches.flatMap(withFixedPrefixes))
      .flatMap(withFixedOuis)
      .flatMap((batch) => appSubTlvsOf(batch, headerOf(group[0], dialect)));
  });
}

/** The entry's size alone and unabbreviated. In either dialect, a packed list is within its entries' sum. */
export function entrySizeBound({ ips, port }: Pick<InterfaceEntry, 'ips' | 'port'>): number {
  const ipv6 = ipv6Count(ips);
  const ipv4 = ips.length - ipv6;
  const shape = shapeFor(ipv4, ipv6, portCount(port));
  const listedAfns = ipv4 <= 1 && ipv6 <= 1 ? 0 : 1 + shape.ipv4 + shape.ipv6 + shape.ports;
  return headerSize(listedAfns) + setCount(shape, ipv4, ipv6) * setSize(shape);
}

function grouped<Item, Key>(items: readonly Item[], keyOf: (item: Item) => Key): Map<Key, Group<Item>> {
  const groups = new Map<Key, Group<Item>>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

function headerOf(
  { nickname, confidence, directory, local, notify }: IaHeader,
  dialect: IaDialect,
): IaHeader {
  const header = { nickname, confidence: Math.min(confidence, HIGHEST_CONFIDENCE), directory, local };
  return notify && dialect === 'draft' ? { ...header, notify } : header;
}

function stationOf({ mac, ips, port }: InterfaceEntry): Station {
  if (isGroupMac(mac)) throw new RangeError(`${mac} is a group address, and no interface has one`);
  // Slices are of exact size, and nearly every entry has its IPv4 addresses first already.
  const count = ips.length - ipv6Count(ips);
  const sorted = ips.every((ip, at) => at >= count || !isIpv6(ip)) ? ips : ips.toSorted(compareIps);
  return { mac, ipv4: sorted.slice(0, count), ipv6: sorted.slice(count), port };
}

function ipv6Count(ips: readonly string[]): number {
  return ips.reduce((count, ip) => (isIpv6(ip) ? count + 1 : count), 0);
}

function portCount(port: number | undefined): number {
  return port === undefined ? 0 : 1;
}

function shapeOf({ ipv4, ipv6, port }: Station): Shape {
  return shapeFor(ipv4.length, ipv6.length, portCount(port));
}

/**
 * Moves out each group whose abbreviation pays for an APPsub-TLV of its own. The rest follow if they are
 * cheaper that way than under the header that they would keep alive.
 */
function abbreviated(
  batch: Batch,
  groups: Map<string, Group<Station>>,
  abbreviate: (key: string, stations: Group<Station>) => Batch,
): Batch[] {
  const moved: Batch[] = [];
  const kept: [string, Group<Station>][] = [];
  for (const [key, stations] of groups) {
    // One station never saves as much as a header takes, short of a great many addresses.
    const short = stations.length > 1 && abbreviate(key, stations);
    if (short && sizeOf(short) < sizeWithin(batch, stations)) moved.push(short);
    else kept.push([key, stations]);
  }
  const [first, second] = kept;
  if (!first) return moved;
  const rest = moved.length === 0 ? batch : { ...batch, stations: kept.flatMap(([, stations]) => stations) };
  const short = !second && abbreviate(...first);
  return [...moved, short && sizeOf(short) < sizeOf(rest) ? short : rest];
}

function withFixedOuis(batch: Batch): Batch[] {
  const byOui = grouped(batch.stations, ({ mac }) => mac.slice(0, OUI_TEXT_LENGTH));
  return abbreviated(batch, byOui, (oui, stations) => ({ ...batch, oui, stations }));
}

function mayBeDerived(ip: string): boolean {
  return ip.includes('ff:fe');
}

/** The groups of the /64 from which a receiver could make this address with the MAC, if there is one. */
function derivingPrefix(ip: string, mac: string, dialect: IaDialect): number[] | undefined {
  if (!mayBeDerived(ip)) return undefined;
  const groups = ipv6Groups(ip);
  return interfaceId(mac, dialect).every((group, at) => group === groups[4 + at])
    ? groups.slice(0, 4)
    : undefined;
}

function withFixedPrefixes(batch: Batch): Batch[] {
  if (!batch.stations.some(({ ipv6 }) => ipv6.some(mayBeDerived))) return [batch];
  const shortened = new Map<Station, Station>();
  // The key holds each prefix as four 16-bit characters, which is far cheaper than its text.
  const byPrefixes = grouped(batch.stations, (station) => {
    const keys: string[] = [];
    const ipv6 = station.ipv6.filter((ip) => {
      const prefix = keys.length < MOST_PREFIXES && derivingPrefix(ip, station.mac, batch.dialect);
      if (prefix) keys.push(String.fromCharCode(...prefix));
      return !prefix;
    });
    if (keys.length === 0) return '';
    shortened.set(station, { ...station, ipv6 });
    return keys.sort().join('');
  });
  const short = (station: Station): Station => shortened.get(station) ?? station;
  return abbreviated(batch, byPrefixes, (key, stations) => ({
    ...batch,
    shape: shapeOf(short(stations[0])),
    prefixes: Array.from({ length: key.length / 4 }, (_, index) =>
      formatPrefix([0, 1, 2, 3].map((at) => key.charCodeAt(index * 4 + at))),
    ),
    stations: stations.map(short),
  }));
}

/** A station with several addresses of a family can repeat its MAC in the sets of a well-known template. */
function withRepeatedSets(batches: readonly Batch[]): Batch[] {
  const narrowed = ({ ipv4, ipv6, ports }: Shape): Shape => ({
    ipv4: Math.min(ipv4, 1),
    ipv6: Math.min(ipv6, 1),
    ports,
  });
  const kin = grouped(batches, ({ shape, prefixes }) => [Object.values(narrowed(shape)), prefixes].join(' '));
  return [...kin.values()].flatMap((group) => {
    const narrow: Batch = { ...group[0], shape: narrowed(group[0].shape) };
    const joining = group.filter((batch) => sizeWithin(narrow, batch.stations) < sizeOf(batch));
    const joint = { ...narrow, stations: joining.flatMap(({ stations }) => stations) };
    const apart = joining.reduce((sum, batch) => sum + sizeOf(batch), 0);
    return sizeOf(joint) < apart ? [joint, ...group.filter((batch) => !joining.includes(batch))] : group;
  });
}
