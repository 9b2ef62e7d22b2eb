import { pino } from 'pino';
import { expect, test } from 'vitest';
import { Failures } from '../../dataplane/agent/failures.ts';
import { Scrubber } from '../../dataplane/agent/scrubber.ts';

/** How many of its 10,000 things a check has looked at after each round. */
async function lookedAt(glances, lastFindings = []) {
  let count = 0;
  const check = {
    name: 'table',
    glance: async () => glances.shift() ?? 'nothing',
    *findings() {
      for (let n = 1; n <= 10_000; n++) {
        count++;
        yield n === 10_000 ? lastFindings.shift() : undefined;
      }
    },
  };
  const scrubber = new Scrubber([check], new Failures(pino({ enabled: false })), () => undefined);
  const counts = [];
  for (let round = 0; round < 5; round++) counts.push(await scrubber.round().then(() => count));
  return counts;
}

test('a check runs only if a glance calls for it, and all at once after damage', async () => {
  expect(await lookedAt(['nothing', 'damage'])).toEqual([0, 10_000, 10_000, 10_000, 10_000]);
  expect(await lookedAt(['unsure'])).toEqual([4096, 8192, 10_000, 10_000, 10_000]);
});

test('a check that found what it could not mend runs again', async () => {
  const unmended = { kind: 'entry', subject: 'it', fault: 'is wrong', mend: undefined };
  expect(await lookedAt(['damage'], [unmended])).toEqual([10_000, 14_096, 18_192, 20_000, 20_000]);
});
