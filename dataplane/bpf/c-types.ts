// Describes C types once, so that TypeScript can read and write them and the build can declare them.
// Integers are little-endian, as on amd64 and arm64.
import { hexValue } from '../wire/hex-digits.ts';
import { macAt, type Mac } from '../wire/ids.ts';

/** A type as plain data, which outlasts the release that had it. */
export type Shape =
  | { readonly bits: number; readonly members?: readonly string[] }
  | { readonly octets: number }
  | { readonly item: Shape; readonly capacity: number }
  | { readonly size: number; readonly fields: Readonly<Record<string, readonly [offset: number, Shape]>> };

export interface CType<Value> {
  readonly shape: Shape;
  readonly size: number;
  readonly align: number;
  /** The C declaration of a variable of this type. */
  declare(name: string): string;
  read(bytes: Buffer, offset: number): Value;
  write(bytes: Buffer, offset: number, value: Value): void;
}

export interface CStruct<Value> extends CType<Value> {
  readonly definition: string;
}

export function encode<Value>(type: CType<Value>, value: Value): Buffer {
  const bytes = Buffer.allocUnsafe(type.size).fill(0);
  type.write(bytes, 0, value);
  return bytes;
}

export function unsigned<Value extends number = number>(bits: 8 | 16 | 32): CType<Value> {
  const size = bits / 8;
  return {
    shape: { bits },
    size,
    align: size,
    declare: (name) => `__u${bits} ${name}`,
    read: (bytes, offset) => bytes.readUIntLE(offset, size) as Value,
    write: (bytes, offset, value) => void bytes.writeUIntLE(value, offset, size),
  };
}

/** A position among `members`. A migration goes by their names. */
export function enumeration(bits: 8 | 32, members: readonly string[]): CType<number> {
  return { ...unsigned(bits), shape: { bits, members } };
}

export const u8 = unsigned(8);
export const u16 = unsigned(16);
export const u32 = unsigned(32);

export const u64: CType<bigint> = {
  shape: { bits: 64 },
  size: 8,
  align: 8,
  declare: (name) => `__u64 ${name}`,
  read: (bytes, offset) => bytes.readBigUInt64LE(offset),
  write: (bytes, offset, value) => void bytes.writeBigUInt64LE(value, offset),
};

export const flag: CType<boolean> = {
  ...u8,
  read: (bytes, offset) => u8.read(bytes, offset) !== 0,
  write: (bytes, offset, value) => u8.write(bytes, offset, Number(value)),
};

export const mac: CType<Mac> = {
  shape: { octets: 6 },
  size: 6,
  align: 2,
  declare: (name) => `struct mac ${name}`,
  read: macAt,
  // Digit by digit, since a large directory writes them by the hundred thousand.
  write(bytes, offset, value) {
    for (let at = 0; at < 6; at++)
      bytes[offset + at] = (hexValue(value.charCodeAt(3 * at)) << 4) | hexValue(value.charCodeAt(3 * at + 1));
  },
};

/** A type from addresses.h that holds bytes in network order. */
export function octets(cName: string, size: number, align: number): CType<Buffer> {
  return {
    shape: { octets: size },
    size,
    align,
    declare: (name) => `${cName} ${name}`,
    read: (bytes, offset) => Buffer.from(bytes.subarray(offset, offset + size)),
    write: (bytes, offset, value) => bytes.set(value, offset),
  };
}

/** A count, then room for `capacity` items. */
export function list<Item>(item: CType<Item>, capacity: number): CType<readonly Item[]> {
  const itemOffset = (index: number): number => 4 + index * item.size;
  return {
    shape: { item: item.shape, capacity },
    size: itemOffset(capacity),
    align: 4,
    declare: (name) => `struct { __u32 count; ${item.declare(`at[${capacity}]`)}; } ${name}`,
    read: (bytes, offset) =>
      Array.from({ length: Math.min(u32.read(bytes, offset), capacity) }, (_, at) =>
        item.read(bytes, offset + itemOffset(at)),
      ),
    write(bytes, offset, items) {
      if (items.length > capacity) throw new RangeError(`${items.length} items in a list of ${capacity}`);
      u32.write(bytes, offset, items.length);
      items.forEach((value, at) => item.write(bytes, offset + itemOffset(at), value));
    },
  };
}

export function memberName(field: string): string {
  return field.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`);
}

/** Fields are snake_case in C. Padding is spelled out, since a C initialiser need not zero it in a key. */
export function struct<Value extends object>(
  cName: string,
  fields: { readonly [Name in keyof Value]: CType<Value[Name]> },
): CStruct<Value> {
  const members: string[] = [];
  const checks: string[] = [];
  let size = 0;
  const padTo = (align: number): void => {
    for (; size % align !== 0; size++) members.push(`__u8 padding_${size}`);
  };
  const placed = Object.entries<CType<unknown>>(fields).map(([name, type]) => {
    padTo(type.align);
    const at = size;
    const member = memberName(name);
    members.push(type.declare(member));
    checks.push(`__builtin_offsetof(struct ${cName}, ${member}) == ${at}`);
    size += type.size;
    return { name: name as keyof Value, type, at };
  });
  const align = Math.max(...placed.map(({ type }) => type.align));
  padTo(align);
  checks.push(`sizeof(struct ${cName}) == ${size}`);
  return {
    shape: { size, fields: Object.fromEntries(placed.map(({ name, type, at }) => [name, [at, type.shape]])) },
    size,
    align,
    definition: [
      `struct ${cName} {`,
      ...members.map((member) => `    ${member};`),
      '};',
      ...checks.map((check) => `_Static_assert(${check}, "C and TypeScript disagree");`),
    ].join('\n'),
    declare: (name) => `struct ${cName} ${name}`,
    read(bytes, offset) {
      const value: Partial<Record<keyof Value, unknown>> = {};
      for (const { name, type, at } of placed) value[name] = type.read(bytes, offset + at);
      return value as Value;
    },
    write(bytes, offset, value) {
      for (let index = 0, field = placed[0]; field; field = placed[++index])
        field.type.write(bytes, offset + field.at, value[field.name]);
    },
  };
}
