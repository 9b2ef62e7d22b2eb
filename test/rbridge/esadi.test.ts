import { createHmac } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { problemsOf } from '../../dataplane/rbridge/problems.ts';
import { verifyPdu } from '../../dataplane/wire/authentication.ts';
import { fglLabel } from '../../dataplane/wire/label.ts';
import { boundAt, entry, ipv4, join, LABEL, leave, mac, placeAt, station } from './simulation/directory.ts';
import { Network } from './simulation/network.ts';

function chain(names, config = {}) {
  const network = new Network();
  const nodes = network.addAll(names, config);
  const links = network.chain(nodes);
  network.settle();
  return { network, nodes, links };
}

const many = (count) => Array.from({ length: count }, (_, index) => station(index + 1));
const esadi = (sent, kind) => sent.filter(({ data, pdu }) => data && pdu?.kind === kind);

test('stations are announced across transit to the RBridges of their label, and no others', () => {
  const {
    network,
    nodes: [a, b, c, d],
    links,
  } = chain('abcd');
  const beyond = network.capture(links[2]);
  join(a, { stations: [station(1)] });
  join(c, { stations: [station(2)] });
  join(d, { stations: [station(1, { mac: mac(9) })], label: fglLabel(LABEL) });
  network.settle();
  expect([placeAt(c, 1), placeAt(a, 2), boundAt(c, ipv4(1)), boundAt(a, 'fd00::2')]).toEqual([
    'a',
    'c',
    mac(1),
    mac(2),
  ]);
  expect([b.kernel.size, boundAt(d, ipv4(1)), beyond.filter(({ data }) => data)]).toEqual([0, undefined, []]);
});

test.each([
  [LABEL, 1446],
  [fglLabel(70_000), 1442],
])('in label %i, PDUs have the form of RFC 7357 §2 and at most %i bytes', (label, limit) => {
  const {
    network,
    nodes: [a, b],
    links,
  } = chain('ab');
  const sent = network.capture(links[0]);
  join(a, { stations: many(3000), label });
  join(b, { label });
  network.settle();
  expect(b.directory(label).claims.stations.size).toBe(3000);
  for (const { from, data, pdu } of sent.filter(({ data }) => data)) {
    const source = from.system.replace(/(\w\w)\.?(?=\w)/g, '$1:');
    expect(data.inner).toMatchObject({ destination: '01:80:c2:00:00:42', source, label, ethertype: 0x22f4 });
    expect(data.inner.payload.length).toBeLessThanOrEqual(limit);
    expect(pdu.scope).toBe(64);
    if (pdu.kind === 'lsp') expect(pdu.highPriority ?? false).toBe(pdu.id.endsWith('.00-00'));
  }
});

test.each([
  ['adding', (stations) => [...stations, station(5000)]],
  ['removing', (stations) => stations.toSpliced(700, 1)],
  ['changing', (stations) => stations.with(700, station(701, { ips: ['10.9.9.9'] }))],
])('%s one of 2,000 stations refloods one fragment', (_change, change) => {
  const {
    network,
    nodes: [a, b],
    links,
  } = chain('ab');
  join(a, { stations: many(2000) });
  join(b);
  network.settle();
  const sent = network.capture(links[0]);
  join(a, { stations: change(many(2000)) });
  network.settle();
  expect(esadi(sent, 'lsp')).toHaveLength(1);
  expect(b.kernel).toEqual(a.kernel);
});

test('a station that moves to a node new to its label is placed there within 30 ms, and its old node flushes it', () => {
  const {
    network,
    nodes: [a, b, c],
  } = chain('abc');
  join(a, { stations: [station(1)] });
  join(b, { stations: [station(2)] });
  network.run(20_000);
  leave(b);
  join(c, { stations: [station(2)] });
  network.run(30);
  expect([placeAt(a, 2), b.kernel.size]).toEqual(['c', 0]);
  expect(a.events).toContainEqual(expect.objectContaining({ kind: 'flush', from: b.nickname, macs: mac(2) }));
  network.run(100);
  expect([placeAt(c, 1), c.directory(LABEL).joining]).toEqual(['a', false]);
});

test('a station that appears while still announced elsewhere is flushed from there', () => {
  const {
    network,
    nodes: [a, b, c],
  } = chain('abc');
  for (const [index, node] of [a, b, c].entries()) join(node, { stations: [station(index + 1)] });
  network.settle();
  join(c, { stations: [station(3), station(2)] });
  network.settle();
  expect(a.events).toContainEqual(
    expect.objectContaining({ kind: 'flush', from: c.nickname, nicknames: [b.nickname] }),
  );
});

test('a node that leaves a label and comes back is believed at once', () => {
  const {
    network,
    nodes: [a, b],
  } = chain('ab');
  join(a, { stations: [station(1)] });
  for (let number = 2; number < 6; number++) {
    join(b, { stations: [station(number)] });
    network.run(1000);
    expect([placeAt(a, number), placeAt(a, number - 1) === 'b']).toEqual(['b', false]);
    leave(b);
    network.run(1000);
  }
});

test("an unreachable RBridge's stations are ignored, and return with it", () => {
  const {
    network,
    nodes: [a, , c],
    links,
  } = chain('abc');
  join(a);
  join(c, { stations: [station(1)] });
  network.settle();
  network.setCarrier(links[1], false);
  network.settle();
  expect(a.kernel.size).toBe(0);
  network.setCarrier(links[1], true);
  network.settle();
  expect(placeAt(a, 1)).toBe('c');
});

test('a restarted RBridge withdraws the stations that left while it was down', () => {
  const {
    network,
    nodes: [a, b],
  } = chain('ab');
  join(a);
  join(b, { stations: many(200) });
  network.settle();
  b.stop();
  join(b, { stations: [station(150)] });
  b.start(b.nickname);
  network.settle();
  expect([...a.directory(LABEL).claims.stations.keys()]).toEqual([mac(150)]);
});

test('entries follow a change of nickname', () => {
  const {
    network,
    nodes: [a, b, c],
  } = chain('abc');
  join(a, { entries: [entry(2, 'b')] });
  join(b, { stations: [station(1)] });
  join(c);
  network.settle();
  b.configure({ nickname: 77 });
  network.settle();
  expect([1, 2].map((number) => c.kernel.get(`${LABEL} ${mac(number)}`))).toEqual([77, 77]);
});

test('the MAC-Reachability TLV of another implementation places its stations', () => {
  const {
    network,
    nodes: [a, b],
  } = chain('ab');
  join(a);
  join(b);
  network.settle();
  const tlvs = [{ kind: 'mac-reachability', nickname: 0, confidence: 254, vlan: 0, macs: [mac(1)] }];
  b.drive(() =>
    b.directory(LABEL).esadi.flooding.originator.publish(`${b.id}-07`, { tlvs, overload: false }),
  );
  network.settle();
  expect([placeAt(a, 1), a.directory(LABEL).claims.stations.get(mac(1)).claim.confidence]).toEqual([
    'b',
    254,
  ]);
});

test('only the DRB and its deputy, which have the highest System IDs, send CSNPs in a quiet label', () => {
  const { network, nodes, links } = chain('abc');
  for (const node of nodes) join(node);
  network.run(30_000);
  const sent = network.capture(links[0]);
  network.run(60_000);
  expect(new Set(esadi(sent, 'csnp').map(({ pdu }) => pdu.source))).toEqual(
    new Set([nodes[1].id, nodes[2].id]),
  );
  expect(esadi(sent, 'csnp').length).toBeGreaterThanOrEqual(6);
  expect(esadi(sent, 'lsp')).toEqual([]);
});

test.each([1, 2, 3, 4])('a station added as a cable is cut is placed within 200 ms (seed %i)', (seed) => {
  const network = new Network(seed);
  const nodes = network.addAll('abcd');
  const links = network.ring(nodes);
  for (const node of nodes) join(node);
  network.run(30_000);
  network.setCarrier(links[seed - 1], false);
  nodes.forEach((node, index) => join(node, { stations: [station(index + 1)] }));
  network.run(200);
  for (const node of nodes) expect([1, 2, 3, 4].map((number) => placeAt(node, number)).join('')).toBe('abcd');
});

test('a restarted DRB is not synchronized until it has every entry', () => {
  const { network, nodes } = chain('abc');
  const [a, b, drb] = nodes;
  join(a, { stations: many(5000) });
  for (const node of [b, drb]) join(node);
  network.run(20_000);
  drb.start(drb.nickname);
  const sizesWhenSynchronized = new Set();
  const check = () => {
    const directory = drb.directory(LABEL);
    if (directory?.esadi.neighborCount && directory.settled)
      sizesWhenSynchronized.add(directory.claims.stations.size);
    if (directory?.esadi.neighborCount && directory.esadi.synchronized)
      expect(directory.esadi.flooding.database.sorted().length).toBe(
        a.directory(LABEL).esadi.flooding.database.sorted().length,
      );
  };
  network.run(2000, check, 1);
  expect([...sizesWhenSynchronized]).toEqual([5000]);
});

test('an overloaded RBridge between two others shares the directory with each', () => {
  const { network, nodes } = chain('abc');
  const [a, b, c] = nodes;
  b.configure({ overload: true });
  network.settle();
  nodes.forEach((node, index) => join(node, { stations: [station(index + 1)] }));
  network.settle();
  expect([placeAt(a, 2), placeAt(c, 2), placeAt(b, 1), placeAt(b, 3)]).toEqual(['b', 'b', 'a', 'c']);
});

test('an RBridge that reaches only an overloaded one can tell that its directory is whole', () => {
  const { network, nodes } = chain('abcd');
  nodes[1].configure({ overload: true });
  network.settle();
  for (const node of nodes) join(node);
  network.run(2000);
  expect(nodes.map((node) => node.directory(LABEL).esadi.synchronized)).toEqual([true, true, true, true]);
});

test('an entry behind a reserved nickname is ignored', () => {
  const {
    network,
    nodes: [a, b],
  } = chain('ab');
  join(a, { stations: [station(1)] });
  join(b);
  network.settle();
  const tlvs = [
    { kind: 'mac-reachability', nickname: 0xffff, confidence: 254, vlan: 0, macs: [mac(1), mac(2)] },
  ];
  b.drive(() =>
    b.directory(LABEL).esadi.flooding.originator.publish(`${b.id}-07`, { tlvs, overload: false }),
  );
  network.settle();
  expect([placeAt(a, 1), placeAt(a, 2)]).toEqual(['a', undefined]);
});

describe('with keys', () => {
  const [one, two] = [1, 2].map((id) => ({ id, secret: Buffer.alloc(32, id) }));
  const keys = (signing, ...others) => ({ keys: { signing, accepted: [signing, ...others] } });

  test('PDUs are signed with the key of RFC 7357 §6.3, and an altered one changes nothing', () => {
    const {
      network,
      nodes: [a, b],
      links,
    } = chain('ab', keys(one));
    const sent = network.capture(links[0]);
    join(a);
    join(b, { stations: [station(1)] });
    network.settle();
    const { bytes, data } = esadi(sent, 'lsp').findLast(({ from }) => from === b);
    const derived = { id: 1, secret: createHmac('sha256', one.secret).update('TRILL ESADI').digest() };
    expect([verifyPdu(data.inner.payload, [derived]).ok, verifyPdu(data.inner.payload, [one]).ok]).toEqual([
      true,
      false,
    ]);

    const purge = Buffer.from(bytes);
    purge.writeUInt16BE(0, bytes.length - data.inner.payload.length + 10);
    a.receive(links[0], purge);
    network.settle();
    expect([placeAt(a, 1), a.rbridge.refusals.counts.get('auth-purge-with-body')]).toEqual(['b', 1]);
  });

  test('a rotation loses no entry, and a newcomer needs the new key alone', () => {
    const {
      network,
      nodes: [a, b, c],
    } = chain('abc', keys(one));
    join(a, { stations: many(100) });
    join(b);
    network.settle();
    for (const step of [keys(one, two), keys(two, one), keys(two)]) {
      for (const node of [a, b, c]) node.configure(step);
      network.run(35_000, () => expect(b.kernel.size).toBe(300), 50);
    }
    join(c);
    network.settle();
    expect(c.kernel).toEqual(a.kernel);
  });
});

describe('of two claims', () => {
  function contest(first, second) {
    const {
      network,
      nodes: [a, b, c, d],
    } = chain('abcd');
    join(a, first);
    join(d, second);
    for (const node of [b, c]) join(node);
    network.settle();
    return { network, a, b, c, d };
  }

  test.each([
    ['a configured entry beats an announcement', 254, 'b'],
    ['an entry of equal confidence beats an announcement', 192, 'b'],
    ['an announcement beats an entry of lower confidence', 191, 'd'],
  ])('%s', (_rule, confidence, place) => {
    const { a, b, c, d } = contest({ entries: [entry(1, 'b', { confidence })] }, { stations: [station(1)] });
    expect([a, b, c, d].map((node) => placeAt(node, 1))).toEqual([place, place, place, place]);
  });

  test('one that places the station on a dead node loses', () => {
    const { network, a, b, d } = contest({ entries: [entry(1, 'd')] }, {});
    join(b, { stations: [station(1)] });
    network.settle();
    expect(placeAt(a, 1)).toBe('d');
    d.stop();
    network.run(10_000);
    expect([placeAt(a, 1), placeAt(b, 1)]).toEqual(['b', 'b']);
  });

  test("the higher-priority server's wins", () => {
    const { c } = contest(
      { entries: [entry(1, 'a')], priority: 100 },
      { entries: [entry(1, 'd')], priority: 99 },
    );
    expect(placeAt(c, 1)).toBe('a');
  });

  test('equal announcements send each RBridge to the nearer (RFC 7357 §5.3)', () => {
    const { a, b, c, d } = contest({ stations: [station(1)] }, { stations: [station(1)] });
    expect([a, b, c, d].map((node) => placeAt(node, 1))).toEqual(['a', 'a', 'd', 'd']);
  });

  test('for one address, both are named until one is withdrawn', () => {
    const { network, b, d } = contest(
      { stations: [station(1)] },
      { stations: [station(2, { ips: [ipv4(1)] })] },
    );
    const claim = (number, node) => ({
      mac: mac(number),
      node,
      by: node,
      source: 'announced',
      confidence: 192,
    });
    const conflict = { address: ipv4(1), winner: claim(2, 'd'), loser: claim(1, 'a') };
    expect(b.events.filter(({ kind }) => kind === 'conflict')).toMatchObject([conflict]);
    expect(problemsOf(b.rbridge)).toEqual([
      expect.stringMatching(`10.0.0.1 .* ${mac(2)} on d .* ${mac(1)} on a `),
    ]);
    leave(d);
    network.settle();
    expect([boundAt(b, ipv4(1)), problemsOf(b.rbridge)]).toEqual([mac(1), []]);
  });

  test('that agree, neither is a conflict, and the port of either counts', () => {
    const { b } = contest({ entries: [entry(1, 'd')] }, { stations: [station(1, { port: 300 })] });
    expect([problemsOf(b.rbridge), b.directory(LABEL).claims.stations.get(mac(1)).port]).toEqual([[], 300]);
  });
});

describe('local stations are told', () => {
  const told = (node) => node.announced.map(({ ip, mac }) => `${ip} ${mac}`);

  test('of an address whose MAC changes, also across a gap, and not of one that merely appears or moves', () => {
    const {
      network,
      nodes: [a, b, c],
    } = chain('abc');
    const holder = (number) => ({ stations: [station(number, { ips: [ipv4(7)] })] });
    join(a, { stations: [station(1)] });
    for (const step of [() => join(b, holder(2)), () => leave(b), () => join(c, holder(2))]) {
      step();
      network.settle();
    }
    expect(told(a)).toEqual([]);
    for (const step of [() => join(c, holder(3)), () => leave(c), () => join(b, holder(4))]) {
      step();
      network.settle();
    }
    expect(told(a)).toEqual([`${ipv4(7)} ${mac(3)}`, `${ipv4(7)} ${mac(4)}`]);
  });

  test('of an entry with notify, on every node of the label, while its LSP keeps to RFC 7961', () => {
    const {
      network,
      nodes: [a, b, c],
      links,
    } = chain('abc');
    join(a, { entries: [] });
    join(c, { stations: [station(9)] });
    network.settle();
    const sent = network.capture(links[1]);
    const entries = [entry(1, 'b', { notify: true }), entry(2, 'b')];
    join(a, { entries });
    network.settle();
    expect([told(c), told(b)]).toEqual([[`${ipv4(1)} ${mac(1)}`, `fd00::1 ${mac(1)}`], []]);
    const interfaces = esadi(sent, 'lsp').flatMap(({ pdu }) => pdu.tlvs[0].subTlvs.slice(1));
    expect(interfaces).toMatchObject([{ dialect: 'rfc7961', directory: true }]);

    join(a, { entries: entries.map((each) => ({ ...each })) });
    network.settle();
    expect(told(c)).toHaveLength(2);
  });
});

test.each(Array.from({ length: 15 }, (_, index) => index + 1))(
  'seed %i: after loss, cuts, restarts and moves, every node holds exactly the stations and entries that exist',
  (seed) => {
    const network = new Network(seed);
    const { random } = network;
    const nodes = network.addAll('abcdef');
    const links = [...network.ring(nodes), network.link(random.sample(nodes, 3))];
    const entries = Array.from({ length: 120 }, (_, index) => entry(1000 + index, random.pick(nodes).name));
    const homes = new Map();
    const apply = () => {
      for (const [index, node] of nodes.entries()) {
        const stations = [...homes].filter(([, home]) => home === node).map(([number]) => station(number));
        if (index < 3) join(node, { stations, entries, priority: index });
        else if (stations.length > 0) join(node, { stations });
        else leave(node);
      }
    };
    network.weather = { loss: 0.1, jitter: 10 };
    for (let step = 0; step < 40; step++) {
      const [number, node] = [1 + random.below(6), random.pick(nodes)];
      if (random() < 0.25) homes.delete(number);
      else homes.set(number, node);
      apply();
      if (random() < 0.1) node.start(random() < 0.5 ? node.nickname : undefined);
      if (random() < 0.1) network.setCarrier(random.pick(links), random() < 0.5);
      network.run(random.below(700));
    }
    network.weather = { loss: 0, jitter: 2 };
    for (const link of links) network.setCarrier(link, true);
    network.run(35_000);

    const truth = new Map();
    const places = [
      ...[...homes].map(([number, home]) => [station(number), home]),
      ...entries.map((each) => [each, nodes.find(({ name }) => name === each.node)]),
    ];
    for (const [{ mac, ips }, home] of places) {
      truth.set(`${LABEL} ${mac}`, home.nickname);
      for (const ip of ips) truth.set(`${LABEL} ${ip}`, mac);
    }
    for (const node of nodes) {
      expect(node.kernel, node.name).toEqual(node.wishes.has(LABEL) ? truth : new Map());
      if (node.wishes.has(LABEL)) expect(node.directory(LABEL).complete, node.name).toBe(true);
    }
  },
);
