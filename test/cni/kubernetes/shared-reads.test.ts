import { expect, test, vi } from 'vitest';
import { SharedReads } from '../../../dataplane/cni/kubernetes/shared-reads.ts';

test('those who ask during a read share the next one, even if that read fails', async () => {
  const begun: { key: string; resolve(value: string): void; reject(error: Error): void }[] = [];
  const reads = new SharedReads<string>(
    (key) => new Promise((resolve, reject) => begun.push({ key, resolve, reject })),
  );
  const first = reads.get('blue');
  await vi.waitUntil(() => begun.length === 1);
  const later = Promise.all([reads.get('blue'), reads.get('blue'), reads.get('red')]);
  await vi.waitUntil(() => begun.length === 2);
  begun[0].reject(new Error('no answer'));
  await expect(first).rejects.toThrow('no answer');
  await vi.waitUntil(() => begun.length === 3);
  for (const read of begun) read.resolve(`fresh ${read.key}`);
  expect(await later).toEqual(['fresh blue', 'fresh blue', 'fresh red']);
  expect(begun.map(({ key }) => key)).toEqual(['blue', 'red', 'blue']);
});
