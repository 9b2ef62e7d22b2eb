import { describe, expect, test } from 'vitest';
import { entry, join, station } from './simulation/directory.ts';
import { Network, RESILIENT } from './simulation/network.ts';
import { LABEL, losses, lostAdjacencies } from './simulation/traffic.ts';

function campus(names, wire) {
  const network = new Network(1, RESILIENT);
  const nodes = [...names].map((name) => network.add(name, {}, { labels: [LABEL] }));
  const links = wire(network, nodes);
  network.settle();
  for (const node of nodes) Object.assign(node, { events: [], rewrites: 0 });
  return { network, nodes, links, ...Object.fromEntries(nodes.map((node) => [node.name, node])) };
}

const ring = (network, nodes) => network.ring(nodes);
const lan = (network, nodes) => [network.link(nodes)];

/** The agent is given no CPU, and its socket overflows. */
function stall(node, duration) {
  node.running = false;
  node.network.run(duration);
  node.running = true;
  node.drive();
}

describe('a dead neighbour gets no grace', () => {
  test('after a planned stop, from a port that has BFD off', () => {
    const { network, links, a, b } = campus('abc', ring);
    a.setPort(links[0], { bfd: undefined });
    network.settle();
    b.terminate();
    b.stop();
    network.run(9100);
    expect(lostAdjacencies([a])).toEqual(['a: fell silent']);
  });

  test('on a link that is so stuck that no Echo can be sent', () => {
    const { network, links, a, b } = campus('ab', lan);
    links[0].passes = () => false;
    for (const node of [a, b]) node.echoes.jammed = true;
    network.run(11_000);
    expect(lostAdjacencies([a])).toEqual(['a: failed the BFD test']);
  });
});

describe('all of a large LAN drops', () => {
  test('a member that dies just after the one before it', () => {
    const { network, links, a, f, g, l } = campus('abcdefghijkl', lan);
    f.stop();
    network.run(250);
    g.stop();
    network.run(700);
    for (const node of [a, l]) expect(node.states(links[0])).toHaveLength(9);
  });

  test('a member that dies together with all that test it', () => {
    const { network, nodes, links, a, n } = campus('abcdefghijklmn', lan);
    for (const node of nodes.slice(6, 12)) node.stop();
    network.run(600);
    for (const node of [a, n]) expect(node.states(links[0])).toHaveLength(7);
  });
});

test('a node that was given up carries no transit by its old routes while its new agent catches up', () => {
  const { network, nodes, links, a, b, c } = campus('abcdef', ring);
  for (const link of links) for (const { node } of link.ends) node.setPort(link, { bfd: undefined });
  network.settle();
  b.kill();
  network.run(10_000);
  const late = network.add('g', {}, { labels: [LABEL] });
  network.link([c, late]);
  network.settle();
  b.restart();
  const others = [...nodes.filter((node) => node !== b), late];
  let lossy = 0;
  network.run(600, () => (lossy += losses(others, { floods: false }).length > 0 ? 5 : 0), 5);
  expect(lossy).toBeLessThan(20);
  network.settle();
  expect([a.nextHopsTo(late), losses([...nodes, late])]).toEqual([['b'], []]);
});

describe('a new agent that is starved', () => {
  test('before it has the database changes no route', () => {
    const { network, nodes, links, b } = campus('abcd', ring);
    b.kill();
    for (const link of links) link.passes = (_, to, bytes) => to !== b || bytes.length < 60 || isHello(bytes);
    b.restart();
    network.run(200);
    stall(b, 6000);
    network.run(200);
    for (const link of links) link.passes = () => true;
    network.settle();
    expect(nodes.map(({ rewrites }) => rewrites)).toEqual([0, 0, 0, 0]);
  });

  test("before it has a label's database withdraws no entry", () => {
    const { network, nodes, a, b } = campus('abc', lan);
    const entries = Array.from({ length: 20 }, (_, n) => entry(100 + n, 'a'));
    nodes.forEach((node, at) => join(node, { stations: [station(at + 1)], ...(node === b && { entries }) }));
    network.run(6000);
    network.weather.jitter = 20;
    b.restart();
    while (!b.directory(LABEL)) network.run(0.05);
    stall(b, 3000);
    const states = new Set();
    network.run(3000, () => states.add(`${a.directory(LABEL).complete} ${a.kernel.size}`), 1);
    expect([...states]).toEqual([`true ${a.kernel.size}`]);
  });
});

/** The PDU type of an untagged LAN Hello. */
function isHello(bytes) {
  return bytes.readUInt16BE(12) === 0x22f4 && bytes[18] === 15;
}
