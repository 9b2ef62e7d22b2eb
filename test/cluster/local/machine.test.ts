// Runs after the end-to-end suite, so that whatever the cluster might do to the machine has been done.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { beforeAll, describe, expect, test } from 'vitest';
import { local, LOCAL_FOLDER } from '../provider.ts';

const MACHINE_STATE = fileURLToPath(new URL('machine-state', import.meta.url));
/** A lab or another test run may come and go beside the cluster, with mounts of its own. */
const LAB_MOUNT = /^mount \/(run\/netns|run\/trill|tmp\/trill)\b/;

const factsIn = (text: string): string[] => text.split('\n').filter((line) => line && !LAB_MOUNT.test(line));
const sysctlOf = (fact: string): string | undefined => /^sysctl [^:]+/.exec(fact)?.[0];

describe.runIf(local)('the machine', () => {
  let before: string[];
  beforeAll(() => {
    before = factsIn(readFileSync(`${LOCAL_FOLDER}/machine-before`, 'utf8'));
    for (const fact of ['sysctl kernel/panic:', 'cgroup /sys/fs/cgroup', 'mount / ', 'link lo ']) {
      expect(before).toContainEqual(expect.stringContaining(fact));
    }
  });

  function changes(): string[] {
    const now = factsIn(execFileSync(MACHINE_STATE, { encoding: 'utf8', maxBuffer: 64 << 20 }));
    // A kernel module that was loaded on demand brings new sysctls, and changes none.
    const known = new Set([undefined, ...before.map(sysctlOf)]);
    return [
      ...before.filter((fact) => !now.includes(fact)).map((fact) => `- ${fact}`),
      ...now.filter((fact) => !before.includes(fact) && known.has(sysctlOf(fact))).map((fact) => `+ ${fact}`),
    ];
  }

  test('keeps its sysctls, cgroups, mounts and links while the cluster runs', () => {
    expect(changes()).toEqual([]);
  });

  test.runIf(process.env.TRILL_TEST_DISPOSABLE)(
    'is as it was once the cluster has been removed',
    async () => {
      const daemons = ['outer', 'api-port'].map((name) => {
        const [pid] = readFileSync(`${LOCAL_FOLDER}/pids/${name}`, 'utf8').split(' ');
        return `/proc/${pid}/exe`;
      });
      expect(daemons.filter(existsSync)).toHaveLength(2);
      await local?.down();
      expect(daemons.filter(existsSync)).toEqual([]);
      expect(existsSync(LOCAL_FOLDER)).toBe(false);
      expect(changes()).toEqual([]);
    },
  );
});
