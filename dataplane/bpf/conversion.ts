// Rewrites a value of one layout as a value of another, by the names of fields and of enumerations' members.
import type { Shape } from './c-types.ts';
import { sizeOf } from './description.ts';

/** Returns false if the value has no equal in the later type. `to` begins as zeros. */
type Copy = (from: Buffer, fromAt: number, to: Buffer, toAt: number) => boolean;

/** Undefined for a value that has no equal in the later type. */
export type Conversion = (bytes: Buffer) => Buffer | undefined;

/** Throws if no value could be converted. `path` names the type for that error. */
export function conversion(earlier: Shape, later: Shape, path: string): Conversion {
  const [copy, size] = [copier(earlier, later, path), sizeOf(later)];
  return (bytes) => {
    const converted = Buffer.alloc(size);
    return copy(bytes, 0, converted, 0) ? converted : undefined;
  };
}

export function isZero(bytes: Buffer): boolean {
  return bytes.every((byte) => byte === 0);
}

function copier(earlier: Shape, later: Shape, path: string): Copy {
  if ('bits' in earlier && 'bits' in later && earlier.members && later.members) {
    const { members } = later;
    const positions = earlier.members.map((member) => members.indexOf(member));
    return (from, fromAt, to, toAt) => {
      const position = positions[from.readUIntLE(fromAt, sizeOf(earlier))] ?? -1;
      return position >= 0 && to.writeUIntLE(position, toAt, sizeOf(later)) > 0;
    };
  }
  // An integer is little-endian and an address is padded at its end, so both grow and shrink there.
  if (('bits' in earlier && 'bits' in later) || ('octets' in earlier && 'octets' in later)) {
    const size = sizeOf(earlier);
    const kept = Math.min(size, sizeOf(later));
    return (from, fromAt, to, toAt) => {
      for (let at = 0; at < kept; at++) to[toAt + at] = from[fromAt + at] ?? 0;
      return kept === size || isZero(from.subarray(fromAt + kept, fromAt + size));
    };
  }
  if ('item' in earlier && 'item' in later) return listCopier(earlier, later, path);
  if (!('fields' in earlier && 'fields' in later))
    throw new Error(`${path} has become another kind of value: it needs a new name`);
  const fields = Object.entries(later.fields).flatMap(([name, [offset, shape]]): Copy[] => {
    const before = earlier.fields[name];
    if (!before) return [];
    const copy = copier(before[1], shape, `${path}.${name}`);
    return [(from, fromAt, to, toAt) => copy(from, fromAt + before[0], to, toAt + offset)];
  });
  return (from, fromAt, to, toAt) => fields.every((copy) => copy(from, fromAt, to, toAt));
}

type List = Extract<Shape, { item: Shape }>;

function listCopier(earlier: List, later: List, path: string): Copy {
  const copy = copier(earlier.item, later.item, `${path}[]`);
  const [fromSize, toSize] = [sizeOf(earlier.item), sizeOf(later.item)];
  return (from, fromAt, to, toAt) => {
    const count = from.readUInt32LE(fromAt);
    if (count > later.capacity) return false;
    to.writeUInt32LE(count, toAt);
    for (let index = 0; index < earlier.capacity; index++) {
      const at = fromAt + 4 + index * fromSize;
      // The programs use some lists as plain arrays, with no count.
      if (index >= count && isZero(from.subarray(at, at + fromSize))) continue;
      if (index >= later.capacity || !copy(from, at, to, toAt + 4 + index * toSize)) return false;
    }
    return true;
  };
}
