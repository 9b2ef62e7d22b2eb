import { expect, test } from 'vitest';
import { AddressRows, IP_SPELLING, MAC_SPELLING } from '../../dataplane/wire/address-rows.ts';
import { NO_ROW } from '../../dataplane/wire/rows.ts';
import { seeded } from '../../lab/simulation/random.ts';

const byte = (n) => (n & 0xff).toString(16).padStart(2, '0');
const KINDS = {
  MACs: [MAC_SPELLING, (n) => `${byte(n)}:ff:00:${byte(n >> 8)}:80:${byte(n >> 4)}`],
  // An IPv6 address of each pair begins with the bytes of the IPv4 one.
  IPs: [
    IP_SPELLING,
    (n) => (n & 1 ? `fd00:${(0x100 + (n >> 1)).toString(16)}::` : `253.0.${1 + (n >> 9)}.${(n >> 1) & 255}`),
  ],
};

test.each(Object.keys(KINDS))('rows of %s hold what a Map would, as they grow and empty again', (kind) => {
  const [spelling, address] = KINDS[kind];
  const random = seeded(1);
  const rows = new AddressRows(spelling, 2);
  const model = new Map();
  const held = (text) => {
    const row = rows.find(text);
    return row === NO_ROW ? undefined : [rows.addressOf(row), rows.get(row, 0), rows.get(row, 1)];
  };
  for (const adding of [0.9, 0.5, 0.1, 0.8]) {
    for (let step = 0; step < 8000; step++) {
      const text = address(random.below(4000));
      if (random() < adding) {
        const row = rows.findOrAdd(text);
        const sum = (model.get(text)?.[1] ?? 0) + step;
        rows.set(row, 0, rows.get(row, 0) + step);
        rows.set(row, 1, -step | 0);
        model.set(text, [text, sum, -step | 0]);
      } else if (model.delete(text)) rows.remove(rows.find(text));
    }
    const all = Array.from({ length: 4000 }, (_, n) => address(n));
    expect(all.map(held)).toEqual(all.map((text) => model.get(text)));
    expect(rows.size).toBe(model.size);
    expect(rows.end).toBeLessThanOrEqual(4001);
  }
  for (const text of model.keys()) rows.remove(rows.find(text));
  expect([rows.size, rows.end, held(address(1))]).toEqual([0, 1, undefined]);
});
