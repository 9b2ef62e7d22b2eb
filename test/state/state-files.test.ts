import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { beforeEach, describe, expect, test } from 'vitest';
import { z } from 'zod';
import { StoredIdentity } from '../../dataplane/agent/identity.ts';
import { ResourceCache } from '../../dataplane/agent/kubernetes/cache.ts';
import { removeState } from '../../dataplane/agent/remove-state.ts';
import { StoredLinks } from '../../dataplane/agent/stored-links.ts';
import { Records } from '../../dataplane/cni/records.ts';
import { keptAside, StateFile } from '../../dataplane/linux/state-file.ts';
import type { Mac } from '../../dataplane/wire/ids.ts';
import { DIST } from '../cni/plugin.ts';
import { firstVersionOf, FORMATS } from './formats.ts';

const PORT = 'trl5040337d7d05';
const OTHER_MACS = ['02:00:00:00:ff:01' as Mac];
const fail = (...said: unknown[]) => expect.fail(JSON.stringify(said));
const strictLog = { info: fail, warn: fail, error: fail };

let folder: string;
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'trill-test-'));
  for (const name of ['attachments', 'kubernetes']) mkdirSync(join(folder, name));
  return () => rmSync(folder, { recursive: true });
});

function place(path: string, content: Buffer | string): string {
  writeFileSync(join(folder, path), content);
  return join(folder, path);
}

test('the files of the first release are read', () => {
  place('identity.json', firstVersionOf('identity'));
  expect(new StoredIdentity(folder, OTHER_MACS)).toMatchObject({
    system: '0200.0000.0a01',
    nickname: 0x1234,
    damage: undefined,
  });

  place('links.json', firstVersionOf('links'));
  expect(new StoredLinks(folder).ports).toMatchObject([
    { id: 2, adjacencies: [{ mtu: 1500, echoes: true }] },
  ]);

  place(`attachments/${PORT}.json`, firstVersionOf('attachment'));
  expect(new Records(folder, strictLog).get(PORT)).toMatchObject({
    pod: 'shop/web-0',
    ipam: { type: 'host-local' },
    link: { ifindex: 7, ips: ['10.10.0.5/24'], labelId: 10 },
  });

  for (const name of ['settings', 'entries']) place(`kubernetes/${name}.json`, firstVersionOf(name));
  const cache = new ResourceCache(folder, fail);
  expect(cache.readSettings()).toMatchObject({
    labels: [{ name: 'blue', id: 10, gateway: true }],
    rbridge: { nickname: 257 },
    nodeAddresses: [['blue', ['10.10.0.7']]],
  });
  expect(cache.readEntries()?.get('blue')?.get('printer')).toMatchObject({ ips: ['10.10.0.200'] });

  const read = (name: string) =>
    new StateFile(place(name, firstVersionOf(name)), FORMATS[name]!).read().value;
  expect(read('sysctls')).toHaveProperty('before.0', ['ipv4/ip_forward', '0']);
  expect(read('nftables')).toHaveProperty('digest', expect.stringMatching(/^9f86/));
});

describe.each(Object.entries(FORMATS))('%s', (name, format) => {
  const whole = firstVersionOf(name);

  test('cut at any length, it is reported and kept aside', () => {
    for (let length = 0; length < whole.toString().trimEnd().length; length++) {
      const path = place('file.json', whole.subarray(0, length));
      expect(new StateFile(path, format).read()).toEqual({
        kind: 'unusable',
        problem: `${path} could not be read (it is not JSON): it is kept as file.json.damaged`,
      });
      expect(readFileSync(`${path}.damaged`)).toEqual(whole.subarray(0, length));
    }
    expect(keptAside(folder)).toEqual([expect.stringContaining('file.json was damaged')]);
  });

  test("a later release's is not used, and not lost", () => {
    const later = whole.toString().replace(':1,', ':99,');
    const file = new StateFile(place('file.json', later), format);
    const complaint = `${file.path} has format 99, and this release reads ${format.migrations.length + 1}`;
    let said: string | undefined;
    try {
      const reading = file.read();
      if (reading.kind === 'unusable') said = reading.problem;
      file.write({});
    } catch (error) {
      said = (error as Error).message;
    }
    expect(said).toContain(complaint);
    expect(readFileSync(file.path + (format.derived ? '.newer' : ''), 'utf8')).toBe(later);
  });
});

test('an older file goes through each later migration, in order', () => {
  const format = {
    schema: z.strictObject({ sizes: z.array(z.number()) }),
    migrations: [
      ({ kib }: Record<string, unknown>) => ({ bytes: Number(kib) * 1024 }),
      ({ bytes }: Record<string, unknown>) => ({ sizes: [bytes] }),
    ],
    durable: false,
  };
  for (const text of ['{"version":1,"kib":2}', '{"version":2,"bytes":2048}', '{"version":3,"sizes":[2048]}'])
    expect(new StateFile(place('file.json', text), format).read().value).toEqual({ sizes: [2048] });
  new StateFile(join(folder, 'file.json'), format).write({ sizes: [] });
  expect(readFileSync(join(folder, 'file.json'), 'utf8')).toBe('{"version":3,"sizes":[]}\n');
});

test.each(['identity.json', 'identity-spare.json'])('a damaged %s is rebuilt from the other', (name) => {
  place('identity.json', firstVersionOf('identity'));
  expect(new StoredIdentity(folder, OTHER_MACS).damage).toBeUndefined();
  const path = place(name, Buffer.alloc(58));
  expect(new StoredIdentity(folder, OTHER_MACS)).toMatchObject({
    system: '0200.0000.0a01',
    nickname: 0x1234,
    damage: expect.stringContaining(`${path} could not be read`),
  });
  expect(readFileSync(path)).toEqual(firstVersionOf('identity'));
  removeState(folder);
  expect(readdirSync(folder)).toEqual([]);
});

test('a node whose identity.json is deleted takes a new identity', () => {
  place('identity-spare.json', firstVersionOf('identity'));
  expect(new StoredIdentity(folder, OTHER_MACS)).toMatchObject({
    system: '0200.0000.ff01',
    nickname: undefined,
  });
});

/** Writes the files that it finds again and again. Most of its time goes on the record, which it pads. */
const WRITER = `
  import { StoredIdentity } from './agent/identity.js';
  import { ResourceCache } from './agent/kubernetes/cache.js';
  import { Records } from './cni/records.js';
  const [folder, port] = process.argv.slice(1);
  const [identity, records] = [new StoredIdentity(folder, []), new Records(folder, console)];
  const cache = new ResourceCache(folder, console.error);
  const [settings, entries] = [cache.readSettings(), cache.readEntries()];
  for (let round = 1; ; round++) {
    identity.remember(1 + (round % 1000));
    cache.writeSettings(settings);
    cache.writeEntries(entries);
    records.put(port, { ...records.get(port), displaced: 'x'.repeat(1 << 20) });
    if (round === 1) process.stdout.write('.');
  }`;

test('a writer that is killed in the middle of a write leaves every file whole', async () => {
  place('identity.json', firstVersionOf('identity'));
  place(`attachments/${PORT}.json`, firstVersionOf('attachment'));
  for (const name of ['settings', 'entries']) place(`kubernetes/${name}.json`, firstVersionOf(name));
  const files = [
    'identity',
    'identity-spare',
    `attachments/${PORT}`,
    'kubernetes/settings',
    'kubernetes/entries',
  ];
  const writing = () => files.filter((name) => existsSync(join(folder, `${name}.json.partial`)));

  for (let caught = 0; caught < 2;) {
    for (const name of writing()) rmSync(join(folder, `${name}.json.partial`));
    const writer = spawn(process.execPath, ['--input-type=module', '--eval', WRITER, folder, PORT], {
      cwd: join(DIST, 'dataplane'),
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    const exited = once(writer, 'exit');
    await Promise.race([once(writer.stdout, 'data'), exited]);
    await pause(Math.random() * 20);
    writer.kill('SIGKILL');
    expect(await exited).toEqual([null, 'SIGKILL']);
    caught += writing().length;

    expect(new StoredIdentity(folder, OTHER_MACS)).toMatchObject({
      system: '0200.0000.0a01',
      damage: undefined,
    });
    expect(new Records(folder, strictLog).get(PORT)?.displaced).toHaveLength(1 << 20);
    const cache = new ResourceCache(folder, fail);
    expect([cache.readSettings()?.labels.length, cache.readEntries()?.size]).toEqual([1, 1]);
  }
});
