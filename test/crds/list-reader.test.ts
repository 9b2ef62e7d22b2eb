import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ListReader } from '../../crds/client/list-reader.ts';

function read(text, sizes) {
  const items = [];
  const reader = new ListReader((item) => items.push(item));
  const bytes = Buffer.from(text);
  for (let at = 0, turn = 0; at < bytes.length; turn++)
    reader.add(bytes.subarray(at, (at += sizes[turn % sizes.length])));
  return { metadata: reader.end(), items };
}

const awkward = fc.string({ unit: fc.constantFrom('"', '\\', '{', '}', '[', ']', ',', 'é', '😀', 'a') });
const object = fc.dictionary(awkward, fc.oneof(awkward, fc.jsonValue({ maxDepth: 3 })), { maxKeys: 4 });

test('a list is read as JSON.parse would, wherever its chunks end', () => {
  const sizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });
  fc.assert(
    fc.property(fc.array(object), object, sizes, fc.boolean(), (items, metadata, cuts, pretty) => {
      const text = pretty
        ? JSON.stringify({ metadata, items }, null, 2)
        : JSON.stringify({ items, metadata });
      expect(read(text, cuts)).toEqual(JSON.parse(text));
    }),
    { seed: 1, numRuns: 300 },
  );
});

test('a list that is cut short anywhere is refused', () => {
  const text = JSON.stringify({ items: [{ a: '}' }, { b: [{}] }], metadata: { resourceVersion: '7' } });
  for (let length = 0; length < text.length; length++)
    expect(() => read(text.slice(0, length), [5])).toThrow(SyntaxError);
});
