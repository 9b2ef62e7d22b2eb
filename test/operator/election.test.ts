import { expect, it, onTestFinished, vi } from 'vitest';
import { mayHold, sight } from '../../operator/election.ts';
import { Term } from '../../operator/term.ts';
import { meta } from './objects.ts';

const lease = (resourceVersion: string, renewTime = '', holderIdentity = 'other') => ({
  metadata: { ...meta('trill-operator'), resourceVersion },
  spec: { holderIdentity, leaseDurationSeconds: 15, renewTime },
});

it.each(['1999', '2999'])("waits out a holder by its own clock, though the holder's says %s", (year) => {
  const held = lease('1', `${year}-01-01T00:00:00.000000Z`);
  const seen = sight(sight(undefined, held, 1000), held, 9000);
  expect([mayHold(seen, 'me', 15_999), mayHold(seen, 'me', 16_000)]).toEqual([false, true]);
});

it('starts the wait again at each renewal, and when a held Lease is deleted', () => {
  const first = sight(undefined, lease('1'), 0);
  for (const next of [lease('2'), undefined]) {
    const seen = sight(first, next, 10_000);
    expect([mayHold(seen, 'me', 24_999), mayHold(seen, 'me', 25_000)]).toEqual([false, true]);
  }
});

it('takes at once a Lease that was released, or never made', () => {
  for (const found of [lease('1', '', ''), undefined])
    expect(mayHold(sight(undefined, found, 0), 'me', 0)).toBe(true);
});

it('allows no request after the deadline, even if no timer has run, and cannot be revived', () => {
  const now = vi.spyOn(performance, 'now').mockReturnValue(0);
  onTestFinished(() => now.mockRestore());
  const term = new Term();
  term.extend(10_000);
  const { signal } = term.call();
  now.mockReturnValue(10_000);
  term.extend(20_000);
  expect(() => term.call()).toThrow('not renewed');
  expect(signal.aborted).toBe(true);
});
