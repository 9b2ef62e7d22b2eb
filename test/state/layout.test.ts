import { expect, test } from 'vitest';
import {
  enumeration,
  list,
  mac,
  octets,
  struct,
  u16,
  u32,
  u8,
  type CType,
} from '../../dataplane/bpf/c-types.ts';
import { conversion } from '../../dataplane/bpf/conversion.ts';
import { changedMaps, describeLayout, recordedLayout } from '../../dataplane/bpf/description.ts';
import { LAYOUT_VERSION } from '../../dataplane/bpf/layout.ts';

test('layout.ts is as its version records it: if not, run `make layout`', () => {
  expect(describeLayout()).toEqual(recordedLayout(LAYOUT_VERSION));
});

test.for(Array.from({ length: LAYOUT_VERSION - 1 }, (_, at) => at + 1))(
  'each map of layout %i that is still there can be converted',
  (version) => {
    const [earlier, present] = [recordedLayout(version) ?? {}, describeLayout()];
    expect(Object.keys(earlier)).toContain('learned');
    for (const name of changedMaps(earlier, present)) {
      const [from, to] = [earlier[name], present[name]];
      if (!from || !to || from.type === 'RINGBUF' || to.type === 'RINGBUF') continue;
      expect(() => [
        conversion(from.key, to.key, name),
        conversion(from.value, to.value, name),
      ]).not.toThrow();
    }
  },
);

function convert(from: CType<unknown>, to: CType<unknown>, hex: string): string | undefined {
  const bytes = Buffer.from(hex.replaceAll(' ', ''), 'hex');
  return conversion(from.shape, to.shape, 'it')(bytes)?.toString('hex');
}

const colours = (...names: string[]): CType<number> => enumeration(8, names);

test.for<[string, CType<unknown>, CType<unknown>, string, string | undefined]>([
  [
    'fields that moved, came and went',
    struct('s', { a: u8, gone: u8, b: u16 }),
    struct('s', { b: u16, added: u8, a: u8 }),
    '01 02 0304',
    '03040001',
  ],
  ['a wider number', u16, u32, '3412', '34120000'],
  ['a narrower number', u32, u16, '34120000', '3412'],
  ['a number that no longer fits', u32, u16, '00000100', undefined],
  ['a wider address', octets('a', 4, 4), octets('a', 8, 4), '0a000001', '0a00000100000000'],
  ['a longer list of wider items', list(u8, 2), list(u16, 3), '02000000 0708', '02000000070008000000'],
  ['a list that no longer fits', list(u8, 2), list(u8, 1), '02000000 0700', undefined],
  ['a list used as an array', list(u8, 2), list(u8, 3), '00000000 0001', '00000000000100'],
  ['a member that moved', colours('red', 'blue'), colours('blue', 'green', 'red'), '00', '02'],
  ['a member that went', colours('red', 'blue'), colours('red'), '01', undefined],
])('conversion of %s', ([, from, to, before, after]) => {
  expect(convert(from, to, before)).toBe(after);
});

test('a field that becomes another kind of value is named', () => {
  expect(() => convert(struct('s', { peer: u32 }), struct('s', { peer: mac }), '00000000')).toThrow(
    'it.peer has become another kind of value',
  );
});
