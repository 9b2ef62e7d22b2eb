// The reference `bandwidth` plugin chained after ours, on a real fabric.
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { linksFolder } from '../../dataplane/agent/datapath/pins.ts';
import type { Lab } from '../../lab/lab.ts';
import { BROADCAST, hex, udp } from '../datapath/frames.ts';
import { Probe } from '../datapath/probe.ts';
import { linkOf } from '../datapath/rig.ts';
import { BLUE, namespaceOf, pod, sharedLab, wired } from '../fabric/labs.ts';
import { type Namespace, Namespaces } from '../namespaces.ts';
import { type Answer, EXECUTABLE, REFERENCE_PLUGINS, runPlugin } from './plugin.ts';

const BANDWIDTH = join(REFERENCE_PLUGINS, 'bandwidth');
/** As containerd writes them, in bits. */
const LIMITS = { IngressRate: 8e6, IngressBurst: 1e6, EgressRate: 4e6, EgressBurst: 1e6 };

let lab: Lab;
sharedLab(
  { nodes: ['a', 'b'], links: wired('ab'), pods: [pod('blue', 1, 'a'), pod('blue', 2, 'b')] },
  [BLUE],
  (up) => (lab = up),
);

const namespaces = new Namespaces();
let limited: Namespace;
let result: Answer;

function call(program: string, verb: string, prevResult?: Answer): Promise<Answer> {
  const env = {
    CNI_COMMAND: verb,
    CNI_CONTAINERID: 'limited',
    CNI_NETNS: limited.path,
    CNI_IFNAME: 'eth0',
    CNI_PATH: REFERENCE_PLUGINS,
  };
  const runtimeConfig = { ips: ['10.0.0.9', 'fd00::9'], bandwidth: LIMITS };
  const config = {
    cniVersion: '1.0.0',
    name: 'net',
    label: 'blue',
    socket: lab.node('a').socket,
    runtimeConfig,
    prevResult,
  };
  return runPlugin(namespaceOf(lab, 'a').command(program), env, config);
}

async function answers(from: Namespace, ...words: string[]): Promise<boolean> {
  return (await from.attempt('ping', '-c1', '-W1', ...words)).status === 0;
}

async function forged(): Promise<number> {
  return (await lab.show('a', 'drops')).find(({ reason }) => reason === 'forged_ipv4')?.count ?? 0;
}

beforeAll(async () => {
  limited = namespaces.create('limited');
  result = await call(BANDWIDTH, 'ADD', await call(EXECUTABLE, 'ADD'));
  expect(result.exit, result.msg).toBe(0);
  await vi.waitUntil(() => answers(limited, '10.0.0.2'), { timeout: 30_000 });
});
afterAll(() => namespaces.destroy());

test.each([
  ['to a pod on its node', 'blue-1', '10.0.0.1', '5201'],
  ['from a pod on its node', 'blue-1', '10.0.0.1', '5202'],
  ['to a pod on another node', 'blue-2', 'fd00::2', '5201'],
  ['from a pod on another node', 'blue-2', 'fd00::2', '5202'],
])('TCP %s is limited', async (way, peer, address, port) => {
  const server = lab.spawn(peer, ['iperf3', '--server', '--port', port, '--forceflush']);
  onTestFinished(() => void server.kill());
  await once(server.stdout!, 'data');
  const [limit, flags] = way.startsWith('to') ? [LIMITS.EgressRate, []] : [LIMITS.IngressRate, ['--reverse']];
  const { stdout } = await limited.attempt(
    'iperf3',
    '--client',
    address,
    '--port',
    port,
    '--time=3',
    '--json',
    ...flags,
  );
  const { error, end } = JSON.parse(stdout);
  expect(error).toBeUndefined();
  expect(end.sum_received.bits_per_second).toBeLessThan(limit * 1.3);
  expect(end.sum_received.bits_per_second).toBeGreaterThan(limit / 10);
});

test('its multicast reaches the fabric', async () => {
  const { stdout } = await limited.attempt('ping', '-c3', '-i0.2', '-L', '-I', 'eth0', 'ff02::1');
  expect(stdout).toContain('from fe80::ff:fe00:1');
});

test("the source check holds, and the node's own stack takes none of its broadcasts", async () => {
  const echoes = (member: string): string => namespaceOf(lab, member).run('nstat', '-asz', 'IcmpInEchos');
  const before = [echoes('blue-1'), echoes('a')];
  limited.ip('address add 10.0.0.77/24 dev eth0');
  limited.ip('neighbour replace 10.0.0.1 lladdr 02:00:00:00:00:01 dev eth0');
  await answers(limited, '-I', '10.0.0.77', '10.0.0.1');
  await answers(limited, '-I', '10.0.0.77', '-b', '255.255.255.255');
  expect([echoes('blue-1'), echoes('a')]).toEqual(before);
  await expect.poll(forged).toBe(2);
  expect(await answers(limited, '-I', '10.0.0.9', '10.0.0.1')).toBe(true);
  expect(echoes('blue-1')).not.toBe(before[0]);
});

test("its broadcasts from 0.0.0.0 reach the label, and not the node's own stack", async () => {
  const taken = (member: string): string => namespaceOf(lab, member).run('nstat', '-asz', 'IpExtInBcastPkts');
  const before = { pod: taken('blue-1'), node: taken('a') };
  const probe = new Probe(limited, 'eth0');
  onTestFinished(() => probe.close());
  const discover = '0800 4500 001c 0001 0000 4011 7ad1 00000000 ffffffff' + udp(68, 67);
  probe.send(hex(BROADCAST, linkOf(limited, 'eth0').mac ?? '', discover));
  await expect.poll(() => taken('blue-1'), { timeout: 10_000 }).not.toBe(before.pod);
  expect(taken('a')).toBe(before.node);
});

test('it passes CHECK after a restart of the agent, and DEL leaves no device', async () => {
  await lab.killAgent('a');
  await lab.startAgent('a');
  expect(await answers(limited, '10.0.0.2')).toBe(true);
  for (const plugin of [EXECUTABLE, BANDWIDTH])
    expect(await call(plugin, 'CHECK', result)).toEqual({ exit: 0 });
  for (const plugin of [BANDWIDTH, EXECUTABLE])
    expect(await call(plugin, 'DEL', result)).toEqual({ exit: 0 });
  expect(namespaceOf(lab, 'a').ip('link')).not.toMatch(/limited|: trs|: bwp/);
  expect(readdirSync(linksFolder(lab.node('a').state)).join()).not.toContain('below');
});
