import { execFileSync } from 'node:child_process';
import {
  mkdirSync,
  mkdtempSync,
  renameSync,
  rmSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { loadFolder } from '../../crds/standalone/folder.ts';
import type { Loaded } from '../../crds/standalone/load.ts';
import { formatProblem } from '../../crds/standalone/problem.ts';
import { watchFolder } from '../../crds/standalone/watch.ts';
import { resource } from './documents.ts';

const NEVER_MS = 3_600_000;
let root: string;
let folder: string;

beforeEach(() => {
  root = mkdtempSync(join(tmpdir(), 'trill-resources-'));
  folder = join(root, 'config');
  mkdirSync(folder);
});

afterEach(() => {
  vi.useRealTimers();
  rmSync(root, { recursive: true });
});

function write(path: string, label: string): void {
  mkdirSync(dirname(join(folder, path)), { recursive: true });
  writeFileSync(join(folder, path), resource('DataLabel', label));
}

/** The labels' names, or the problems. */
function summary(loaded: Loaded): string {
  return (loaded.ok ? [...loaded.resources.labels.keys()] : loaded.problems.map(formatProblem)).join(' ');
}

describe('a folder', () => {
  test("is read for YAML and JSON, and not for editors' litter or subfolders", () => {
    for (const name of ['a.yaml', 'b.yml', 'c.json', 'D.YAML']) write(name, name.charAt(0).toLowerCase());
    for (const name of ['.a.yaml', '.#a.yaml', '#a.yaml#', 'a.yaml~', 'a.yaml.swp', 'old.yaml/a.yaml']) {
      write(name, 'litter');
    }
    expect(summary(loadFolder(folder))).toBe('d a b c');
  });

  test('with a file that cannot be read is refused whole', () => {
    write('a.yaml', 'blue');
    symlinkSync('gone', join(folder, 'b.yaml'));
    execFileSync('mkfifo', [join(folder, 'c.yaml')]);
    write('d.yaml', 'huge');
    truncateSync(join(folder, 'd.yaml'), 2 ** 32);
    expect(summary(loadFolder(folder))).toMatch(
      /^b.yaml: cannot be read: .* c.yaml: is not a regular file.* d.yaml: is larger than 16 MiB/,
    );
  });
});

describe('a watcher', () => {
  function watching(pollMs: number) {
    const seen: string[] = [];
    const watcher = watchFolder(folder, (loaded) => seen.push(summary(loaded)), { quietMs: 20, pollMs });
    onTestFinished(() => watcher.close());
    const sees = (expected: string) => expect.poll(() => seen.at(-1), { timeout: 20_000 }).toMatch(expected);
    return { seen, sees, watcher };
  }

  test('reports the folder at once, then a mistake, then its repair', async () => {
    write('a.yaml', 'blue');
    const { seen, sees } = watching(NEVER_MS);
    expect(seen).toEqual(['blue']);
    write('a.yaml', 'Red');
    await sees('a.yaml:3:18: metadata.name: "Red" is not a name');
    write('a.yaml', 'green');
    await sees('green');
    expect(seen).toHaveLength(3);
  });

  test('follows the link that a mounted ConfigMap swaps', async () => {
    write('..1/a.yaml', 'blue');
    write('..2/a.yaml', 'green');
    symlinkSync('..1', join(folder, '..data'));
    symlinkSync('..data/a.yaml', join(folder, 'a.yaml'));
    const { seen, sees } = watching(NEVER_MS);
    symlinkSync('..2', join(folder, '..data_tmp'));
    renameSync(join(folder, '..data_tmp'), join(folder, '..data'));
    await sees('green');
    expect(seen).toEqual(['blue', 'green']);
  });

  test('goes on watching a folder that has been replaced', async () => {
    const { sees } = watching(NEVER_MS);
    renameSync(folder, join(root, 'old'));
    write('a.yaml', 'green');
    await sees('green');
    write('a.yaml', 'red');
    await sees('red');
  });

  test('reports a missing folder as a problem, and finds it when it appears', async () => {
    rmSync(folder, { recursive: true });
    const { seen, sees } = watching(50);
    expect(seen).toEqual([expect.stringContaining(`${folder}: cannot be read: it does not exist`)]);
    write('a.yaml', 'blue');
    await sees('blue');
  });

  test('takes a file that has become empty for a failed write, until it is deleted', async () => {
    write('a.yaml', 'blue');
    write('b.yaml', 'green');
    writeFileSync(join(folder, 'always-empty.yaml'), '');
    const { seen, sees } = watching(NEVER_MS);
    expect(seen).toEqual(['blue green']);
    truncateSync(join(folder, 'a.yaml'));
    await sees('a.yaml: has become empty');
    rmSync(join(folder, 'a.yaml'));
    await sees('green');
  });

  test('does not report a file that it caught empty in the middle of a write', () => {
    vi.useFakeTimers();
    write('a.yaml', 'blue');
    const { seen } = watching(1000);
    truncateSync(join(folder, 'a.yaml'));
    vi.advanceTimersByTime(1020);
    write('a.yaml', 'green');
    vi.advanceTimersByTime(100);
    expect(seen).toEqual(['blue', 'green']);
  });

  test('is silent while nothing changes, and after it is closed', () => {
    vi.useFakeTimers();
    write('a.yaml', 'blue');
    const { seen, watcher } = watching(1000);
    write('a.yaml', 'blue');
    vi.advanceTimersByTime(5000);
    watcher.close();
    write('a.yaml', 'green');
    vi.advanceTimersByTime(5000);
    expect(seen).toEqual(['blue']);
  });
});
