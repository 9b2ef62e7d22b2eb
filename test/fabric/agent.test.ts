import { chmodSync, mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import type { Lab } from '../../lab/lab.ts';
import { CNI_EXECUTABLE } from '../../lab/layout.ts';
import { outcomeOf } from '../../lab/tools.ts';
import { resource } from '../crds/documents.ts';
import { Namespaces } from '../namespaces.ts';
import { BLUE, podOnEach, sharedLab, wired } from './labs.ts';
import { unreachable } from './pings.ts';
import { agentCommand, logOf, statusText } from './reports.ts';

const nodes = ['a', 'b'];
let lab: Lab;
sharedLab({ nodes, links: wired('ab'), pods: podOnEach(nodes) }, [BLUE], (up) => (lab = up));

const BAD_LABEL = resource('DataLabel', 'red', '{vlan: 5000}');
const COMPLAINT = 'red.yaml:4:14: spec.vlan: 5000 is not a VLAN ID (1 to 4094)';
const labelsOn = async (node: string) =>
  (await lab.show(node, 'status')).labels.map(({ name }) => name).sort();

function writeRed(node: string, content: string): void {
  const file = join(lab.node(node).config, 'red.yaml');
  writeFileSync(file, content);
  onTestFinished(() => rmSync(file, { force: true }));
}

function newPod() {
  const namespaces = new Namespaces();
  onTestFinished(() => namespaces.destroy());
  const namespace = namespaces.create('pod');
  const add = (node: string, label: string, ip: string) => {
    const env = {
      CNI_COMMAND: 'ADD',
      CNI_CONTAINERID: namespace.name,
      CNI_NETNS: namespace.path,
      CNI_IFNAME: 'eth0',
    };
    const config = {
      cniVersion: '1.1.0',
      name: label,
      type: 'trill-cni',
      label,
      runtimeConfig: { ips: [ip] },
    };
    return outcomeOf(lab.spawn(node, [CNI_EXECUTABLE], { env }), JSON.stringify(config));
  };
  return { add, ping: (address: string) => namespace.attempt('ping', '-c1', '-W2', address) };
}

test('a label added to the folder becomes usable without a restart', async () => {
  const [first, second] = [newPod(), newPod()];
  expect(JSON.parse((await first.add('a', 'red', '10.1.0.1/24')).stdout)).toMatchObject({ code: 7 });

  for (const node of nodes) writeRed(node, resource('DataLabel', 'red', '{subnets: [10.1.0.0/24]}'));
  for (const node of nodes) await expect.poll(() => labelsOn(node)).toEqual(['blue', 'red']);
  expect(await first.add('a', 'red', '10.1.0.1/24')).toMatchObject({ status: 0 });
  expect(await second.add('b', 'red', '10.1.0.2/24')).toMatchObject({ status: 0 });
  await lab.converge();
  expect(await first.ping('10.1.0.2')).toMatchObject({ status: 0 });
});

test('a bad file is named by line and field, and the last good configuration stays in force', async () => {
  writeRed('a', resource('DataLabel', 'red', '{vlan: 50, subnets: [10.2.0.0/24]}'));
  await expect.poll(() => statusText(lab, 'a')).toMatch(/red +vlan 50/);
  writeRed('a', BAD_LABEL);

  await expect
    .poll(() => statusText(lab, 'a'))
    .toContain(`${COMPLAINT} (the last good configuration is in force)`);
  expect(logOf(lab, 'a')).toContainEqual(
    expect.objectContaining({ level: 'error', problems: [expect.stringContaining(COMPLAINT)] }),
  );
  expect(await newPod().add('a', 'red', '10.2.0.1/24')).toMatchObject({ status: 0 });
  expect(await unreachable(lab)).toEqual([]);

  writeRed('a', resource('DataLabel', 'red', '{vlan: 51, subnets: [10.2.0.0/24]}'));
  await expect.poll(() => statusText(lab, 'a')).toMatch(/red +vlan 51[^]*No problems/);
});

test('an agent that starts on a bad or missing folder exits 1 and says why', async () => {
  await lab.stopAgent('a');
  writeRed('a', BAD_LABEL);
  const missing = join(lab.node('a').folder, 'missing');
  const outcomes = [
    await lab.exec('a', agentCommand(lab, 'a')),
    await lab.exec('a', agentCommand(lab, 'a', '--config', missing)),
  ];
  rmSync(join(lab.node('a').config, 'red.yaml'));
  await lab.startAgent('a');
  expect(outcomes).toMatchObject([
    { status: 1, stderr: expect.stringContaining(COMPLAINT) },
    { status: 1, stderr: expect.stringContaining(missing) },
  ]);
});

test('a second agent on the same socket is refused, and the first carries on', async () => {
  const { pid, socket } = lab.node('a');
  expect(await lab.exec('a', agentCommand(lab, 'a'))).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(`an agent is already running on ${socket}`),
  });
  expect(lab.node('a').pid).toBe(pid);
  expect(await lab.show('a', 'status')).toMatchObject({ ready: true, reachable: 2 });
  expect(await unreachable(lab)).toEqual([]);
});

test('only root can use the socket, even in a folder that is open to all', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'trill-socket-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  chmodSync(folder, 0o755);
  const socket = join(folder, 'agent.sock');
  const connectAs = async (uid: number) => {
    const script = `process.setuid(${uid});
      net.connect(process.argv[1], () => process.exit()).on('error', ({ code }) => console.log(code));`;
    return (await lab.run('a', [process.execPath, '-e', script, socket])).trim() || 'connected';
  };

  await lab.stopAgent('a');
  const agent = lab.spawn('a', agentCommand(lab, 'a', '--socket', socket));
  const ended = outcomeOf(agent);
  try {
    await expect.poll(() => connectAs(0)).toBe('connected');
    expect(await connectAs(65_534)).toBe('EACCES');
    expect(statSync(socket).mode & 0o777).toBe(0o600);
  } finally {
    agent.kill();
    await ended;
    await lab.startAgent('a');
  }
});
