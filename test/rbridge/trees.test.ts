import { describe, expect, test } from 'vitest';
import { costOfSpeed } from '../../dataplane/rbridge/config.ts';
import { problemsOf } from '../../dataplane/rbridge/problems.ts';
import { fglLabel } from '../../dataplane/wire/label.ts';
import { flood, reaches } from './simulation/data-plane.ts';
import { rewriteCapabilities } from './simulation/forge.ts';
import { Network } from './simulation/network.ts';

/** Nodes a, b, c… in a ring, with the nicknames 1, 2, 3… and all in VLAN 10. */
function ring(configs, prepare = () => {}) {
  const network = new Network();
  const nodes = configs.map((config, at) =>
    network.add('abcdef'[at], { nickname: at + 1, ...config }, { labels: [10] }),
  );
  const links = network.ring(nodes);
  prepare(nodes, links);
  network.settle();
  return { network, nodes, links };
}

const rootsAt = (node) => node.rbridge.topology.trees.map(({ root }) => root.vertex.node.hostname).join('');

function parentOf(node, tree) {
  const { graph, trees } = node.rbridge.topology;
  return trees[tree - 1].shape.parentOf(graph.self)?.node.hostname;
}

test.each([
  [1000, 20_000],
  [10_000, 2000],
  [400_000, 50],
  [1, 16_777_214],
])('a link of %i Mbit/s costs %i (RFC 6325 §4.2.4.4)', (speed, cost) => {
  expect(costOfSpeed(speed)).toBe(cost);
});

describe('the roots', () => {
  const priorities = (...values) => values.map((treeRootPriority) => ({ treeRootPriority }));

  test.each([
    ['go by System ID when priorities are equal', [{}, {}, {}, {}], 'dc'],
    ['go by priority first', priorities(9, 8, 7, 8), 'ad'],
    [
      'are as many as the highest root wants',
      [{ trees: { compute: 4 } }, {}, {}, { trees: { compute: 3 } }],
      'dcb',
    ],
    ['leave out priority zero', priorities(0, 5, 0, 0), 'b'],
    ['are one, when every priority is zero', priorities(0, 0, 0, 0), 'd'],
    ['leave out an overloaded RBridge', [{}, {}, {}, { overload: true }], 'cb'],
    ['skip a listed nickname that nobody holds', [{}, {}, {}, { trees: { roots: [99, 1] } }], 'ad'],
    ['are not for a lesser RBridge to list', [{ trees: { roots: [1, 2] } }, {}, {}, {}], 'dc'],
    // With Ty > Ta > Tc > Tb > Tx and the list { Tx, Ty }, RFC 6325 §4.5 numbers them Tx, Ty, Ta, Tc.
    ['start with those listed', [{}, {}, {}, {}, { trees: { compute: 4, roots: [1, 5] } }], 'aedc'],
  ])('%s', (_behaviour, configs, roots) => {
    for (const node of ring(configs).nodes) expect(rootsAt(node)).toBe(roots);
  });

  test('are no more than the least able RBridge can compute', () => {
    const limit = (subTlv) => (subTlv.kind === 'trees' ? { ...subTlv, maximum: 1 } : subTlv);
    const { nodes } = ring([{}, {}, {}, {}], ([a]) => rewriteCapabilities(a, limit));
    expect(nodes.map(rootsAt)).toEqual(['d', 'd', 'd', 'd']);
  });
});

test('tree j takes parent (j - 1) mod p of p equal parents (RFC 7780 §3.4)', () => {
  const network = new Network();
  const spines = network.addAll('xyz');
  const leaf = network.add('leaf');
  const roots = network.addAll('pqrs', { trees: { compute: 4 } });
  for (const spine of spines) for (const node of [leaf, ...roots]) network.link([spine, node]);
  network.settle();
  expect([1, 2, 3, 4].map((tree) => parentOf(leaf, tree))).toEqual(['x', 'y', 'z', 'x']);
});

test('a tree goes by the costs away from its root (RFC 7780 §3.5)', () => {
  const {
    nodes: [a, , c],
  } = ring([{}, {}, {}], ([, , root], links) => root.setPort(links[2], { cost: 100 }));
  expect([parentOf(a, 1), a.nextHopsTo(c)]).toEqual(['b', ['c']]);
});

test.each([
  ['any tree by default', {}, [4, 3]],
  ['the highest-priority tree when it uses one', { use: 1 }, [4]],
  ['the trees that it lists', { useRoots: [3] }, [3]],
  ['the highest-priority tree in place of one that is not computed', { useRoots: [2] }, [4]],
])('an RBridge ingresses on %s, and passes RPF checks on no other', (_behaviour, trees, roots) => {
  const {
    nodes: [a, b],
  } = ring([{ trees }, {}, {}, {}]);
  expect(a.rbridge.forwarding.ingressRoots).toEqual(roots);
  const accepting = b.rbridge.forwarding.trees.filter(({ reversePaths }) => reversePaths.has(a.nickname));
  expect(accepting.map(({ root }) => root)).toEqual(roots);
});

test('a flood crosses only the links that lead to its label', () => {
  const network = new Network();
  const wanted = { a: [10, fglLabel(10), 30], b: [10], c: [], d: [fglLabel(10)], e: [] };
  const [a, ...others] = Object.entries(wanted).map(([name, labels]) => network.add(name, {}, { labels }));
  network.chain([a, ...others]);
  network.settle();
  const reached = (label) => flood(a, label, others[3].nickname).accepted.join('');
  expect(wanted.a.map(reached)).toEqual(['b', 'bcd', '']);
});

test('a branch that wants every FGL is left unpruned', () => {
  const everything = (subTlv) =>
    subTlv.kind === 'interested-vlans'
      ? { ...subTlv, kind: 'interested-labels', start: 0, end: 0xff_ffff }
      : subTlv;
  const {
    nodes: [a],
  } = ring([{}, {}, {}], ([, b]) => rewriteCapabilities(b, everything));
  expect(flood(a, fglLabel(0xab_cdef), 3).accepted).toContain('b');
  expect(a.rbridge.forwarding.trees[0].portsByLabel.size).toBeLessThan(10);
});

describe('parallel cables carry unicast together, and floods on one', () => {
  test.each([
    ['the highest LAN ID', [false, false, false], 2],
    ['point-to-point before LAN', [true, false, false], 0],
    ['the highest circuit ID', [true, true, false], 1],
  ])('chosen by %s', (_rule, kinds, chosen) => {
    const network = new Network();
    const [a, b] = ['a', 'b'].map((name) => network.add(name, {}, { labels: [10] }));
    const links = kinds.map((pointToPoint) => network.link([a, b], { pointToPoint }));
    network.settle();
    expect(a.nextHopsTo(b)).toEqual(['b', 'b', 'b']);
    for (const [from, to] of [
      [a, b],
      [b, a],
    ]) {
      const { accepted, crossed } = flood(from, 10, b.nickname);
      expect([accepted, crossed.map((link) => links.indexOf(link))]).toEqual([[to.name], [chosen]]);
    }
  });
});

test('an overloaded RBridge carries no transit and is a leaf, and its own stations stay reachable', () => {
  const {
    nodes: [a, b, c],
  } = ring([{}, { overload: true }, {}, {}, {}]);
  expect([a.nextHopsTo(c), a.nextHopsTo(b), reaches(b, c)]).toEqual([['e'], ['b'], true]);
  for (const { branches } of b.rbridge.topology.trees) expect(branches).toHaveLength(1);
  expect(flood(b, 10, 5).accepted).toEqual(['a', 'c', 'd', 'e']);
});

test('a link of the highest cost carries no data (RFC 7780 §2.1)', () => {
  const network = new Network();
  const [a, b] = network.addAll('ab');
  network.link([a, b]);
  const { originator } = b.rbridge.flooding;
  const publish = originator.publish.bind(originator);
  const dear = (tlv) => ({
    ...tlv,
    ...(tlv.neighbors && { neighbors: [{ ...tlv.neighbors[0], metric: 0xff_ffff }] }),
  });
  originator.publish = (id, content) => publish(id, { ...content, tlvs: content.tlvs.map(dear) });
  network.settle();
  expect([a.rbridge.topology.holders.has(b.nickname), a.nextHopsTo(b)]).toEqual([true, []]);
});

test('once an FGL is in use, an RBridge that is not FGL-safe is avoided and roots no tree in use (RFC 7172 §5.1)', () => {
  const old = (subTlv) => (subTlv.kind === 'trill-version' ? { ...subTlv, capabilities: 0 } : subTlv);
  const legacy = { treeRootPriority: 0xffff, trees: { compute: 1 } };
  const {
    network,
    nodes: [a, , c],
  } = ring([{}, legacy, {}, {}, {}], ([, b]) => rewriteCapabilities(b, old));
  expect([a.nextHopsTo(c), rootsAt(a)]).toEqual([['b'], 'b']);
  expect(a.rbridge.forwarding.ports.map(({ fglSafe }) => fglSafe)).toEqual([false, true]);

  for (const node of [a, c]) node.setLabels([fglLabel(5)]);
  network.settle();
  expect([a.nextHopsTo(c), rootsAt(a), a.rbridge.forwarding.ingressRoots]).toEqual([['e'], 'be', [5]]);
  expect(flood(a, fglLabel(5), 5).accepted).toEqual(['c', 'd', 'e']);
});

describe('a VLAN group', () => {
  const vlanGroups = [{ primary: 100, secondaries: [10, 20] }];

  test("adds interest in a secondary's primary, and in all of a primary's secondaries", () => {
    const {
      nodes: [a, b, c],
    } = ring([{ vlanGroups }, { vlanGroups }, {}], ([, second]) => second.setLabels([100]));
    const interests = (node) =>
      c.rbridge.campus.nodes
        .get(node.id)
        .interests.map(({ first }) => first)
        .sort((x, y) => x - y);
    expect([interests(a), interests(b), problemsOf(a.rbridge)]).toEqual([[10, 100], [10, 20, 100], []]);
  });

  test('that another RBridge draws differently is reported', () => {
    const { nodes } = ring([{ vlanGroups }, { vlanGroups: [{ primary: 100, secondaries: [10] }] }, {}]);
    expect(problemsOf(nodes[0].rbridge)).toEqual([
      expect.stringContaining('100, 10, 20 here and 100, 10 on b'),
    ]);
  });
});
