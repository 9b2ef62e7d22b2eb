import { expect, test } from 'vitest';
import { Clock } from '../../dataplane/rbridge/clock.ts';
import { Backlog } from '../../dataplane/rbridge/flooding/backlog.ts';

function afterBurst(count: number, time: number): number {
  const clock = new Clock(0, () => 0);
  const backlog = new Backlog(clock, 2);
  const ids = Array.from({ length: count }, (_, at) => `lsp-${at}`);
  for (const id of ids) backlog.add(id);
  clock.advance(time);
  return ids.filter((id) => backlog.has(id)).length;
}

test('a lone LSP may be sent again at once, and a burst only as a slow neighbour gets through it', () => {
  expect([afterBurst(1, 2), afterBurst(1000, 500), afterBurst(1000, 2000)]).toEqual([0, 750, 0]);
});

test('no burst holds an LSP back for more than 10 s', () => {
  expect(afterBurst(20_000, 10_000)).toBe(0);
});
