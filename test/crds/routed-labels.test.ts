import { expect, test } from 'vitest';
import { gatewayAddresses, gatewayMac } from '../../crds/gateway.ts';
import { parseLab } from '../../lab/plan.ts';
import { problemsOf, resource, resourcesOf } from './documents.ts';

const routed = (name: string, subnets: string): string =>
  resource('DataLabel', name, `{gateway: true, subnets: [${subnets}]}`);
const node = (name: string, ips: string, label = 'red'): string =>
  resource('RBridge', name, `{addresses: [{label: ${label}, ips: [${ips}]}]}`);
const RED = routed('red', '10.2.0.0/24');

test('the gateway has the first address of each subnet, and a MAC that never changes', () => {
  const subnets = ['10.2.0.128/25', 'fd02::/64'];
  expect(gatewayAddresses({ gateway: true, subnets })).toEqual(['10.2.0.129', 'fd02::1']);
  expect(gatewayAddresses({ gateway: false, subnets })).toEqual([]);
  // printf 'gateway\0red' | sha256sum
  expect(gatewayMac('red')).toBe('0e:67:82:50:7f:4a');
});

test.each([
  ['', 'a routed label needs a subnet'],
  ['10.0.0.0/24, 10.1.0.0/24', 'takes one IPv4 subnet'],
  ['10.0.0.0/30', 'too small to be routed'],
  ['"fe80::/64"', 'link-local'],
  ['0.0.0.0/0', 'loopback'],
])('a routed label with the subnets [%s] is refused', (subnets, reason) => {
  expect(problemsOf(routed('red', subnets))).toEqual([expect.stringContaining(reason)]);
});

test('a routed label may overlap an isolated one, but no routed one', () => {
  expect(problemsOf(RED, resource('DataLabel', 'blue', '{subnets: [10.2.0.0/24]}'))).toEqual([]);
  expect(problemsOf(RED, routed('blue', '10.0.0.0/8'))).toEqual([
    expect.stringMatching(/^b.yaml:4:\d+: spec.subnets: 10.0.0.0\/8 overlaps .* "red" at a.yaml:4/),
  ]);
});

test.each([
  [node('b', '10.2.0.1'), "is the gateway's address"],
  [node('b', '10.2.0.255'), 'is reserved'],
  [node('b', '10.2.0.0'), 'is reserved'],
  [node('b', '10.3.0.2'), 'is outside'],
  [node('b', '10.2.0.2'), 'belongs to node "a"'],
  [node('b', '10.2.0.3, 10.2.0.4'), 'one address of each family'],
  [node('b', '10.2.0.3', 'green'), 'no DataLabel is named "green"'],
  [`${node('b', '10.2.0.3', 'blue')}---\n${resource('DataLabel', 'blue')}`, 'is not routed'],
  [
    `${node('b', '10.3.0.3', 'blue')}---\n${routed('blue', '10.3.0.0/24, "fd03::/64"')}`,
    'an address in each',
  ],
])('a node’s address is refused with its line: %#', (second, reason) => {
  const problems = problemsOf(RED, node('a', '10.2.0.2'), second);
  expect(problems).toEqual([expect.stringContaining(reason)]);
  expect(problems[0]).toMatch(/^c.yaml:4:/);
});

const lab = (nodes: string, ip: string, ...rest: string[]): string =>
  [
    resource('Lab', 'demo', `{nodes: [${nodes}], pods: [{name: p, node: a, label: red, ips: [${ip}]}]}`),
    ...rest,
  ].join('---\n');

test('a lab gives its nodes the highest free addresses, and keeps what the file says', () => {
  const plan = parseLab(
    lab('a, b, c', '10.2.0.254/24', RED, node('b', '10.2.0.252'), resource('RBridge', 'c', '{nickname: 7}')),
  );
  const { rbridges } = resourcesOf(plan.resources);
  expect([...rbridges.values()].map(({ addresses }) => addresses[0]?.ips)).toEqual([
    ['10.2.0.253'],
    ['10.2.0.252'],
    ['10.2.0.251'],
  ]);
  expect(rbridges.get('c')?.nickname).toBe(7);
});

test('a lab refuses a pod on the gateway’s or a node’s address, and a subnet with no room for its nodes', () => {
  expect(() => parseLab(lab('a', '10.2.0.1/24', RED))).toThrow('already belongs to the gateway');
  expect(() => parseLab(lab('a', '10.2.0.2/24', RED, node('a', '10.2.0.2')))).toThrow(
    'already belongs to node "a"',
  );
  expect(() => parseLab(lab('a, b, c, d, e', '10.2.0.2/29', routed('red', '10.2.0.0/29')))).toThrow(
    'has no address left',
  );
});
