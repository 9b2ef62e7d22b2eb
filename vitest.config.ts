import { defineConfig } from 'vitest/config';

/** Suites that build network namespaces. They need root, and run one file at a time. */
const KERNEL_SUITES = ['linux', 'datapath', 'cni', 'fabric'].map((suite) => `test/${suite}/**/*.test.ts`);

export default defineConfig({
  test: {
    projects: [
      {
        test: { name: 'pure', include: ['test/**/*.test.ts'], exclude: KERNEL_SUITES, testTimeout: 120_000 },
      },
      {
        test: {
          name: 'kernel',
          include: KERNEL_SUITES,
          setupFiles: ['test/require-root.ts'],
          fileParallelism: false,
          sequence: { groupOrder: 1 },
          testTimeout: 120_000,
          hookTimeout: 120_000,
          expect: { poll: { timeout: 30_000, interval: 100 } },
        },
      },
    ],
  },
});
