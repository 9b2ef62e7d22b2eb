import { describe, expect, test } from 'vitest';
import { Advertisement } from '../../dataplane/rbridge/advertisement.ts';
import { GROUP_LIMITS } from '../../dataplane/rbridge/multicast/limits.ts';
import { readGroups } from '../../dataplane/rbridge/multicast/listeners.ts';
import { pruneByGroup } from '../../dataplane/rbridge/multicast/pruning.ts';
import { fglLabel, vlanLabel } from '../../dataplane/wire/label.ts';
import { groupMac } from '../../dataplane/wire/multicast/groups.ts';
import { LINUX, PIM_HELLO } from '../wire/multicast-frames.ts';
import { Stations, stream } from './simulation/multicast.ts';
import { Network } from './simulation/network.ts';

const [BLUE, GREEN] = [vlanLabel(10), fglLabel(70_000)];
const [GROUP, MAC] = ['239.1.2.3', '01:00:5e:01:02:03'];
const [POD, GREEN_POD, LAN] = [1, 2, 9];
const QUERY = 0x11;

const groupsFrom = (first, count) =>
  Array.from({ length: count }, (_, n) => `239.9.${(first + n) >> 8}.${(first + n) & 0xff}`);

/** b, c and d hang from a, so that a stream from a passes through no other node. */
function star() {
  const network = new Network();
  const [a, ...leaves] = network.addAll('abcd');
  for (const leaf of leaves) network.link([a, leaf]);
  const [, b, c, d] = network.nodes.map((node) => {
    const stations = new Stations(node);
    stations.set(POD, { label: BLUE });
    stations.set(GREEN_POD, { label: GREEN });
    return stations;
  });
  network.settle();
  const reached = (group = GROUP, label = BLUE) => [...new Set(stream(a, label, group))].join(' or ');
  return { network, a, b, c, d, reached };
}

describe('a stream', () => {
  test('reaches only the nodes that listen to it in its label, until they leave or the pod goes', () => {
    const { network, b, c, d, reached } = star();
    expect(reached()).toBe('');
    b.join(POD, GROUP);
    c.join(POD, GROUP, '239.4.4.4');
    d.join(GREEN_POD, GROUP);
    d.say(POD, LINUX.mldv2Join);
    network.run(500);
    expect([reached(), reached('239.4.4.4'), reached(GROUP, GREEN), reached('ff05::1:3')]).toEqual([
      'bc',
      'c',
      'd',
      'd',
    ]);
    b.leave(POD, GROUP);
    d.remove(GREEN_POD);
    network.run(1000);
    expect([reached(), reached(GROUP, GREEN)]).toEqual(['c', '']);
    expect([b.filter(POD).groups, d.filter(GREEN_POD)]).toEqual([new Set(), undefined]);
  });

  test("reaches a router for its own label and family, until the router's holdtime ends", () => {
    const { network, b, c, reached } = star();
    b.say(POD, PIM_HELLO);
    c.join(POD, GROUP);
    network.run(30_000);
    expect([reached(), reached('239.4.4.4'), reached('ff05::1'), reached(GROUP, GREEN)]).toEqual([
      'bc',
      'b',
      '',
      '',
    ]);
    expect(
      b.sent.filter(
        ({ ifindex, type, at }) => ifindex === POD && type === QUERY && at > network.now - 30_000,
      ),
    ).toEqual([]);
    network.run(10_000);
    expect(reached()).toBe('c');
  });

  test('always reaches an RBridge that does not snoop, or has snooping off in the label', () => {
    const { network, a, b, reached } = star();
    network.link([a, network.add('e', {}, { labels: [BLUE] })]);
    b.set(POD, { snooping: false });
    network.settle();
    expect([reached(), reached('ff05::1'), reached(GROUP, GREEN)]).toEqual(['be', 'be', '']);
    expect(b.filter(POD)).toBeUndefined();
    b.groupsOn(POD).add(GROUP);
    b.set(POD, { snooping: true });
    network.run(5000, () => expect(reached()).toBe('be'), 10);
    expect(reached('239.4.4.4')).toBe('e');
  });

  test.each([1, 2, 3])(
    'in random campus %i, comes once to each listener and down no branch that has none',
    (seed) => {
      const network = new Network(seed);
      const nodes = network.addAll('abcdefghijkl');
      const pick = (count) => nodes[Math.floor(network.random() * count)];
      nodes.slice(1).forEach((node, at) => network.link([node, pick(at + 1)]));
      network.link([nodes[2], nodes[7], nodes[11]]);
      const listeners = new Set([pick(12), pick(12), pick(12)]);
      for (const node of nodes) {
        const stations = new Stations(node);
        stations.set(POD, { label: GREEN });
        if (listeners.has(node)) stations.join(POD, GROUP);
      }
      network.settle();
      for (const source of nodes) {
        expect(stream(source, GREEN, '239.4.4.4')).toEqual(['', '']);
        for (const names of stream(source, GREEN, GROUP)) {
          for (const node of nodes) {
            const copies = names.split(node.name).length - 1;
            if (node !== source && listeners.has(node)) expect(copies).toBe(1);
            else if (node.ends.length === 1 && node.ends[0].link.ends.length === 2) expect(copies).toBe(0);
          }
        }
      }
    },
  );
});

describe('a membership', () => {
  test('lasts a quarter of an hour with no querier, outlasts queries that cannot be sent, and ends within two minutes once nothing answers', () => {
    const { network, b, reached } = star();
    b.join(POD, GROUP);
    network.run(500);
    network.run(900_000, () => expect(reached()).toBe('b'), 5000);
    b.reachable = false;
    network.run(300_000, () => expect(reached()).toBe('b'), 5000);
    Object.assign(b, { reachable: true, answering: false });
    network.run(10_000);
    expect(reached()).toBe('b');
    network.run(110_000);
    expect(reached()).toBe('');
  });

  test('outlasts two queries in a row that go unanswered, and not three', () => {
    const { network, b, reached } = star();
    const ignore = (count) => {
      const queries = () => b.sent.filter(({ ifindex, type }) => ifindex === POD && type === QUERY).length;
      b.answering = false;
      for (const until = queries() + count; queries() < until;) network.run(1000);
      b.answering = true;
    };
    b.join(POD, GROUP);
    network.run(100_000);
    ignore(2);
    network.run(60_000, () => expect(reached()).toBe('b'), 1000);
    ignore(3);
    network.run(31_000);
    expect(reached()).toBe('');
  });

  test('is not ended by a leave while the other listeners cannot be asked', () => {
    const { network, b, reached } = star();
    b.join(POD, GROUP);
    network.run(5000);
    b.answering = false;
    network.run(10_000);
    b.reachable = false;
    b.report(POD, 'leave', [GROUP]);
    network.run(5000, () => expect(reached()).toBe('b'), 100);
    b.reachable = true;
    network.run(1000);
    expect(reached()).toBe('');
  });

  test("outlasts one listener's leave while another answers, and a group that shares its MAC", () => {
    const { network, b, reached } = star();
    b.join(POD, GROUP, '238.1.2.3');
    network.run(500);
    b.report(POD, 'leave', [GROUP]);
    b.leave(POD, '238.1.2.3');
    network.run(5000, () => expect(reached()).toBe('b'), 10);
    expect([...b.snooper.ports.values()].flatMap(({ memberships }) => [...memberships.held.keys()])).toEqual([
      GROUP,
    ]);
  });

  test('of an IGMPv1 host is not ended by a leave', () => {
    const { network, b, reached } = star();
    b.say(POD, LINUX.igmpv1Report);
    b.say(POD, LINUX.igmpv2Leave);
    network.run(10_000);
    expect(reached()).toBe('b');
  });

  test('whose report was lost on the wire is found by the next query, and at once if the kernel saw the loss', () => {
    const { network, b, c, reached } = star();
    network.run(100_000);
    for (const stations of [b, c]) stations.groupsOn(POD).add(GROUP);
    c.node.drive(() => c.snooper.lost({ ifindex: POD, label: BLUE }));
    network.run(100);
    network.run(40_000, () => expect(reached()).toContain('c'), 50);
    expect([reached(), reached('239.4.4.4')]).toEqual(['bc', '']);
  });

  test('is never withdrawn across a restart, which finds the joins and leaves that it missed', () => {
    const { network, b, reached } = star();
    b.join(POD, GROUP, '239.4.4.4');
    b.say(GREEN_POD, LINUX.igmpv3Query);
    network.run(500);
    b.node.stop();
    b.leave(POD, '239.4.4.4');
    b.join(POD, '239.5.5.5');
    b.node.start(b.node.nickname);
    b.start();
    const advertised = () =>
      network.nodes[0].rbridge.campus.nodes.get(b.node.id).groups.map(({ mac }) => mac);
    network.run(
      20_000,
      () => {
        expect(advertised()).toContain(MAC);
        expect(b.filter(POD)).toMatchObject({
          flooded: false,
          groups: expect.toSatisfy((held) => held.has(MAC)),
        });
      },
      10,
    );
    expect([reached(), reached('239.4.4.4'), reached('239.5.5.5'), reached(GROUP, GREEN)]).toEqual([
      'b',
      '',
      'b',
      'b',
    ]);
  });

  test('is not kept for a link-local group, or an address that is no group', () => {
    const { network, b } = star();
    b.join(POD, '224.0.0.251', '10.0.0.1');
    network.run(500);
    expect(b.filter(POD).groups.size).toBe(0);
  });
});

describe('a port on a LAN', () => {
  test('is silent until it forwards, and then gets every stream until it has learned which are wanted', () => {
    const { network, b, reached } = star();
    b.set(LAN, { label: BLUE, kind: 'lan', role: 'standby' });
    b.groupsOn(LAN).add(GROUP);
    network.run(10_000);
    expect(reached()).toBe('');
    b.set(LAN, { role: 'inhibited' });
    network.run(10_000);
    expect([reached(), b.sent.filter(({ ifindex }) => ifindex === LAN)]).toEqual(['b', []]);
    b.set(LAN, { role: 'forwarding' });
    const wanted = () => b.filter(LAN).flooded || b.filter(LAN).groups.has(MAC);
    network.run(4000, () => expect([reached(), wanted()]).toEqual(['b', true]), 10);
    expect([reached('239.4.4.4'), b.filter(LAN).flooded]).toEqual(['', false]);
    b.set(LAN, { role: 'standby' });
    network.run(500);
    expect(reached()).toBe('');
  });

  test("knows the LAN's querier before a takeover, leaves the querying to it, and steps in when it stops", () => {
    const { network, b, reached } = star();
    b.set(LAN, { label: BLUE, kind: 'lan', role: 'standby' });
    b.groupsOn(LAN).add(GROUP);
    b.say(LAN, LINUX.igmpv3Query);
    network.run(1000);
    expect(reached()).toBe('');
    b.set(LAN, { role: 'forwarding' });
    network.run(250_000);
    expect(reached('239.4.4.4')).toBe('b');
    expect(b.sent.filter(({ ifindex, type }) => ifindex === LAN && type === QUERY)).toEqual([]);
    network.run(10_000, () => expect(reached()).toBe('b'), 10);
    expect(reached('239.4.4.4')).toBe('');
  });
});

test('a port that is flooded already stops getting reports when its router goes', () => {
  const { network, b } = star();
  b.say(POD, PIM_HELLO);
  network.run(34_000);
  b.node.drive(() => b.snooper.lost({ ifindex: POD, label: BLUE }));
  network.run(1200);
  expect(b.filter(POD)).toMatchObject({ flooded: true, routers: { ipv4: false } });
});

describe('past a limit', () => {
  test('a label whose groups never stop changing is flooded to the node, whose LSPs then rest', () => {
    const { network, a, b, reached } = star();
    const groups = groupsFrom(0, 1000);
    const churn = () => {
      const group = groups.pop();
      b.join(POD, group);
      b.leave(POD, group);
    };
    network.run(20_000, churn, 100);
    const sent = network.capture(a.ends[0].link);
    network.run(60_000, churn, 100);
    expect(sent.filter(({ pdu }) => pdu?.kind === 'lsp').length).toBe(0);
    b.join(POD, GROUP);
    b.join(GREEN_POD, GROUP);
    network.run(500);
    expect([reached('239.4.4.4'), reached(GROUP, GREEN), reached('239.4.4.4', GREEN)]).toEqual([
      'b',
      'b',
      '',
    ]);
    expect([b.snooper.damper.damped, b.filter(POD).flooded]).toEqual([[BLUE], false]);
    network.run(81_000, () => expect(reached()).toBe('b'), 100);
    expect([b.snooper.damper.damped, reached('239.4.4.4')]).toEqual([[], '']);
  });

  test('a port is flooded and counted, until it has left enough groups', () => {
    const { network, b, reached } = star();
    const groups = groupsFrom(0, GROUP_LIMITS.port + 10);
    b.join(POD, ...groups);
    expect(b.snooper.counts.refusedJoins).toBe(10);
    network.run(500);
    network.run(100_000, () => expect([reached(), b.filter(POD).flooded]).toEqual(['b', true]), 500);
    expect(reached(GROUP, GREEN)).toBe('');
    b.leave(POD, ...groups.slice(0, 100));
    network.run(100_000, () => expect(reached(groups.at(-1))).toBe('b'), 500);
    expect([reached(), b.filter(POD).groups.size]).toEqual(['', GROUP_LIMITS.port - 90]);
  });

  test("the node's largest label is flooded to it, and ports that find the node full are flooded", () => {
    const { network, b, reached } = star();
    b.join(GREEN_POD, GROUP);
    const ports = GROUP_LIMITS.node / GROUP_LIMITS.port;
    for (let n = 0; n < ports; n++) {
      b.set(100 + n, { label: BLUE });
      b.join(100 + n, ...groupsFrom((n % 3) * GROUP_LIMITS.port, GROUP_LIMITS.port));
    }
    network.run(500);
    expect([b.snooper.unadvertised, reached(), reached(GROUP, GREEN), reached('239.4.4.4', GREEN)]).toEqual([
      [BLUE],
      'b',
      'b',
      '',
    ]);
    expect([...b.snooper.ports.values()].flatMap(({ flooded }) => flooded ?? [])).toEqual(['node-limit']);
  });

  test('a port whose filter cannot be written draws every stream until it can', () => {
    const { network, b, reached } = star();
    b.writable = false;
    b.join(POD, GROUP);
    network.run(500);
    network.run(10_000, () => expect(reached('239.4.4.4')).toBe('b'), 500);
    b.writable = true;
    network.run(20_000);
    expect([reached('239.4.4.4'), b.filter(POD).groups]).toEqual(['', new Set([MAC])]);
  });

  test('a tree floods its largest label, and prunes the others', () => {
    const { network, a, b, c } = star();
    b.join(POD, ...groupsFrom(0, 50));
    c.join(GREEN_POD, GROUP);
    network.run(500);
    const [{ branches, forwarding }] = a.rbridge.topology.trees;
    const { labels, flooded } = pruneByGroup(branches, forwarding, 54);
    expect([flooded, labels.get(BLUE).routers.ipv4.toSorted(), labels.get(GREEN).groups]).toEqual([
      [BLUE],
      [1, 2, 3],
      new Map([[MAC, [2]]]),
    ]);
    expect(pruneByGroup(branches, forwarding, 55).flooded).toEqual([]);
    expect(pruneByGroup(branches, forwarding, 3)).toBeUndefined();
  });

  test('a node whose LSPs have no room for its groups claims routers', () => {
    const node = new Network().add('a');
    const lsps = new Map();
    const advertisement = new Advertisement(node.system, {
      publish: (id, lsp) => lsps.set(id, lsp?.tlvs ?? []),
    });
    const labels = new Set(Array.from({ length: 15_000 }, (_, n) => fglLabel(2 * n + 1)));
    const groups = new Set(groupsFrom(0, GROUP_LIMITS.advertised).map(groupMac));
    const listeners = new Map([[fglLabel(1), { routers: { ipv4: false, ipv6: false }, groups }]]);
    const nothing = { bridged: new Map(), links: new Map(), pseudonodes: new Map(), esadiLabels: new Set() };
    advertisement.update({ ...nothing, config: node.config, channelProtocols: [], labels, listeners });
    const tlvs = [...lsps.values()].flat();
    const claiming = tlvs
      .flatMap(({ subTlvs = [] }) => subTlvs)
      .filter((subTlv) => subTlv.ipv4MulticastRouter && subTlv.ipv6MulticastRouter);
    expect([advertisement.groupsOmitted, claiming.length, readGroups(tlvs)]).toEqual([true, 15_000, []]);
  });
});

test("with no groups and no routers, a tree's pruning has no entries", () => {
  const { a } = star();
  expect(a.rbridge.forwarding.trees.map(({ byGroup }) => byGroup.labels.size)).toEqual([0, 0]);
});

test("other RBridges' groups are read in every form, from topology 0 alone", () => {
  const sub = (kind, label, group, topology = 0) => ({
    kind,
    topology,
    label,
    records: [{ group, sources: [] }],
  });
  const subTlvs = [
    sub('group-ipv4', 10, GROUP),
    sub('group-labeled-ipv6', 70_000, 'ff05::1:3'),
    sub('group-mac', 10, '01:80:c2:00:00:0e'),
    sub('group-mac', 10, '01:00:5e:09:09:09', 3),
  ];
  expect(readGroups([{ kind: 'group-addresses', subTlvs }])).toEqual([
    { label: BLUE, mac: MAC },
    { label: GREEN, mac: '33:33:00:01:00:03' },
  ]);
});
