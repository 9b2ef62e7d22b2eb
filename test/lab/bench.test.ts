import { expect, test } from 'vitest';
import { markdownTable } from '../../lab/bench/markdown.ts';
import { median, ratios, withSpread } from '../../lab/bench/statistics.ts';

test('the median sorts by value, and splits an even count', () => {
  expect(median([10, 9, 100])).toBe(10);
  expect(median([4, 1, 3, 2])).toBe(2.5);
});

test('the spread is the quartiles, which one wild round does not move', () => {
  expect(withSpread([3, 1000, 2, 4, 1], 1)).toBe('3.0 (2.0–4.0)');
});

test('a slow round leaves the ratio alone', () => {
  expect(ratios([20, 2], [10, 1])).toEqual([2, 2]);
});

test('a table is Markdown with aligned columns', () => {
  const rows = [
    ['Link', 'N'],
    ['non-veth', '8'],
  ];
  expect(markdownTable(rows)).toBe('| Link     | N |\n| -------- | - |\n| non-veth | 8 |');
});
