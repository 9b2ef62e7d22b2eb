import { describe, expect, test } from 'vitest';
import { entry, join, placeAt, station } from './simulation/directory.ts';
import { Network, RESILIENT } from './simulation/network.ts';
import { office } from './simulation/office.ts';
import { LABEL, losses, lostAdjacencies, outage } from './simulation/traffic.ts';

const SHAPES = {
  'a ring of cables': (network, nodes) => network.ring(nodes),
  'a point-to-point line': (network, nodes) => network.chain(nodes, { pointToPoint: true }),
  'a shared LAN': (network, nodes) => [network.link(nodes)],
};

/** A minute of Echo frames at the usual rate takes seconds to simulate. */
const LEISURELY = { ...RESILIENT, bfd: { interval: 500, multiplier: 4 } };

function campus(shape, names = 'abcde', ports = LEISURELY) {
  const network = new Network(1, ports);
  const nodes = names.split('').map((name) => network.add(name, {}, { labels: [LABEL] }));
  const links = (SHAPES[shape] ?? shape)(network, nodes);
  network.settle();
  for (const node of nodes) Object.assign(node, { events: [], rewrites: 0 });
  return { network, nodes, links, ...Object.fromEntries(nodes.map((node) => [node.name, node])) };
}

function expectUntouched({ nodes }) {
  expect(lostAdjacencies(nodes)).toEqual([]);
  expect(nodes.map(({ rewrites }) => rewrites)).toEqual(nodes.map(() => 0));
  expect(losses(nodes)).toEqual([]);
  for (const { rbridge } of nodes) expect(rbridge.condition).toBe('present');
}

const presences = (node, link) => [...node.port(link).adjacencies.values()].map(({ presence }) => presence);
const signals = (sent, node) => {
  const said = sent.filter(({ from }) => from === node).flatMap(({ pdu }) => pdu?.tlvs ?? []);
  return [...new Set(said.filter(({ kind }) => kind === 'restart').map(({ signal }) => signal))];
};

describe.each(Object.keys(SHAPES))('in %s, no adjacency and no forwarding state changes', (shape) => {
  // Node e is the DRB, an edge and a root. Node d is next to it.
  test.each([
    ['c', 'kill', 0],
    ['e', 'kill', 20_000],
    ['d', 'terminate', 55_000],
    ['de', 'kill', 12_000],
    ['abcde', 'terminate', 1000],
  ])('when %s restart after a %s and %i ms', (names, how, pause) => {
    const all = campus(shape);
    for (const name of names) all[name][how]();
    all.network.run(pause);
    for (const name of names) all[name].restart();
    all.network.settle(4000);
    all.network.run(10_000);
    expectUntouched(all);
  });

  test.each(['de', 'ed'])('when two neighbours come back 15 s apart, in the order %s', ([first, second]) => {
    const all = campus(shape);
    for (const name of 'de') all[name].kill();
    for (const name of [first, second]) {
      all.network.run(15_000);
      all[name].restart();
    }
    all.network.settle(4000);
    expectUntouched(all);
  });

  test('when the DRB restarts and has lost its memory', () => {
    const all = campus(shape);
    all.e.kill();
    all.network.run(12_000);
    all.e.restart([]);
    all.network.settle(4000);
    all.network.run(10_000);
    expectUntouched(all);
  });
});

test('a planned stop goes PR, PA, RR, RA, and a boot goes SA', () => {
  const { network, a, b, links } = campus('a point-to-point line', 'ab');
  const sent = network.capture(links[0]);
  b.terminate();
  expect([presences(a, links[0]), b.port(links[0]).warned]).toEqual([['stopping'], true]);
  b.restart();
  network.settle();
  b.start();
  network.settle();
  expect(signals(sent, b)).toEqual(['PR', 'RR', 'none', 'SA']);
  expect(signals(sent, a).slice(0, 2)).toEqual(['PA', 'RA']);
});

test('an agent that stays down, or keeps dying as it starts, is given up after a minute', () => {
  const { network, a, b, c, links } = campus('a point-to-point line', 'bac');
  b.kill();
  c.kill();
  network.run(10_000);
  expect(presences(a, links[0])).toEqual(['silent']);
  for (let turn = 0; turn < 7; turn++) {
    expect(lostAdjacencies([a]).length).toBe(turn < 6 ? 0 : 1);
    c.restart();
    network.run(5);
    c.kill();
    network.run(turn < 6 ? 9900 : 1000);
  }
  expect(lostAdjacencies([a])).toEqual(['a: took too long to restart', 'a: took too long to restart']);
});

test('without BFD, a killed agent is given up after its Holding Time, and a quick restart costs nothing', () => {
  const all = campus('a ring of cables', 'abc', {});
  all.b.kill();
  all.network.run(2000);
  all.b.restart();
  all.network.settle();
  expectUntouched(all);
  all.b.terminate();
  all.network.run(9100);
  expect(lostAdjacencies([all.a])).toEqual(['a: fell silent']);
});

test.each([RESILIENT, {}])('a node that reboots is given no transit until it has routes', (ports) => {
  const { network, nodes, b } = campus('a ring of cables', 'abcd', ports);
  const others = nodes.filter((node) => node !== b);
  const { nickname } = b;
  b.stop();
  network.run(1000);
  b.start(nickname);
  network.run(50);
  expect(outage(network, others, 3000, { floods: false })).toBeLessThan(1);
  network.settle();
  expect([b.nickname, losses(nodes), others[0].nextHopsTo(others[1])]).toEqual([nickname, [], ['b', 'd']]);
});

test('a node that dies while its agent is down is found at once', () => {
  const { network, nodes, b } = campus('a ring of cables', 'abcd', RESILIENT);
  b.terminate();
  network.run(10_000);
  b.stop();
  expect(
    outage(
      network,
      nodes.filter((node) => node !== b),
      1000,
    ),
  ).toBeLessThan(170);
});

describe('when the topology changes under a stopped agent', () => {
  const ladder = (network, [a, b, c, d, e, f]) => [...network.ring([a, b, c, d, e, f]), network.link([c, f])];

  test('its node is kept as a leaf, and carries transit again once it is back', () => {
    const { network, nodes, links, a, b, c } = campus(ladder, 'abcdef');
    b.terminate();
    network.setCarrier(links[3], false);
    network.run(500);
    expect([lostAdjacencies([a, c]), a.nextHopsTo(c), a.nextHopsTo(b)]).toEqual([[], ['f'], ['b']]);
    expect(losses(nodes.filter((node) => node !== b))).toEqual([]);
    b.restart();
    network.settle();
    expect([a.nextHopsTo(c), losses(nodes)]).toEqual([['b', 'f'], []]);
  });

  test('the root of a tree is given up', () => {
    const { network, nodes, links, e } = campus(ladder, 'abcdef');
    e.kill();
    network.setCarrier(links[2], false);
    network.setCarrier(links[2], true);
    network.setCarrier(links[6], false);
    network.run(9500);
    expect(lostAdjacencies(nodes)).toContain('f: missed a change of topology');
    expect(losses(nodes.filter((node) => node !== e))).toEqual([]);
    e.restart();
    network.settle();
    expect(losses(nodes)).toEqual([]);
  });

  test("a LAN's DRB that carries no transit is kept, and another sends the CSNPs", () => {
    const { network, nodes, links, a, d, e } = campus('a shared LAN');
    e.kill();
    a.stop();
    network.run(10_000);
    const sent = network.capture(links[0]);
    network.run(11_000);
    expect(new Set(sent.filter(({ pdu }) => pdu?.kind === 'csnp').map(({ from }) => from))).toEqual(
      new Set([d]),
    );
    expect(losses(nodes.slice(1))).toEqual([]);
  });
});

describe('a directory', () => {
  function served() {
    const all = campus('a shared LAN', 'abcd');
    const entries = Array.from({ length: 1500 }, (_, n) => entry(100 + n, 'a'));
    all.nodes.forEach((node, at) => join(node, { stations: [station(at + 1)] }));
    // Taken out and put back, so that no fresh start would deal them to the same fragments.
    for (const some of [entries.map((each, n) => ({ ...each, name: `e${n}` })).slice(700), entries]) {
      join(all.b, { stations: [station(2)], entries: some });
      all.network.settle();
    }
    all.network.run(6000);
    return all;
  }

  test.each(['b', 'cd'])('loses no entry and stays complete while %s restart', (names) => {
    const all = served();
    const { network, a } = all;
    const changes = [];
    for (const method of ['set', 'delete'])
      a.kernel[method] = (key, value) => a.kernel.get(key) !== value && changes.push(key);
    const check = () => a.directory(LABEL).complete || changes.push('incomplete');
    for (const name of names) all[name].kill();
    for (const name of names) {
      network.run(12_000, check, 100);
      all[name].restart();
    }
    network.run(8000, check, 5);
    expect(changes).toEqual([]);
    for (const name of names) {
      const directory = all[name].directory(LABEL);
      expect([directory.complete, directory.settled, directory.claims.stations.size]).toEqual([
        true,
        true,
        1504,
      ]);
    }
  });

  test('is had by a restarted node, though the agents of the DRB and its deputy are down', () => {
    const { network, a, b, c, d } = served();
    for (const node of [a, c, d]) node.kill();
    network.run(12_000);
    a.kernel.clear();
    a.restart();
    network.run(4000);
    join(a, { stations: [station(1), station(9)] });
    network.run(100);
    expect([a.directory(LABEL).claims.stations.size, placeAt(b, 9)]).toEqual([1505, 'a']);
  });
});

test('a restart leaves each range of labels in the LSP fragment that had it', () => {
  const network = new Network(1, {});
  const [a, b] = network.addAll('ab');
  network.link([a, b]);
  network.settle();
  const odd = (from, to) => Array.from({ length: to - from }, (_, n) => 2 * (from + n) + 1);
  for (const labels of [odd(100, 200), odd(0, 200)]) {
    b.setLabels(labels);
    network.settle();
  }
  const contents = () => a.rbridge.flooding.database.sorted().map(({ bytes }) => bytes.subarray(27));
  const before = contents();
  b.restart();
  network.settle();
  expect([before.length > 3, contents()]).toEqual([true, before]);
});

describe('on a bridged LAN', () => {
  const drbOf = ({ network, lan }) =>
    network.nodes.find((node) => node.endOn(lan) && node.port(lan).designated);

  test('the death of a node that is both DRB and forwarder costs under a second', () => {
    const lab = office('bc', { 10: ['b'], 20: ['c'] }, {}, { ports: RESILIENT });
    const drb = drbOf(lab);
    drb.stop();
    drb.permits.clear();
    const { outage: lost, doubled } = lab.watch(drb === lab.b ? 10 : 20, 3000);
    expect([lost < 1000, doubled]).toEqual([true, 0]);
  });

  test("an access port's adjacency gets no grace", () => {
    const { network, b, c, lan } = office('bc', { 10: ['b'] }, {}, { ports: RESILIENT });
    b.kill();
    network.run(800);
    expect(c.states(lan)).toEqual([]);
  });

  test.each(['kill', 'terminate'].flatMap((how) => 'bcd'.split('').map((name) => [how, name])))(
    'a mixed port keeps its adjacencies and loses its service on a %s of %s',
    (how, name) => {
      const vlans = { 1: ['b'], 20: ['c'], 30: ['d'] };
      const lab = office('bcd', vlans, { access: false }, { ports: LEISURELY });
      const { network, fabric, forwarders } = lab;
      const nodes = [lab.b, lab.c, lab.d];
      network.setCarrier(fabric, false);
      for (const node of nodes) node.setLabels([LABEL]);
      lab.rest();
      for (const node of nodes) node.events = [];
      lab[name][how]();
      expect(outage(network, nodes, 2000)).toBe(0);
      network.run(10_000);
      for (const vlan of [1, 20, 30]) expect(forwarders(vlan)).toMatch(new RegExp(`^[^${name}]$`));
      expect(losses(nodes)).toEqual([]);
      lab[name].restart();
      expect(outage(network, nodes, 4000, { floods: false })).toBe(0);
      expect([[1, 20, 30].map((vlan) => forwarders(vlan)), lostAdjacencies(nodes)]).toEqual([
        ['b', 'c', 'd'],
        [],
      ]);
    },
  );
});
