import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

/** The files that disturb the cluster run after the rest, in this order. */
const LAST = ['churn', 'runtime', 'upgrade', 'watches', 'outages', 'removal'];

class GentlestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const rank = ({ moduleId }: TestSpecification): number =>
      LAST.findIndex((name) => moduleId.endsWith(`/e2e/${name}.test.ts`));
    return (await super.sort(files)).toSorted((a, b) => rank(a) - rank(b));
  }
}

/** The suites that need a whole cluster. test/cluster/run-suite provides one. */
export default defineConfig({
  test: {
    fileParallelism: false,
    sequence: { sequencer: GentlestFirst },
    projects: [
      {
        test: {
          name: 'e2e',
          include: ['test/e2e/**/*.test.ts'],
          globalSetup: ['test/e2e/teardown.ts'],
          fileParallelism: false,
          sequence: { groupOrder: 1 },
          testTimeout: 300_000,
          hookTimeout: 300_000,
          expect: { poll: { timeout: 90_000, interval: 500 } },
        },
      },
      {
        test: {
          name: 'machine',
          include: ['test/cluster/local/*.test.ts'],
          sequence: { groupOrder: 2 },
          testTimeout: 400_000,
        },
      },
    ],
  },
});
