// Stations that can share one APPsub-TLV, and what that costs in the extended form.

import { AFN, repeated } from './afn.ts';
import { IA_HEADER_SIZE } from './codec.ts';
import { MOST_AFNS, wellKnownValue } from './template.ts';
import type { IaDialect, IaHeader, IaSubTlv, InterfaceAddresses } from './types.ts';

const TYPE_AND_LENGTH = 4;
const FIXED_OUI_SIZE = TYPE_AND_LENGTH + 2 + 3;
const FIXED_PREFIX_SIZE = TYPE_AND_LENGTH + 2 + 8;
/** What the longest GENINFO TLV holds after its flags and application ID. */
const LONGEST = 0xffff - 3;
/** An OUI's share of a MAC's text. */
export const OUI_TEXT_LENGTH = 8;

/** Its IP addresses are those that a set must spell out. */
export interface Station {
  readonly mac: string;
  readonly ipv4: readonly string[];
  readonly ipv6: readonly string[];
  readonly port: number | undefined;
}

/** How many addresses of each kind follow the MAC in a set. */
export interface Shape {
  readonly ipv4: number;
  readonly ipv6: number;
  readonly ports: number;
}

export interface Batch {
  readonly dialect: IaDialect;
  readonly shape: Shape;
  readonly oui?: string;
  readonly prefixes: readonly string[];
  readonly stations: readonly Station[];
}

/** The shape that holds so many addresses in the fewest sets. */
export function shapeFor(ipv4: number, ipv6: number, ports: number): Shape {
  for (let sets = 1; ; sets++) {
    const shape = { ipv4: Math.ceil(ipv4 / sets), ipv6: Math.ceil(ipv6 / sets), ports };
    if (1 + shape.ipv4 + shape.ipv6 + ports <= MOST_AFNS) return shape;
  }
}

export function setCount(shape: Shape, ipv4: number, ipv6: number): number {
  return Math.max(1, Math.ceil(ipv4 / (shape.ipv4 || 1)), Math.ceil(ipv6 / (shape.ipv6 || 1)));
}

export function setSize({ ipv4, ipv6, ports }: Shape, macSize = 6): number {
  return macSize + 4 * ipv4 + 16 * ipv6 + 2 * ports;
}

/** Everything before the first set. */
export function headerSize(listedAfns: number): number {
  return TYPE_AND_LENGTH + IA_HEADER_SIZE + 1 + 2 * listedAfns;
}

function templateOf({ shape, oui, dialect }: Batch): Pick<InterfaceAddresses, 'template' | 'explicit'> {
  const template = [
    oui ? AFN.mac24 : AFN.mac48,
    ...repeated(AFN.ipv4, shape.ipv4),
    ...repeated(AFN.ipv6, shape.ipv6),
    ...repeated(AFN.port, shape.ports),
  ];
  return { template, explicit: wellKnownValue(template, dialect) === undefined };
}

function overheadOf(batch: Batch): number {
  const { template, explicit } = templateOf(batch);
  const fixed = (batch.oui ? FIXED_OUI_SIZE : 0) + batch.prefixes.length * FIXED_PREFIX_SIZE;
  return headerSize(explicit ? template.length : 0) + fixed;
}

function stationSize({ shape, oui }: Batch, { ipv4, ipv6 }: Station): number {
  return setCount(shape, ipv4.length, ipv6.length) * setSize(shape, oui ? 3 : 6);
}

/** What these stations add to an APPsub-TLV that is sent anyway. */
export function sizeWithin(batch: Batch, stations: readonly Station[]): number {
  return stations.reduce((sum, station) => sum + stationSize(batch, station), 0);
}

export function sizeOf(batch: Batch): number {
  return overheadOf(batch) + sizeWithin(batch, batch.stations);
}

/** More than one only where a length field would overflow. A station's sets stay together. */
export function appSubTlvsOf(batch: Batch, header: IaHeader): InterfaceAddresses[] {
  const room = LONGEST - overheadOf(batch);
  const parts: string[][][] = [];
  let free = 0;
  for (const station of batch.stations) {
    const size = stationSize(batch, station);
    if (size > free) {
      parts.push([]);
      free = room;
    }
    const count = setCount(batch.shape, station.ipv4.length, station.ipv6.length);
    for (let index = 0; index < count; index++) parts.at(-1)?.push(setOf(batch, station, index));
    free -= size;
  }
  const fixed = (afn: number, address: string): IaSubTlv => ({ kind: 'fixed-address', afn, address });
  const subTlvs = [
    ...(batch.oui ? [fixed(AFN.oui, batch.oui)] : []),
    ...batch.prefixes.map((prefix) => fixed(AFN.ipv6Prefix, prefix)),
  ];
  const form = { dialect: batch.dialect, ...header, ...templateOf(batch) };
  return parts.map((sets) => ({ kind: 'interface-addresses', ...form, sets, subTlvs }));
}

function setOf({ shape, oui }: Batch, { mac, ipv4, ipv6, port }: Station, index: number): string[] {
  const set = Array<string>(1 + shape.ipv4 + shape.ipv6 + shape.ports);
  let at = 0;
  set[at++] = oui ? mac.slice(OUI_TEXT_LENGTH + 1) : mac;
  // A family that runs out before the last set starts over.
  for (let slot = 0; slot < shape.ipv4; slot++)
    set[at++] = ipv4[(index * shape.ipv4 + slot) % ipv4.length] ?? '';
  for (let slot = 0; slot < shape.ipv6; slot++)
    set[at++] = ipv6[(index * shape.ipv6 + slot) % ipv6.length] ?? '';
  if (port !== undefined) set[at] = `${port}`;
  return set;
}
