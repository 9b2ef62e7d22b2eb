import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { macForAddress, portName } from '../../dataplane/cni/naming.ts';
import { LABELS, TestNode, withIps } from './node.ts';

const DUAL = ['10.1.0.0/24', 'fd01::/64'];
const DEFAULT_ROUTES = { routes: [{ dst: '0.0.0.0/0' }, { dst: '::/0' }] };

test("ADD applies the IPAM plugin's addresses, routes and DNS, and tells the fabric", async () => {
  const node = await TestNode.create();
  const pod = node.pod();
  const resolvConf = join(node.folder, 'resolv.conf');
  writeFileSync(resolvConf, 'nameserver 10.1.0.53\n');
  const env = { CNI_ARGS: 'IgnoreUnknown=1;K8S_POD_NAMESPACE=shop;K8S_POD_NAME=web' };
  const { result, port, mac } = await node.add(
    pod,
    node.hostLocal(DUAL, { ...DEFAULT_ROUTES, resolvConf }),
    env,
  );

  expect(result).toEqual({
    cniVersion: '1.1.0',
    interfaces: [
      { name: port, mac: expect.any(String), mtu: 1476 },
      { name: 'eth0', mac, mtu: 1476, sandbox: pod.path },
    ],
    ips: [
      { address: '10.1.0.2/24', gateway: '10.1.0.1', interface: 1 },
      { address: 'fd01::2/64', gateway: 'fd01::1', interface: 1 },
    ],
    routes: [
      { dst: '0.0.0.0/0', gw: '10.1.0.1' },
      { dst: '::/0', gw: 'fd01::1' },
    ],
    dns: { nameservers: ['10.1.0.53'] },
  });
  expect(pod.ip('address show eth0')).toMatch(
    new RegExp(`mtu 1476.*state UP[^]*${mac}[^]*10.1.0.2/24[^]*fd01::2/64`),
  );
  expect(pod.ip('route')).toContain('default via 10.1.0.1 dev eth0');
  expect(pod.ip('-6 route')).toContain('default via fd01::1 dev eth0');
  expect(node.namespace.ip(`link show ${port}`)).toContain('mtu 1476');
  const ifindex = parseInt(node.namespace.ip(`link show ${port}`));
  expect(await node.state()).toMatchObject({
    ports: [
      { ifindex, label: LABELS.default.id, mac, ips: ['10.1.0.2', 'fd01::2'], sourceCheck: true, mtu: 1476 },
    ],
    attachments: [{ pod: 'shop/web', port, label: 'default', labelId: LABELS.default.id }],
    changes: 1,
  });
});

test('addresses of both families carry traffic as soon as ADD returns', async () => {
  const node = await TestNode.create();
  const [a, b] = [node.pod(), node.pod()];
  node.namespace.ip('link add wire up type bridge mcast_snooping 0');
  node.namespace.ip(`link set ${(await node.add(a, withIps('10.1.0.2', 'fd01::2'))).port} master wire`);
  node.namespace.ip(`link set ${(await node.add(b, withIps('10.1.0.3', 'fd01::3'))).port} master wire`);
  const addresses = b.ip('-6 address show eth0');
  expect(addresses).not.toContain('tentative');
  expect(addresses.match(/fe80::/g)).toHaveLength(1);
  for (const ip of ['10.1.0.2', 'fd01::2'])
    expect((await b.attempt('ping', '-c1', '-W5', ip)).status).toBe(0);
});

test.each(['rw', 'ro'])(
  "a router's end of the veth has no address and sends nothing, with %s sysctls",
  async (mode) => {
    const node = await TestNode.create();
    await node.kill();
    await node.start({}, [
      'unshare',
      '--mount',
      '--propagation=slave',
      'sh',
      '-c',
      `mount -o bind,${mode} /proc/sys /proc/sys && exec "$@"`,
      'sh',
    ]);
    const pod = node.pod();
    node.namespace.run('sh', '-c', 'echo 1 >/proc/sys/net/ipv6/conf/all/forwarding');
    node.namespace.ip('address add 10.1.0.9/24 dev lo');
    const { port } = await node.add(pod, withIps('10.1.0.2'));
    expect((await pod.attempt('ping', '-c1', '-W2', '10.1.0.9')).status).toBe(1);
    expect(node.namespace.ip(`address show ${port}`)).not.toContain('inet');
    const [{ stats64 }] = JSON.parse(node.namespace.ip(`-json -stats link show ${port}`));
    expect(stats64.rx.packets).toBeGreaterThan(0);
    expect(stats64.tx.packets).toBe(0);
  },
);

test('each version is answered in its own form', async () => {
  const node = await TestNode.create();
  for (const [cniVersion, versions, mtu] of [
    ['0.3.1', ['4', '6'], undefined],
    ['0.4.0', ['4', '6'], undefined],
    ['1.0.0', [undefined, undefined], undefined],
    ['1.1.0', [undefined, undefined], 1476],
  ] as const) {
    const { result } = await node.add(node.pod(), { cniVersion, ...node.hostLocal(DUAL) });
    expect([
      result['cniVersion'],
      result.ips.map((ip) => ip['version']),
      result.interfaces[1]?.['mtu'],
    ]).toEqual([cniVersion, versions, mtu]);
  }
});

test('a MAC follows the label and address to any node, and without an address the identity', async () => {
  const [a, b] = [await TestNode.create(), await TestNode.create()];
  const { mac } = await a.add(a.pod(), withIps('10.1.0.2', 'fd01::2'));
  expect((await b.add(b.pod(), withIps('FD01:0::2', '10.1.0.2/24'))).mac).toBe(mac);
  expect((await a.add(a.pod(), { label: 'twin', ...withIps('10.1.0.2') })).mac).not.toBe(mac);
  const plain = (node: TestNode) => node.add(node.pod(), { label: 'plain' }, { CNI_CONTAINERID: 'same' });
  const [first, second] = [await plain(a), await plain(b)];
  expect(first.result.ips).toEqual([]);
  expect(first.mac).not.toBe(second.mac);
  for (const derived of [mac, first.mac, second.mac]) expect(parseInt(derived, 16) & 3).toBe(2);
});

test('derived names stay what running pods were given', () => {
  expect(portName({ network: 'net', containerId: 'abc', ifname: 'eth0' })).toBe('trl74fe3e1022da');
  expect(macForAddress('blue', '10.10.0.11')).toBe('1a:a9:3a:2e:27:fd');
});

test('runtimeConfig in any case wins over args, which win over CNI_ARGS', async () => {
  const node = await TestNode.create();
  const env = { CNI_ARGS: 'IP=10.1.0.4,fd01::4;MAC=02:00:00:00:00:04' };
  const args = { cni: { ips: ['10.1.0.3'], mac: '02:00:00:00:00:03' } };
  const runtimeConfig = { IPs: ['10.1.0.2/25'], MAC: '02-00-00-00-00-0A' };
  for (const config of [{ runtimeConfig, args }, { args }, {}]) await node.add(node.pod(), config, env);
  expect((await node.state()).attachments).toMatchObject([
    { ips: ['10.1.0.2/25'], mac: '02:00:00:00:00:0a' },
    { ips: ['10.1.0.3/24'], mac: '02:00:00:00:00:03' },
    { ips: ['10.1.0.4/24', 'fd01::4/64'], mac: '02:00:00:00:00:04' },
  ]);
});

test("`mtu` lowers the label's MTU and never raises it", async () => {
  const node = await TestNode.create();
  for (const mtu of [1000, 9000]) await node.add(node.pod(), { label: 'plain', mtu });
  expect((await node.state()).ports).toMatchObject([{ mtu: 1000 }, { mtu: 1476 }]);
});

test("a second interface extends prevResult, and its default routes go behind the first's", async () => {
  const node = await TestNode.create();
  const pod = node.pod();
  const config = node.hostLocal(DUAL, DEFAULT_ROUTES);
  const first = await node.add(pod, { ...config, dns: { search: ['example.org'] } });
  const { result } = await node.add(pod, { ...config, prevResult: first.result }, { CNI_IFNAME: 'net1' });
  expect(result.ips.map((ip) => result.interfaces[ip.interface ?? -1]?.name)).toEqual([
    'eth0',
    'eth0',
    'net1',
    'net1',
  ]);
  expect(result.dns).toEqual({ search: ['example.org'] });
  for (const ip of ['192.0.2.1', '2001:db8::1']) expect(pod.ip(`route get ${ip}`)).toContain('dev eth0');
  expect((await node.cni('CHECK', pod, { ...config, prevResult: result }, { CNI_IFNAME: 'net1' })).exit).toBe(
    0,
  );
  await node.cni('DEL', pod, config);
  for (const ip of ['192.0.2.1', '2001:db8::1']) expect(pod.ip(`route get ${ip}`)).toContain('dev net1');
});

test('it works between reference plugins in a chain, and CHECK allows for what they changed', async () => {
  const node = await TestNode.create();
  const pod = node.pod();
  const chain = { cniVersion: '1.0.0', label: 'plain' };
  const bridged = await node.add(
    pod,
    { ...chain, type: 'bridge', name: 'outer', ...node.hostLocal(['10.9.0.0/24']) },
    { CNI_IFNAME: 'first' },
  );
  const ours = await node.add(pod, { ...chain, prevResult: bridged.result });
  expect(ours.result.interfaces.slice(0, -2)).toEqual(bridged.result.interfaces);
  expect(ours.result.ips).toEqual(bridged.result.ips);
  const tuning = {
    type: 'tuning',
    mtu: 1300,
    mac: '02:00:00:00:00:99',
    dataDir: join(node.folder, 'tuning'),
  };
  const { result } = await node.add(pod, { ...chain, ...tuning, prevResult: ours.result });
  await node.reconcile();
  expect(pod.ip('link show eth0')).toMatch(/mtu 1300[^]*02:00:00:00:00:99/);
  expect(await node.cni('CHECK', pod, { ...chain, prevResult: result })).toEqual({ exit: 0 });
});

test('of parallel ADDs for one address exactly one wins, and IPAM gives the rest one each', async () => {
  const node = await TestNode.create();
  const race = (config: object) =>
    Promise.all(Array.from({ length: 12 }, () => node.pod()).map((pod) => node.cni('ADD', pod, config)));
  const codes = (await race(withIps('10.1.0.200'))).map(({ code }) => code ?? 0);
  expect(codes.toSorted((a, b) => a - b)).toEqual([0, ...Array<number>(11).fill(100)]);
  await race(node.hostLocal());
  expect(new Set((await node.state()).ports.flatMap(({ ips }) => ips)).size).toBe(13);
});
