// A layout as plain data. The records in layouts/ let a release read the maps of any earlier one.
import { readFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import type { Shape } from './c-types.ts';
import { MAPS, RINGS, type MapLayout } from './layout.ts';

export interface MapDescription {
  readonly type: MapLayout<unknown, unknown>['type'];
  readonly capacity: number;
  readonly key: Shape;
  readonly value: Shape;
}

export type Storage = MapDescription | { readonly type: 'RINGBUF'; readonly capacity: number };
export type Description = Readonly<Record<string, Storage>>;

export function describeLayout(): Description {
  const description: Record<string, Storage> = {};
  for (const [name, { type, capacity, key, value }] of Object.entries(MAPS))
    description[name] = { type, capacity, key: key.shape, value: value.shape };
  for (const [name, capacity] of Object.entries(RINGS)) description[name] = { type: 'RINGBUF', capacity };
  return description;
}

/** Undefined for a version that has no record. */
export function recordedLayout(
  version: number,
  folder = new URL('layouts/', import.meta.url),
): Description | undefined {
  try {
    return JSON.parse(readFileSync(new URL(`v${version}.json`, folder), 'utf8')) as Description;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
}

export function sizeOf(shape: Shape): number {
  if ('bits' in shape) return shape.bits / 8;
  if ('octets' in shape) return shape.octets;
  return 'item' in shape ? 4 + shape.capacity * sizeOf(shape.item) : shape.size;
}

/** Whether the later programs can use the earlier map itself. */
export function canShare(earlier: Storage | undefined, later: Storage | undefined): boolean {
  if (!earlier || earlier.type !== later?.type || earlier.capacity !== later.capacity) return false;
  if (earlier.type === 'RINGBUF' || later.type === 'RINGBUF') return true;
  return readsAlike(earlier.key, later.key) && readsAlike(earlier.value, later.value);
}

/** The maps that were added, dropped or changed so that they cannot be shared. */
export function changedMaps(earlier: Description, later: Description): string[] {
  return Object.keys({ ...earlier, ...later }).filter((name) => !canShare(earlier[name], later[name]));
}

/** Equal, but for members added at the end of an enumeration. */
function readsAlike(earlier: Shape, later: Shape): boolean {
  if ('bits' in earlier && 'bits' in later) {
    const kept = earlier.members?.every((member, at) => member === later.members?.[at]) ?? true;
    return earlier.bits === later.bits && kept;
  }
  if ('item' in earlier && 'item' in later)
    return earlier.capacity === later.capacity && readsAlike(earlier.item, later.item);
  if (!('fields' in earlier && 'fields' in later)) return isDeepStrictEqual(earlier, later);
  return Object.keys({ ...earlier.fields, ...later.fields }).every((name) => {
    const [before, after] = [earlier.fields[name], later.fields[name]];
    return before && after && before[0] === after[0] && readsAlike(before[1], after[1]);
  });
}
