import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { formatProblem } from '../../crds/standalone/problem.ts';
import type * as Watch from '../../crds/standalone/watch.ts';
import { resource } from './documents.ts';

// A thread cannot load TypeScript, so these run what `make build` made.
const BUILT = new URL('../../dist/crds/standalone/watch.js', import.meta.url).href;
const { FolderWatcher } = (await import(BUILT)) as typeof Watch;

const KEY = 'a-key-of-some-length';
const entries = (length: number) =>
  Array.from({ length }, (_, n) => ({
    apiVersion: 'fabric.trill.dev/v1alpha1',
    kind: 'InterfaceAddress',
    metadata: { name: `e${n}` },
    spec: { label: 'blue', mac: '02:00:00:00:00:01', ips: [`10.0.${n >> 8}.${n & 255}`], node: 'a' },
  }));

function watcherOf(content: string): Watch.FolderWatcher {
  const folder = mkdtempSync(join(tmpdir(), 'trill-resources-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'blue.yaml'), resource('DataLabel', 'blue', '{subnets: [10.0.0.0/16]}'));
  writeFileSync(join(folder, 'large.yaml'), content);
  return new FolderWatcher(folder);
}

test('a List of 50,000 entries and a Secret loads', async () => {
  const secret = {
    apiVersion: 'v1',
    kind: 'Secret',
    metadata: { name: 'trill-keys' },
    stringData: { 'key-1': KEY },
  };
  const loaded = await watcherOf(
    JSON.stringify({ kind: 'List', items: [...entries(50_000), secret] }),
  ).load();
  if (!loaded.ok) throw new Error(loaded.problems.map(formatProblem).join('\n'));
  expect(loaded.resources.interfaceAddresses.size).toBe(50_000);
  expect(loaded.resources.interfaceAddresses.get('e49999')?.ips).toEqual(['10.0.195.79']);
  expect(loaded.resources.keys?.secrets.get(1)?.toString()).toBe(KEY);
});

test('a problem deep in a large file has its line and field', async () => {
  const text = entries(1000)
    .map((entry) => JSON.stringify(entry))
    .join('\n---\n');
  const loaded = await watcherOf(text.replace('10.0.3.0', '10.1.3.0')).load();
  expect(loaded).toMatchObject({ problems: [{ file: 'large.yaml', line: 1537, field: 'spec.ips[0]' }] });
});
