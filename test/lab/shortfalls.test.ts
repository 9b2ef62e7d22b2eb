import { expect, test } from 'vitest';
import type { PortView, StatusView } from '../../dataplane/agent/views.ts';
import { planLab } from '../../lab/plan.ts';
import { type Report, shortfalls } from '../../lab/shortfalls.ts';
import { wiresOf } from '../../lab/wiring.ts';

const NODES = ['a', 'b', 'c'];
const wires = wiresOf(planLab('lan', { nodes: NODES, links: [NODES] }).spec);

/** A node that has adjacencies with the given peers, one letter each. */
function node(name: string, peers: string, port: Partial<PortView> = {}, status: Partial<StatusView> = {}) {
  const ports = [{ name: 'up0', state: 'drb', adjacencies: peers.length, pending: 0, mtuFailed: 0, ...port }];
  const report = {
    status: { systemId: name, ready: true, settled: true, topology: 'one', ports, ...status },
    neighbors: peers.split('').map((systemId) => ({ systemId, state: 'report' })),
    appointments: [],
  };
  return [name, report as unknown as Report] as const;
}

function lacks(reports: (readonly [string, Report | string])[], unplugged?: string) {
  const survey = {
    wires,
    reports: new Map(reports),
    hasCarrier: (end: { node: string }) => end.node !== unplugged,
  };
  return Object.fromEntries(shortfalls(survey));
}

const [A, B] = [node('a', 'bc'), node('b', 'ac')];

test('a LAN on which everyone has everyone forwards', () => {
  expect(lacks([A, B, node('c', 'ab')])).toEqual({});
});

test.each(
  [
    [node('c', 'a'), 'up0 has 1 of its 2 neighbours (a, b)'],
    [node('c', 'ab', { pending: 1 }), 'up0 has not decided on 1 of its neighbours'],
    [node('c', '', { state: 'down' }), 'it has not seen up0 come up'],
    [node('c', 'ab', {}, { ready: false }), 'it is not ready'],
    [node('c', 'ab', {}, { settled: false }), 'it has not settled'],
    [['c', 'no answer'] as const, 'no answer'],
  ].map(([report, lack]) => ({ report, lack })),
)('a node is waited for while $lack', ({ report, lack }) => {
  expect(lacks([A, B, report as typeof A])).toEqual({ c: [lack] });
});

test('neighbours must agree on the topology', () => {
  expect(lacks([A, B, node('c', 'ab', {}, { topology: 'two' })])['c']).toEqual([
    'its topology differs from that of a, b',
  ]);
});

test('a node that an MTU keeps out need not agree with the others', () => {
  const apart = { topology: 'two' };
  expect(lacks([node('a', 'b'), node('b', 'a'), node('c', '', { state: 'mtu-too-small' }, apart)])).toEqual(
    {},
  );
  const failed = { mtuFailed: 1 };
  expect(
    lacks([node('a', 'b', failed), node('b', 'a', failed), node('c', '', { mtuFailed: 2 }, apart)]),
  ).toEqual({});
});

test('an interface that its node does not use as an uplink is not waited for', () => {
  expect(lacks([node('a', 'b'), node('b', 'a'), node('c', '', {}, { ports: [] })])).toEqual({});
});

test('a cut is waited for until both sides have noticed it', () => {
  expect(lacks([A, node('b', 'a'), node('c', 'ab')], 'c')).toEqual({
    a: ['up0 still holds a neighbour that has gone'],
    c: ['it has not seen up0 go down'],
  });
  expect(lacks([node('a', 'b'), node('b', 'a'), node('c', '', { state: 'down' })], 'c')).toEqual({});
});

test('a stopped agent is not waited for, whether or not its neighbours still hold it', () => {
  expect(lacks([A, node('b', 'a')])).toEqual({});
});
