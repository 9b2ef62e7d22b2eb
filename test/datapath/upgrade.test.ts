import { spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, expect, onTestFinished, test } from 'vitest';
import { formOf } from '../../dataplane/agent/datapath/map-migration.ts';
import { mapsFolder, pinsFolder } from '../../dataplane/agent/datapath/pins.ts';
import { recordedLayout } from '../../dataplane/bpf/description.ts';
import { LAYOUT_VERSION } from '../../dataplane/bpf/layout.ts';
import { BpfMap, createMap } from '../../dataplane/linux/bpf/map.ts';
import { idOf, pin, withPinned } from '../../dataplane/linux/bpf/pin.ts';
import { close } from '../../dataplane/linux/libc.ts';
import type { Mac, Nickname } from '../../dataplane/wire/ids.ts';
import { vlanLabel } from '../../dataplane/wire/label.ts';
import type { Namespace } from '../namespaces.ts';
import { BROADCAST, hex, OPAQUE } from './frames.ts';
import { Line } from './line.ts';
import { buildNextRelease } from './next-release/build.ts';
import { Probe } from './probe.ts';
import { Rig, silence, type Node } from './rig.ts';

const rig = new Rig();
afterEach(() => rig.destroy());

const TEN = vlanLabel(10);
const mapFolders = ({ stateDir }: Node): string[] =>
  readdirSync(pinsFolder(stateDir))
    .filter((name) => name.startsWith('maps-'))
    .sort();

/** Returns a function that waits for some more replies, and lists the requests that have had none. */
function pingOn(from: Namespace, address: string): () => Promise<number[]> {
  const ping = spawn(...from.command('ping', '-n', '-i0.002', '-w600', address));
  onTestFinished(() => void ping.kill());
  let output = '';
  ping.stdout.on('data', (text) => (output += text));
  const replies = (): number[] =>
    Array.from(output.matchAll(/icmp_seq=(\d+) ttl/g), ([, number]) => Number(number));
  return async () => {
    await expect.poll(() => replies().length).toBeGreaterThan(replies().length + 50);
    const answered = new Set(replies());
    return Array.from({ length: answered.size - 25 }, (_, at) => at + 1).filter((n) => !answered.has(n));
  };
}

test(
  'an upgrade to another layout loses no packet and no entry, though killed at each step',
  { timeout: 600_000 },
  async () => {
    const release = mkdtempSync(join(tmpdir(), 'trill-next-'));
    onTestFinished(() => rmSync(release, { recursive: true }));
    const script = buildNextRelease(release);
    const line = new Line(rig);
    const [a, , c] = line.nodes;
    const start = (step = '') => a.namespace.attempt(process.execPath, script, a.stateDir, step);
    const dieWhile = async (step: string): Promise<void> =>
      expect(await start(step)).toEqual({ status: -1, stdout: '', stderr: '' });

    const far = silence(rig.namespace('far'));
    c.plug('far', far, 'eth0', {
      label: TEN,
      mac: '02:aa:00:00:00:09' as Mac,
      ips: [],
      sourceCheck: false,
      mtu: 1400,
    });
    const [farProbe, nearProbe] = [rig.own(new Probe(far, 'eth0')), rig.own(new Probe(line.client, 'eth0'))];
    const learn = async (mac: string): Promise<void> => {
      farProbe.send(hex(BROADCAST, mac, OPAQUE));
      await expect.poll(() => a.datapath.stations()).toContainEqual(expect.objectContaining({ mac }));
    };
    const forge = (): void => nearProbe.send(hex(BROADCAST, '02000000eeee', OPAQUE));
    const listed = {
      place: { kind: 'remote', nickname: 3 as Nickname },
      confidence: 200,
      ipv4: '10.0.0.7',
    } as const;
    const bound = { mac: '02:dd:00:00:00:07' as Mac, confidence: 200 };
    a.datapath.directory.setStation(TEN, bound.mac, listed);
    a.datapath.directory.setBinding(TEN, '10.0.0.7', bound);
    withPinned(a.pin('members'), 'map', (fd) => pin(fd, a.pin('dropped')));
    const notes = withPinned(a.pin('lasting_notes'), 'map', idOf);
    await learn('02:dd:00:00:00:01');
    await learn('02:dd:00:00:00:02');
    forge();
    const lost = pingOn(line.client, '10.0.0.2');
    expect(await lost()).toEqual([]);

    const [present, next] = [`maps-v${LAYOUT_VERSION}`, `maps-v${LAYOUT_VERSION + 1}`];
    await dieWhile('filling');
    expect(mapFolders(a)).toEqual(['maps-unused', present]);
    await dieWhile('renaming');
    // The copy has been made, and the old programs go on learning, forgetting and counting.
    await learn('02:dd:00:00:00:03');
    await learn('02:dd:00:00:00:04');
    a.datapath.forgetStations(({ mac }) => mac === '02:dd:00:00:00:02');
    forge();
    for (const step of ['replacing', 'carrying']) {
      await dieWhile(step);
      expect(await lost()).toEqual([]);
      expect(mapFolders(a)).toEqual([present, next]);
    }
    forge();
    await dieWhile('unpinning');
    expect(mapFolders(a)).toEqual(['maps-unused', next]);

    const { stdout, stderr } = await start();
    expect(stderr).toBe('');
    const held = JSON.parse(stdout) as { stations: string[] };
    expect({ ...held, stations: held.stations.sort() }).toMatchObject({
      repairs: [],
      endpoints: a.datapath.endpoints(),
      stations: ['02:aa:00:00:00:01 undefined 255', '02:aa:00:00:00:02 3 32'].concat(
        [1, 3, 4].map((n) => `02:dd:00:00:00:0${n} 3 32`),
      ),
      listed: [listed],
      bound: [bound],
      drops: { forged_mac: 3 },
    });
    // The old programs would have counted the third here.
    expect(a.drops()).toMatchObject({ forged_mac: 2 });
    expect(mapFolders(a)).toEqual([next]);
    const pins = mapsFolder(a.stateDir, LAYOUT_VERSION + 1);
    expect(readdirSync(pins).filter((name) => /added|dropped|copied/.test(name))).toEqual(['added']);
    expect(withPinned(join(pins, 'lasting_notes'), 'map', idOf)).toBe(notes);

    expect(() => a.reopen()).toThrow(`${pins} holds maps of a later layout`);
    expect(mapFolders(a)).toEqual([next]);
    expect(await lost()).toEqual([]);
  },
);

test('layout 1 opens whole, unless an entry does not fit', () => {
  const node = rig.node('first');
  node.datapath.close();
  rmSync(mapsFolder(node.stateDir), { recursive: true });
  const folder = mapsFolder(node.stateDir, 1);
  mkdirSync(folder);
  const layout = recordedLayout(1) ?? {};
  for (const [name, storage] of Object.entries(layout)) {
    const fd = createMap(formOf(storage));
    pin(fd, join(folder, name));
    close(fd);
  }
  const bytes = (text: string): Buffer => Buffer.from(hex(text), 'hex');
  const write = (name: string, key: string, value: string, size = bytes(value).length): void =>
    withPinned(join(folder, name), 'map', (fd) =>
      new BpfMap(name, fd, 0, 0).set(bytes(key), Buffer.concat([bytes(value)], size)),
    );
  const pod = (mtu: string): void =>
    write('stations', '0a000000 02aa00000001 0000', `0a000000 63000000 ${mtu} 00000000 0000 ff 00`);
  write('settings', '00000000', '0a0a 09 00 20 20 0000 40420f00 01020304', 56);
  write('endpoints', '63000000', '0a000000 78050000 02aa00000001 01 00 00 000000 01000000 0a000001', 348);
  write('learned', '0a000000 02bb00000001 0000', '0a000000 00000000 00000000 ffffff7f 0b0b 20 00');
  write('directory', '0a000000 02bb00000002 0000', '00000000 0a000002 0c0c 00 c0');

  pod('00000100');
  expect(() => node.reopen()).toThrow(
    /cannot migrate entry 0a00000002aa000000010000 of .*stations .* does not fit/,
  );
  expect(mapFolders(node)).toEqual(['maps-v1']);

  pod('78050000');
  node.reopen();
  const { datapath } = node;
  expect([node.repairs, mapFolders(node), datapath.nickname]).toEqual([
    [],
    [`maps-v${LAYOUT_VERSION}`],
    0x0a0a,
  ]);
  expect(datapath.endpoints()).toEqual([
    { ifindex: 99, label: TEN, mac: '02:aa:00:00:00:01', mtu: 1400, sourceCheck: true, ips: ['10.0.0.1'] },
  ]);
  expect(datapath.stations()).toMatchObject([
    { mac: '02:aa:00:00:00:01', ifindex: 99 },
    { mac: '02:bb:00:00:00:01', nickname: 0x0b0b, confidence: 0x20 },
  ]);
  expect(datapath.directory.getStation(TEN, '02:bb:00:00:00:02' as Mac)).toEqual({
    place: { kind: 'remote', nickname: 0x0c0c },
    confidence: 0xc0,
    ipv4: '10.0.0.2',
  });
});
