import type { ChildProcess } from 'node:child_process';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import type { Lab } from '../../lab/lab.ts';
import { checksumErrors } from '../datapath/transfer.ts';
import { type Namespace, Namespaces } from '../namespaces.ts';
import { call, type Call, serve } from './calls.ts';
import { capture, dissect, expectEvery } from './capture.ts';
import { namespaceOf, sharedLab } from './labs.ts';
import { answers } from './pings.ts';
import {
  at,
  dropsOn,
  FAMILIES,
  imitateKubeProxy,
  INTERNET,
  nodeIn,
  outside,
  podIn,
  routedLabel,
  wireInternet,
} from './routed-lab.ts';

const LABELS = ['default', 'red', 'blue'] as const;
const PODS = {
  client: ['a', 'default', 10],
  near: ['a', 'default', 11],
  far: ['b', 'default', 12],
  'red-near': ['a', 'red', 20],
  'red-far': ['b', 'red', 21],
  'blue-near': ['a', 'blue', 30],
  'blue-far': ['b', 'blue', 31],
} as const;
type Pod = keyof typeof PODS;
const NAMES = Object.keys(PODS) as Pod[];

let lab: Lab;
let internet: Namespace;
const namespaces = new Namespaces();
const servers: ChildProcess[] = [];
const inside = (member: string): Namespace => (member === 'internet' ? internet : namespaceOf(lab, member));

sharedLab(
  {
    nodes: ['a', 'b'],
    links: [{ nodes: ['a', 'b'], offloads: false }],
    pods: Object.entries(PODS).map(([name, [node, label, host]]) => podIn(name, node, label, host)),
  },
  [
    routedLabel('default'),
    routedLabel('red'),
    // A VLAN leaves its pods four bytes more than the other labels' have.
    routedLabel('blue', { vlan: 30, directory: 'Partial', sourceCheck: false }),
    nodeIn('a', [...LABELS]),
    nodeIn('b', [...LABELS]),
  ],
  (up) => (lab = up),
);

beforeAll(async () => {
  internet = namespaces.create('internet');
  wireInternet(lab, internet);
  const services = Object.values(PODS).map(([, label, number]) => ({
    number,
    backend: (family: 4 | 6) => at(label, number, family),
  }));
  for (const node of lab.spec.nodes) imitateKubeProxy(inside(node), services);
  servers.push(...(await Promise.all([...NAMES, 'internet'].map((name) => serve(inside(name), name)))));
});

afterAll(() => {
  for (const server of servers) server.kill();
  namespaces.destroy();
});

/** TCP of many segments, a small datagram, and one of several fragments. */
function everyWay(address: string, port?: number): Call[] {
  return [
    { protocol: 'tcp', address, port, bytes: 200_000 },
    { protocol: 'udp', address, port },
    { protocol: 'udp', address, port, bytes: 5000 },
  ];
}

async function expectAnswers(from: string, calls: Call[], outcome: string): Promise<void> {
  expect(await call(inside(from), calls)).toEqual(calls.map(() => outcome));
}

describe.each(FAMILIES)('over IPv%i', (family) => {
  const own = (pod: Pod): string => at(PODS[pod][1], PODS[pod][2], family);
  const service = (pod: Pod): string => at('services', PODS[pod][2], family);
  const PAIRS: [Pod, Pod][] = [
    ['client', 'near'],
    ['client', 'far'],
    ['red-near', 'red-far'],
    ['red-near', 'near'],
    ['red-near', 'far'],
    ['client', 'red-far'],
  ];

  test.each(PAIRS)('%s calls %s directly and by its Service, and keeps its address', (from, to) =>
    expectAnswers(from, [...everyWay(own(to)), ...everyWay(service(to))], `${to} saw ${own(from)}`),
  );

  test('direct calls, also between labels, are unknown to the hosts’ conntrack', async () => {
    const tracked = (port: number): string[] =>
      lab.spec.nodes.filter((node) =>
        inside(node).run('cat', '/proc/net/nf_conntrack').includes(`sport=${port} `),
      );
    const [direct, translated] = [20_000 + family, 20_010 + family];
    await expectAnswers(
      'red-near',
      [{ protocol: 'udp', address: own('far'), fromPort: direct }],
      `far saw ${own('red-near')}`,
    );
    await expectAnswers(
      'red-near',
      [{ protocol: 'udp', address: service('far'), fromPort: translated }],
      `far saw ${own('red-near')}`,
    );
    expect([tracked(direct), tracked(translated)]).toEqual([[], ['a']]);
  });

  test.each(['near', 'far'] as const)(
    'a label with a larger MTU reaches %s with large datagrams',
    async (to) => {
      // IPv6 routers do not fragment, so the first try only teaches the sender the path's MTU.
      if (family === 6)
        await call(
          inside('blue-near'),
          [own(to), service(to)].flatMap((ip) => everyWay(ip).slice(2)),
          1000,
        );
      await expectAnswers(
        'blue-near',
        [...everyWay(own(to)), ...everyWay(service(to))],
        `${to} saw ${own('blue-near')}`,
      );
    },
  );

  test.each(['blue-near', 'blue-far'] as const)(
    '%s, with its larger MTU, answers with large datagrams',
    async (to) => {
      const calls = [own(to), service(to)].flatMap((ip) => everyWay(ip));
      if (family === 6) await call(inside('client'), calls.slice(2, 3), 1000);
      await expectAnswers('client', calls, `${to} saw ${own('client')}`);
    },
  );

  test('an address that no directory lists is reached from another label', async () => {
    const floating = at('blue', 77, family);
    inside('blue-far').ip(`address add ${floating} dev eth0${family === 6 ? ' nodad preferred_lft 0' : ''}`);
    await expectAnswers('client', everyWay(floating).slice(0, 1), `blue-far saw ${own('client')}`);
    expect(await answers(lab, 'blue-far', own('client'), '-I', floating)).toBe(true);
  });

  test('a pod calls its own Service', () =>
    expectAnswers('client', everyWay(service('client')), `client saw ${at('default', 2, family)}`));

  test.each(['near', 'far', 'red-far'] as const)(
    'a node calls %s, and its Service, from its own address',
    (to) =>
      expectAnswers(
        'a',
        [...everyWay(own(to)), ...everyWay(service(to))],
        `${to} saw ${at(PODS[to][1], 2, family)}`,
      ),
  );

  test('a pod reaches its gateway, and each node in its label, in default and outside', async () => {
    const addresses = [1, 2, 3].flatMap((host) => [at('red', host, family), at('default', host, family)]);
    for (const address of [...addresses, outside(2, family), outside(3, family)])
      expect(await answers(lab, 'red-near', address), address).toBe(true);
  });

  test.each(['near', 'far', 'red-far'] as const)(
    'the ICMP error of %s comes back through its Service',
    (to) => expectAnswers('client', [{ protocol: 'udp', address: service(to), port: 9 }], 'ECONNREFUSED'),
  );

  test.each(['tcp', 'udp'] as const)(
    '%s goes by Service and directly in turn, on the same ports',
    async (protocol) => {
      for (const to of ['near', 'far'] as const) {
        const calls = [service(to), own(to), service(to), own(to)].map((address) => ({
          protocol,
          address,
          fromPort: 21_000 + family,
        }));
        await expectAnswers('client', calls, `${to} saw ${own('client')}`);
      }
    },
  );

  test('what leaves the labels has the node’s outside address', async () => {
    await expectAnswers(
      'red-far',
      everyWay(outside(INTERNET, family)).slice(0, 2),
      `internet saw ${outside(3, family)}`,
    );
    await expectAnswers(
      'client',
      everyWay(outside(INTERNET, family)).slice(0, family === 4 ? 3 : 2),
      `internet saw ${outside(2, family)}`,
    );
  });

  test('a NodePort with the policy Cluster reaches a backend on another node', () =>
    expectAnswers(
      'internet',
      everyWay(outside(2, family), 30_012).slice(0, 2),
      `far saw ${at('default', 2, family)}`,
    ));

  test('a NodePort with the policy Local shows the backend its caller', async () => {
    const calls = everyWay(outside(2, family), 31_011).slice(0, 2);
    await expectAnswers('internet', calls, `near saw ${outside(INTERNET, family)}`);
    await expectAnswers('client', calls, `near saw ${own('client')}`);
    await expectAnswers('far', calls, `near saw ${outside(3, family)}`);
  });

  test('a NodePort works on a node’s address in a label, from another node', () =>
    expectAnswers('far', everyWay(at('default', 2, family), 31_011), `near saw ${at('default', 2, family)}`));

  test('the portmap plugin’s hostPort works from outside, the node, a neighbour and the pod itself', async () => {
    const hostPort = 7000 + family;
    const config = {
      cniVersion: '1.0.0',
      name: 'trill',
      type: 'portmap',
      runtimeConfig: { portMappings: [{ hostPort, containerPort: 8080, protocol: 'tcp' }] },
      prevResult: { cniVersion: '1.0.0', ips: [{ address: `${own('near')}/${family === 4 ? 24 : 64}` }] },
    };
    const env = ['CNI_COMMAND=ADD', `CNI_CONTAINERID=near${family}`, `CNI_NETNS=${inside('near').path}`];
    const command = ['env', ...env, 'CNI_IFNAME=eth0', 'CNI_PATH=/usr/lib/cni', '/usr/lib/cni/portmap'];
    expect(await lab.exec('a', command, { input: JSON.stringify(config) })).toMatchObject({ status: 0 });
    for (const from of ['internet', 'a', 'client', 'near']) {
      const outcomes = await call(inside(from), everyWay(outside(2, family), hostPort).slice(0, 1));
      expect(outcomes, from).toEqual([expect.stringMatching(/^near saw /)]);
    }
  });

  test('two labels are kept apart: directly, by a Service, and by a masquerading NodePort', async () => {
    const before = await dropsOn(lab, 'a', 'labels_apart');
    const calls: Call[] = (['blue-near', 'blue-far'] as const).flatMap((to) => [
      { protocol: 'udp', address: own(to) },
      { protocol: 'udp', address: service(to) },
      { protocol: 'udp', address: outside(2, family), port: 30_000 + PODS[to][2] },
    ]);
    expect(await call(inside('red-near'), calls, 200)).toEqual(calls.map(() => 'silence'));
    await expect.poll(() => dropsOn(lab, 'a', 'labels_apart')).toBe(before + calls.length);
  });

  test('a hop limit that runs out between labels is reported', async () => {
    const { stdout } = await lab.exec('red-near', ['ping', '-n', '-c1', '-W2', '-t1', own('far')]);
    expect(stdout).toMatch(/Time (to live )?exceeded/);
  });
});

test('the wire carries good checksums, and never a gateway as a source', async () => {
  const stop = await capture(lab, 'b', 'up0');
  for (const family of FAMILIES) {
    const calls = [at('services', 12, family), at('default', 12, family)].flatMap((ip) => everyWay(ip));
    await expectAnswers('blue-near', calls.slice(0, 2), `far saw ${at('blue', 30, family)}`);
    await expectAnswers(
      'client',
      everyWay(at('services', 31, family)).slice(0, 2),
      `blue-far saw ${at('default', 10, family)}`,
    );
  }
  const file = await stop();
  expectEvery(file, 'trill && tcp', { 'tcp.checksum.status': '1' });
  expectEvery(file, 'trill && udp', { 'udp.checksum.status': '1' });
  expectEvery(file, 'trill && ip', { 'ip.checksum.status': '1' });
  expect(dissect(file, 'eth.src[0:2] == 0e:67', ['eth.src'])).toEqual([]);
});

test('in all that, no pod got a redirect or a bad checksum, and no host met an invalid packet', async () => {
  for (const pod of NAMES) {
    expect(inside(pod).run('nstat', '-as', '*InRedirects'), pod).not.toContain('Redirects');
    expect(checksumErrors(inside(pod)), pod).toBe(0);
  }
  for (const node of lab.spec.nodes)
    expect(inside(node).run('nft', 'list', 'ruleset')).not.toMatch(/invalid counter packets [1-9]/);
  expect(await dropsOn(lab, 'a', 'host_redirect')).toBeGreaterThan(0);
});
