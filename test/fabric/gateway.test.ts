import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { ForwardingSysctls } from '../../dataplane/agent/gateway/sysctls.ts';
import { inNamespace } from '../../dataplane/linux/netns.ts';
import { replaceFile } from '../../dataplane/linux/replace-file.ts';
import type { Lab } from '../../lab/lab.ts';
import { planLab } from '../../lab/plan.ts';
import { type Namespace, Namespaces } from '../namespaces.ts';
import { configure, namespaceOf, sharedLab } from './labs.ts';
import { answers, pingsLostDuring } from './pings.ts';
import { at, FAMILIES, nodeIn, podIn, routedLabel } from './routed-lab.ts';

const RESOURCES = [
  routedLabel('default'),
  routedLabel('red', { vlan: 20 }),
  nodeIn('a', ['default', 'red']),
  nodeIn('b', ['default', 'red']),
];

let lab: Lab;
let a: Namespace;
sharedLab(
  {
    nodes: ['a', 'b'],
    links: [['a', 'b']],
    pods: [podIn('web', 'a', 'red', 10), podIn('dns', 'b', 'default', 11)],
  },
  RESOURCES,
  (up) => ([lab, a] = [up, namespaceOf(up, 'a')]),
);

const problems = async (): Promise<string> => (await lab.show('a', 'status')).problems.join('\n');
const deviceWith = (ip: string): string | undefined =>
  /trg\w+/.exec(a.ip(`-brief address show to ${ip}`))?.[0];
const forwardingSysctls = (namespace: Namespace): string =>
  namespace.run('sysctl', '-a', '-r', String.raw`(ip_forward|\.forwarding|accept_ra|accept_redirects)$`);

async function gatewayWorks(): Promise<boolean> {
  const tries = FAMILIES.flatMap((family) => [
    answers(lab, 'web', at('red', 1, family)),
    answers(lab, 'web', at('default', 11, family)),
    answers(lab, 'a', at('default', 11, family)),
    answers(lab, 'b', at('red', 10, family)),
  ]);
  return (await Promise.all(tries)).every(Boolean);
}

function scratchHost(): { host: Namespace; stateDir: string } {
  const [namespaces, stateDir] = [new Namespaces(), mkdtempSync(join(tmpdir(), 'trill-gateway-'))];
  onTestFinished(() => {
    namespaces.destroy();
    rmSync(stateDir, { recursive: true });
  });
  const host = namespaces.create('host');
  host.run('sysctl', '-qw', 'net.ipv4.ip_forward=0', 'net.ipv6.conf.all.forwarding=0');
  return { host, stateDir };
}

test('the directory lists each node in each routed label, and never the gateway', async () => {
  expect(await gatewayWorks()).toBe(true);
  const directory = JSON.stringify(await lab.show('b', 'directory'));
  for (const family of FAMILIES) {
    expect(directory).toContain(`"${at('red', 2, family)}"`);
    expect(directory).not.toContain(`"${at('red', 1, family)}"`);
  }
});

test('routing goes on while the agent is dead, and its restart changes no device, route or rule', async () => {
  const state = (): string[] => [
    a.ip('address'),
    a.ip('route show table all'),
    a.run('nft', '--handle', 'list', 'ruleset'),
  ];
  const before = state();
  const lost = await pingsLostDuring(lab, 'web', at('default', 11, 4), async () => {
    await lab.killAgent('a');
    expect(await gatewayWorks()).toBe(true);
  });
  expect(lost).toEqual([]);
  await lab.startAgent('a');
  expect(state()).toEqual(before);
});

test('flushed rules and routes, a deleted device and forwarding switched off all heal', async () => {
  const rules = a.run('nft', 'list', 'ruleset');
  const [red, shared] = [deviceWith(at('red', 2, 4)), deviceWith(at('default', 2, 4))];
  a.run('nft', 'flush', 'ruleset');
  a.run('sysctl', '-qw', 'net.ipv4.ip_forward=0');
  for (const family of FAMILIES) a.ip(`-${family} route flush dev ${shared}`);
  a.ip(`link delete ${red}`);
  await expect.poll(gatewayWorks).toBe(true);
  await expect.poll(() => a.run('nft', 'list', 'ruleset')).toBe(rules);
  expect(a.run('sysctl', '-n', 'net.ipv4.ip_forward')).toBe('1\n');
});

test('the host’s devices follow the pods’ MTU', async () => {
  const mtus = (): (string | undefined)[] =>
    (['default', 'red'] as const).map(
      (label) => /mtu (\d+)/.exec(a.ip(`link show ${deviceWith(at(label, 2, 4))}`))?.[1],
    );
  expect(mtus()).toEqual(['1472', '1476']);
  for (const node of lab.spec.nodes) namespaceOf(lab, node).ip('link set up0 mtu 2000');
  await expect.poll(mtus).toEqual(['1972', '1976']);
  await lab.converge();
});

test('a node with no address in a label says so, and takes no pod into it', async () => {
  const without = planLab(lab.name, { nodes: ['a', 'b'] }, RESOURCES).resources.replace(
    /^ +- label: default\n(?: {6,}.*\n)+/m,
    '',
  );
  replaceFile(lab.node('a').resources, without, { durable: false });
  await expect
    .poll(problems)
    .toMatch(/gateway of label "default" is not up: this node has no address in 10.1.0.0\/24/);
  await expect(lab.move('dns', 'a')).rejects.toThrow(
    /label "default" is not ready on this node: its gateway is not up/,
  );
  expect(await answers(lab, 'web', at('red', 1, 4))).toBe(true);

  configure(lab, 'a', RESOURCES);
  await expect.poll(problems).toBe('');
  await expect.poll(gatewayWorks).toBe(true);
});

test('a label whose subnet the host is already on is refused there, and the others go on', async () => {
  a.ip(`address add ${at('blue', 9, 4)}/24 dev up0`);
  configure(lab, 'a', [...RESOURCES, routedLabel('blue')]);
  await expect.poll(problems).toMatch(/"blue" is not up: up0 has 10.3.0.9\/24, in subnet 10.3.0.0\/24/);
  expect(a.ip('route show 10.3.0.0/24')).not.toContain('trg');
  expect(await gatewayWorks()).toBe(true);
  configure(lab, 'a', RESOURCES);
  await expect.poll(problems).toBe('');
});

test('a subnet that is widened over the host’s network is reported, and the label goes on as it was', async () => {
  const device = deviceWith(at('red', 2, 4));
  a.ip('address add 10.2.1.9/24 dev up0');
  const subnets = ['10.2.0.0/16', 'fd00:2::/64'];
  configure(lab, 'a', RESOURCES.with(1, routedLabel('red', { vlan: 20, subnets })));
  await expect.poll(problems).toMatch(/"red".*up0 has 10.2.1.9\/24, in subnet 10.2.0.0\/16/);
  expect(await gatewayWorks()).toBe(true);
  expect(deviceWith(at('red', 2, 4))).toBe(device);
  expect(a.ip('route show 10.2.0.0/16')).not.toContain('trg');
  configure(lab, 'a', RESOURCES);
  await expect.poll(problems).toBe('');
});

const widened = RESOURCES.with(1, routedLabel('red', { vlan: 20, subnets: ['10.2.0.0/15', 'fd00:2::/48'] }));
const wideRoutes = (): string[] => [a.ip('route show 10.2.0.0/15'), a.ip('-6 route show fd00:2::/48')];

test('a widened subnet keeps the device and its addresses, also through a restart, and loses no packet', async () => {
  for (const ip of ['10.2.1.9', at('blue', 9, 4)]) a.ip(`address delete ${ip}/24 dev up0`);
  const [device, addresses] = [deviceWith(at('red', 2, 4)) ?? '', a.ip('address')];
  const lost = await pingsLostDuring(lab, 'web', at('red', 2, 4), async () => {
    configure(lab, 'a', widened);
    await expect.poll(wideRoutes).toEqual([expect.stringContaining(device), expect.stringContaining(device)]);
  });
  expect(lost).toEqual([]);
  expect(a.run('nft', 'list', 'ruleset')).toContain('10.2.0.0/15');
  for (const [family, far] of [
    [4, '10.3.9.9'],
    [6, 'fd00:2:0:9::9'],
  ] as const)
    expect(a.ip(`route get ${far}`)).toContain(`src ${at('red', 2, family)} `);
  await lab.killAgent('a');
  await lab.startAgent('a');
  expect(a.ip('address')).toBe(addresses);

  configure(lab, 'a', RESOURCES);
  await expect.poll(() => wideRoutes().join('').trim()).toBe('');
  await expect.poll(gatewayWorks).toBe(true);
});

test('neither a wider subnet nor a new label is routed until its rules are written', async () => {
  // The agent hands its rules to nft in a file of this name.
  const obstacle = join(lab.node('a').state, 'nftables.json.nft');
  const blue = routedLabel('blue', { subnets: ['10.9.0.0/24'] });
  const { spec } = nodeIn('a', ['default', 'red']) as { spec: { addresses: object[] } };
  const addresses = [...spec.addresses, { label: 'blue', ips: ['10.9.0.2'] }];
  const routes = (): string[] => [...wideRoutes(), a.ip('route show 10.9.0.0/24')];
  await expect.poll(async () => (await lab.show('a', 'status')).settled).toBe(true);
  mkdirSync(obstacle);
  configure(lab, 'a', [
    ...widened.with(2, { kind: 'RBridge', metadata: { name: 'a' }, spec: { addresses } }),
    blue,
  ]);
  await expect.poll(problems).toContain("cannot update the gateway's nftables table");
  expect(routes().join('').trim()).toBe('');
  expect(await gatewayWorks()).toBe(true);

  rmSync(obstacle, { recursive: true });
  await expect.poll(() => routes().every((route) => route.includes('trg'))).toBe(true);
  configure(lab, 'a', RESOURCES);
  await expect.poll(() => routes().join('').trim()).toBe('');
});

test('a node’s new address replaces its old one', async () => {
  const addresses = [{ label: 'red', ips: FAMILIES.map((family) => at('red', 5, family)) }];
  configure(lab, 'a', RESOURCES.with(2, { kind: 'RBridge', metadata: { name: 'a' }, spec: { addresses } }));
  await expect
    .poll(() => [deviceWith(at('red', 2, 4)), deviceWith(at('red', 5, 4))])
    .toEqual([undefined, expect.any(String)]);
  await expect.poll(gatewayWorks).toBe(true);
});

test('the last routed label takes the devices and the table with it', async () => {
  configure(lab, 'a', [routedLabel('red', { gateway: false })]);
  await expect.poll(() => a.ip('-brief link') + a.run('nft', 'list', 'tables')).not.toMatch(/tr[gh]|trill/);
  configure(lab, 'a', RESOURCES);
  await expect.poll(gatewayWorks).toBe(true);
});

test('removal leaves no device, route or table, and forwarding as it was', async () => {
  await lab.stopAgent('a');
  const module = pathToFileURL('dist/dataplane/agent/gateway/remove.js').href;
  const script = 'import(process.argv[1]).then((it) => it.removeGateway({ stateDir: process.argv[2] }))';
  for (let time = 0; time < 2; time++) a.run(process.execPath, '-e', script, module, lab.node('a').state);
  expect(a.ip('-brief link') + a.ip('route show table all')).not.toMatch(/tr[gh]/);
  expect(a.run('nft', 'list', 'ruleset')).toBe('');
  expect(a.run('sysctl', '-n', 'net.ipv6.conf.all.forwarding')).toBe('0\n');
});

test('forwarding keeps the host listening to routers, and every sysctl that it touched is restored', () => {
  const { host, stateDir } = scratchHost();
  host.ip('link add one type veth peer name two.5');
  host.run('sysctl', '-qw', 'net/ipv4/conf/two.5/forwarding=1', 'net.ipv4.conf.all.accept_redirects=0');
  const before = forwardingSysctls(host);
  inNamespace(host.path, () => {
    for (const family of ['ipv4', 'ipv6'] as const) new ForwardingSysctls(stateDir).enable(family);
  });
  const names = ['net.ipv4.ip_forward', 'net.ipv6.conf.all.forwarding', 'net.ipv6.conf.one.accept_ra'];
  expect(host.run('sysctl', '-n', ...names)).toBe('1\n1\n2\n');
  inNamespace(host.path, () => new ForwardingSysctls(stateDir).restore());
  expect(forwardingSysctls(host)).toBe(before);
});

test('sysctls that cannot be written are an error only while forwarding is off', () => {
  const { host, stateDir } = scratchHost();
  const enable = (): void =>
    inNamespace(host.path, () => new ForwardingSysctls(stateDir, stateDir).enable('ipv4'));
  expect(enable).toThrow(/cannot set net.ipv4.ip_forward to 1 .* give --net-sysctls a writable mount/);
  host.run('sysctl', '-qw', 'net.ipv4.ip_forward=1');
  expect(enable).not.toThrow();
});
