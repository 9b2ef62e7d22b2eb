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
import { setImmediate } from 'node:timers/promises';
import { afterEach, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import type { Loaded } from '../../crds/standalone/load.ts';
import { formatProblem } from '../../crds/standalone/problem.ts';
import { FolderWatcher } from '../../crds/standalone/watch.ts';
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

const loadFolder = () => new FolderWatcher(folder).load();

describe('a folder', () => {
  test("is read for YAML and JSON, and not for editors' litter or subfolders", async () => {
    for (const name of ['a.yaml', 'b.yml', 'c.json', 'D.YAML']) write(name, name.charAt(0).toLowerCase());
    for (const name of ['.a.yaml', '.#a.yaml', '#a.yaml#', 'a.yaml~', 'a.yaml.swp', 'old.yaml/a.yaml']) {
      write(name, 'litter');
    }
    expect(summary(await loadFolder())).toBe('d a b c');
  });

  test('with a file that cannot be read is refused whole', async () => {
    write('a.yaml', 'blue');
    symlinkSync('gone', join(folder, 'b.yaml'));
    execFileSync('mkfifo', [join(folder, 'c.yaml')]);
    write('d.yaml', 'huge');
    truncateSync(join(folder, 'd.yaml'), 2 ** 32);
    expect(summary(await loadFolder())).toMatch(
      /^b.yaml: cannot be read: .* c.yaml: is not a regular file.* d.yaml: is larger than 64 MiB/,
    );
  });

  test('of more than 128 MiB is refused', async () => {
    for (const name of ['a.yaml', 'b.yaml', 'c.yaml']) {
      write(name, 'blue');
      truncateSync(join(folder, name), 2 ** 26);
    }
    expect(summary(await loadFolder())).toContain('holds more than 128 MiB');
  });
});

describe('a watcher', () => {
  async function watching(pollMs: number, quietMs = 20) {
    const watcher = new FolderWatcher(folder, { quietMs, pollMs });
    onTestFinished(() => watcher.close());
    const loads = [await watcher.load()];
    const seen = loads.map(summary);
    watcher.follow((loaded) => {
      loads.push(loaded);
      seen.push(summary(loaded));
    });
    const sees = (expected: string | RegExp) =>
      expect.poll(() => seen.at(-1), { timeout: 20_000 }).toMatch(expected);
    return { loads, seen, sees, watcher };
  }

  function renameIn(name: string, content: string): void {
    writeFileSync(join(root, 'new'), content);
    renameSync(join(root, 'new'), join(folder, name));
  }

  test('reports the folder at once, then a mistake, then its repair', async () => {
    write('a.yaml', 'blue');
    const { seen, sees } = await watching(NEVER_MS);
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
    const { seen, sees } = await watching(NEVER_MS);
    symlinkSync('..2', join(folder, '..data_tmp'));
    renameSync(join(folder, '..data_tmp'), join(folder, '..data'));
    await sees('green');
    expect(seen).toEqual(['blue', 'green']);
  });

  test('goes on watching a folder that has been replaced', async () => {
    const { sees } = await watching(NEVER_MS);
    renameSync(folder, join(root, 'old'));
    write('a.yaml', 'green');
    await sees('green');
    write('a.yaml', 'red');
    await sees('red');
  });

  test('reports a missing folder as a problem, and finds it when it appears', async () => {
    rmSync(folder, { recursive: true });
    const { seen, sees } = await watching(50);
    expect(seen).toEqual([expect.stringContaining(`${folder}: cannot be read: it does not exist`)]);
    write('a.yaml', 'blue');
    await sees('blue');
  });

  test('takes a file that has become empty for a failed write, until it is deleted', async () => {
    write('a.yaml', 'blue');
    write('b.yaml', 'green');
    writeFileSync(join(folder, 'always-empty.yaml'), '');
    const { seen, sees } = await watching(NEVER_MS);
    expect(seen).toEqual(['blue green']);
    truncateSync(join(folder, 'a.yaml'));
    await sees('a.yaml: has become empty');
    rmSync(join(folder, 'a.yaml'));
    await sees('green');
  });

  test('takes a file that is renamed into place without waiting for quiet', async () => {
    const { sees } = await watching(NEVER_MS, NEVER_MS);
    for (const name of ['blue', 'green', 'red']) {
      renameIn('a.yaml', resource('DataLabel', name));
      await sees(name);
    }
  });

  test('waits out a file that is created or rewritten in place', async () => {
    write('a.yaml', 'blue');
    const { seen, sees } = await watching(NEVER_MS, 1000);
    renameIn('c.yaml', resource('DataLabel', 'first'));
    await sees('first');
    truncateSync(join(folder, 'a.yaml'));
    write('b.yaml', 'part');
    for (let turn = 0; turn < 100; turn++) await setImmediate();
    write('a.yaml', 'green');
    write('b.yaml', 'whole');
    await sees('whole');
    expect(seen).toEqual(['blue', 'blue first', 'green whole first']);
  });

  test('never sees a file under both its names when it is renamed', async () => {
    write('a.yaml', 'blue');
    write('b.yaml', 'green');
    const { seen, sees } = await watching(NEVER_MS);
    renameSync(join(folder, 'a.yaml'), join(folder, 'c.yaml'));
    await sees('green blue');
    expect(seen).toHaveLength(2);
  });

  test('is silent when a file is replaced by the same bytes', async () => {
    write('a.yaml', 'blue');
    const { seen, sees } = await watching(NEVER_MS);
    renameIn('a.yaml', resource('DataLabel', 'blue'));
    for (let turn = 0; turn < 100; turn++) await setImmediate();
    write('b.yaml', 'green');
    await sees('green');
    expect(seen).toEqual(['blue', 'blue green']);
  });

  test("keeps an unchanged file's entries, and checks them again when their label changes", async () => {
    const blue = (subnet: string) => resource('DataLabel', 'blue', `{subnets: [${subnet}]}`);
    renameIn('a.yaml', blue('10.0.0.0/24'));
    renameIn(
      'b.yaml',
      resource('InterfaceAddress', 'e', '{label: blue, mac: 02:00:00:00:00:01, ips: [10.0.0.9], node: a}'),
    );
    const { loads, sees } = await watching(NEVER_MS);
    renameIn('a.yaml', blue('10.0.0.0/29'));
    await sees('b.yaml:4:51: spec.ips[0]: 10.0.0.9 is outside');
    renameIn('a.yaml', resource('DataLabel', 'red'));
    await sees('b.yaml:4:15: spec.label: no DataLabel is named "blue"');
    renameIn('a.yaml', blue('10.0.0.0/28'));
    await sees(/^blue$/);
    const entries = loads.flatMap((loaded) =>
      loaded.ok ? [...loaded.resources.interfaceAddresses.values()] : [],
    );
    expect(entries).toHaveLength(2);
    expect(entries[1]).toBe(entries[0]);
  });

  test('reports nothing after it is closed', async () => {
    const [closed, open] = [await watching(10), await watching(10, 200)];
    closed.watcher.close();
    write('a.yaml', 'blue');
    await open.sees('blue');
    expect(closed.seen).toEqual(['']);
  });
});
