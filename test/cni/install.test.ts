import {
  appendFileSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { install, installationStamp, uninstall } from '../../dataplane/cni/install.ts';
import { TestNode } from './node.ts';
import { EXECUTABLE, REFERENCE_PLUGINS, runPlugin } from './plugin.ts';

let binDir: string, confDir: string, pluginDir: string, executable: string;
const installed = (more = {}): string[] =>
  install({ binDir, confDir, pluginDir, executable, socket: '/run/x.sock', secondary: false, ...more }).map(
    (path) => basename(path),
  );
const listing = (): string[] => [binDir, confDir].flatMap((folder) => readdirSync(folder).sort());

beforeEach(() => {
  const root = mkdtempSync(join(tmpdir(), 'trill-install-'));
  [binDir, confDir, pluginDir, executable] = [
    join(root, 'bin'),
    join(root, 'net.d'),
    join(root, 'image'),
    join(root, 'trill-cni'),
  ];
  for (const folder of [binDir, confDir, pluginDir]) mkdirSync(folder);
  for (const name of ['loopback', 'portmap', 'bandwidth'])
    writeFileSync(join(pluginDir, name), `our ${name}`);
  copyFileSync(EXECUTABLE, executable);
  return () => rmSync(root, { recursive: true });
});

test('it adds what the node lacks with the configuration last, and then changes only what differs', () => {
  writeFileSync(join(binDir, 'portmap'), 'theirs');
  expect(installed()).toEqual(['trill-cni', 'loopback', 'bandwidth', '05-trill-cni.conflist']);
  expect(JSON.parse(readFileSync(join(confDir, '05-trill-cni.conflist'), 'utf8'))).toMatchObject({
    cniVersion: '1.0.0',
    cniVersions: ['1.0.0', '1.1.0'],
    plugins: [
      { type: 'trill-cni', socket: '/run/x.sock', capabilities: { bandwidth: true } },
      { type: 'portmap' },
      { type: 'bandwidth' },
    ],
  });
  expect(installed()).toEqual([]);
  for (const name of ['portmap', 'bandwidth']) appendFileSync(join(pluginDir, name), ' 2');
  expect(installed()).toEqual(['bandwidth']);
});

test('removal takes only what was installed and is still ours', () => {
  symlinkSync('/nowhere/portmap', join(binDir, 'portmap'));
  writeFileSync(join(confDir, '10-other.conflist'), '{}');
  installed();
  writeFileSync(join(binDir, 'loopback'), 'replaced by a package');
  uninstall({ binDir, confDir });
  expect(listing()).toEqual(['loopback', 'portmap', '10-other.conflist']);
  expect(uninstall({ binDir, confDir })).toEqual([]);
});

test('as a secondary network it installs its executable alone', () => {
  writeFileSync(join(confDir, '10-other.conflist'), '{}');
  expect(installed({ secondary: true })).toEqual(['trill-cni']);
  expect(listing()).toEqual(['trill-cni', '10-other.conflist']);
});

test('no configuration is written while a plugin that it names is missing', () => {
  rmSync(join(pluginDir, 'portmap'));
  expect(installed).toThrow('the CNI plugin "portmap" is in neither');
  expect(readdirSync(confDir)).toEqual([]);
});

test('an ADD finishes though its executable is replaced meanwhile', async () => {
  const node = await TestNode.create();
  const pod = node.pod();
  installed();
  const ipam = node.scriptedIpam(
    '[ $CNI_COMMAND = ADD ] && touch waiting && until [ -e go ]; do sleep 0.05; done',
  );
  const program = node.namespace.command(join(binDir, 'trill-cni'));
  const env = {
    CNI_CONTAINERID: 'c',
    CNI_NETNS: pod.path,
    CNI_IFNAME: 'eth0',
    CNI_PATH: `${node.folder}/bin:${REFERENCE_PLUGINS}`,
  };
  const config = { cniVersion: '1.0.0', name: 'net', socket: node.socket, ...ipam };
  const adding = runPlugin(program, { ...env, CNI_COMMAND: 'ADD' }, config);
  await expect.poll(() => existsSync(join(node.folder, 'waiting'))).toBe(true);
  appendFileSync(executable, 'a newer build');
  expect(installed()).toEqual(['trill-cni']);
  writeFileSync(join(node.folder, 'go'), '');
  expect(await adding).toMatchObject({ exit: 0, ips: [{ address: '10.1.0.2/24' }] });
  expect(await runPlugin(program, { ...env, CNI_COMMAND: 'DEL' }, config)).toEqual({ exit: 0 });
  await node.expectNothingLeft();
});

test('the stamp changes when a file is removed or altered, and only then', () => {
  const stamp = (): string => installationStamp({ binDir, confDir });
  for (const [path, damage] of [
    [join(confDir, '05-trill-cni.conflist'), rmSync],
    [join(binDir, 'trill-cni'), (file: string) => appendFileSync(file, 'x')],
  ] as const) {
    installed();
    const before = stamp();
    expect([installed(), stamp()]).toEqual([[], before]);
    damage(path);
    expect(stamp()).not.toBe(before);
    expect(installed()).toEqual([basename(path)]);
  }
});
