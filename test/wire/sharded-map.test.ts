import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ShardedMap } from '../../dataplane/wire/sharded-map.ts';

const edit = fc.record({
  name: fc.integer({ min: 0, max: 40 }).map((number) => `e${number}`),
  value: fc.option(fc.integer({ min: 0, max: 3 })),
  inCopy: fc.boolean(),
});

test('a map and its copy change apart, and differ in exactly the names that plain maps do', () => {
  const property = fc.property(fc.array(edit), fc.array(edit), (before, after) => {
    const apply = (maps, { name, value }) => {
      for (const map of maps) {
        if (value === null) map.delete(name);
        else map.set(name, value);
      }
    };
    const [original, model] = [new ShardedMap(), new Map()];
    for (const each of before) apply([original, model], each);
    const [copy, copyModel] = [original.copy(), new Map(model)];
    for (const each of after) apply(each.inCopy ? [copy, copyModel] : [original, model], each);

    expect([new Map(original), new Map(copy), copy.size]).toEqual([model, copyModel, copyModel.size]);
    const names = new Set<string>([...model.keys(), ...copyModel.keys()]);
    expect([...ShardedMap.differences(original, copy)].sort()).toEqual(
      [...names].filter((name) => model.get(name) !== copyModel.get(name)).sort(),
    );
  });
  fc.assert(property, { seed: 1 });
});
