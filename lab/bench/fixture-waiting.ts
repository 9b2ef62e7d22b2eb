// All that the API server's fixture takes from vitest, whose own `vi` works only inside a test run.
import { setTimeout as delay } from 'node:timers/promises';

export const vi = {
  async waitUntil(holds: () => unknown, { timeout = 60_000, interval = 100 } = {}): Promise<void> {
    const deadline = performance.now() + timeout;
    while (!(await holds())) {
      if (performance.now() > deadline)
        throw new Error(`the API server did not start in ${timeout / 1000} s`);
      await delay(interval);
    }
  },
};
