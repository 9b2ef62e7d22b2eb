import { describe, expect, test } from 'vitest';
import { fglLabel, vlanLabel } from '../../dataplane/wire/label.ts';
import { flood, reaches } from './simulation/data-plane.ts';
import { Network } from './simulation/network.ts';
import { oracle } from './simulation/oracle.ts';

const SEEDS = Number(process.env.SIMULATION_SEEDS ?? 40);
const LABELS = [vlanLabel(10), vlanLabel(11), fglLabel(10), fglLabel(70000)];
const KEY = { id: 1, secret: Buffer.alloc(16, 7) };

function randomCampus(seed) {
  const network = new Network(seed);
  const { random } = network;
  const keys = seed % 4 === 0 ? { signing: KEY, accepted: [KEY] } : undefined;
  const numbers = random.sample(
    Array.from({ length: 500 }, (_, index) => index + 1),
    3 + random.below(12),
  );
  const nodes = numbers.map((number) => {
    // Few nicknames for many nodes, configured or remembered, make clashes certain.
    const clashing = () => (random() < 0.4 ? 1 + random.below(3) : undefined);
    const trees = { compute: 1 + random.below(4), use: random.below(3) };
    const config = { keys, trees, nickname: clashing(), treeRootPriority: 0x9000 + random.below(2) };
    return network.add(`n${number}`, config, {
      number,
      nickname: clashing(),
      labels: random.sample(LABELS, random.below(4)),
    });
  });
  const port = (node) => [node, { cost: 10 * (1 + random.below(3)), drbPriority: 63 + random.below(2) }];
  const cable = (ends) => network.link(ends.map(port), { pointToPoint: random() < 0.4 });
  nodes.slice(1).forEach((node, index) => cable([node, nodes[random.below(index + 1)]]));
  for (let extra = random.below(nodes.length); extra > 0; extra--) cable(random.sample(nodes, 2));
  for (let lans = random.below(3); lans > 0; lans--) {
    const members = random.sample(nodes, 3 + random.below(5));
    network.link([...members, ...(random() < 0.3 ? [members[0]] : [])].map(port));
  }
  return network;
}

const FAULTS = [
  function carrier(network, random) {
    const link = random.pick(network.links);
    network.setCarrier(link, !link.ends[0].config.up);
  },
  function partition(network, random) {
    const side = new Set(random.sample(network.nodes, 1 + random.below(network.nodes.length - 1)));
    for (const link of network.links) link.passes = (from, to) => side.has(from) === side.has(to);
  },
  function heal(network) {
    for (const link of network.links) link.passes = () => true;
  },
  function restart(network, random) {
    const node = random.pick(network.nodes);
    node.start(random() < 0.5 ? node.nickname : undefined);
  },
  function crash(network, random) {
    random.pick(network.nodes).stop();
  },
  function relabel(network, random) {
    random.pick(network.nodes).setLabels(random.sample(LABELS, random.below(4)));
  },
  function recost(network, random) {
    const { node, link } = random.pick(random.pick(network.links).ends);
    node.setPort(link, { cost: 10 * (1 + random.below(3)), drbPriority: 63 + random.below(3) });
  },
];

function storm(network) {
  const { random } = network;
  network.weather = { loss: 0.2, jitter: 30 };
  for (let faults = 0; faults < 8; faults++) {
    network.run(random.below(6000));
    random.pick(FAULTS)(network, random);
  }
  network.run(5000);
  network.weather = { loss: 0, jitter: 5 };
  // Long enough for a holding time to run out, an MTU to be tested again, and a CSNP to follow.
  network.run(25_000);
  network.settle();
}

const running = (network) => network.nodes.filter((node) => node.running);

function expectSameDatabases(island) {
  const systems = new Set(island.map(({ system }) => system));
  const [first, ...others] = island.map((node) =>
    node.rbridge.flooding.database
      .sorted()
      .filter(({ id, purged }) => !purged && systems.has(id.slice(0, 14)))
      .map(({ id, sequence, bytes }) => `${id} ${sequence} ${bytes.toString('hex', 12)}`),
  );
  expect(first.length).toBeGreaterThanOrEqual(island.length);
  for (const other of others) expect(other).toEqual(first);
}

function expectOraclePaths(island, truth) {
  for (const from of island) {
    const wanted = island.filter((to) => to !== from && truth.cost(from, to) < Infinity);
    const routes = new Map(wanted.map((to) => [to.nickname, truth.nextHops(from, to)]));
    expect(from.rbridge.forwarding.routes, `routes of ${from.name}`).toEqual(routes);
    for (const to of wanted) expect(reaches(from, to), `${from.name} to ${to.name}`).toBe(true);
  }
}

function expectSameTrees(island) {
  const [first, ...others] = island.map((node) =>
    node.rbridge.topology.trees.map(({ root, shape }) => ({
      root: root.nickname,
      parents: new Map(
        node.rbridge.topology.graph.vertices.map((child) => [child.node.id, shape.parentOf(child)?.node.id]),
      ),
    })),
  );
  expect(first.length).toBeGreaterThan(0);
  for (const other of others) expect(other).toEqual(first);
}

function expectFloodsOnce(island) {
  for (const source of island) {
    const { ingressRoots } = source.rbridge.forwarding;
    expect(ingressRoots.length).toBeGreaterThan(0);
    for (const root of ingressRoots) {
      for (const label of LABELS) {
        const { accepted } = flood(source, label, root);
        const wanting = island.filter((node) => node !== source && node.labels.includes(label));
        expect(accepted).toEqual([...new Set(accepted)].filter((name) => name !== source.name));
        expect(accepted).toEqual(expect.arrayContaining(wanting.map(({ name }) => name)));
      }
    }
  }
}

function expectConverged(network) {
  const truth = oracle(network);
  for (const node of running(network)) {
    const island = truth.island(node);
    if (island[0] !== node) continue;
    expect(new Set(island.map(({ nickname }) => nickname).filter(Boolean)).size).toBe(island.length);
    expectSameDatabases(island);
    expectOraclePaths(island, truth);
    expectSameTrees(island);
    expectFloodsOnce(island);
  }
}

describe('random campuses, through loss, reordering, partitions, restarts and nickname clashes', () => {
  test.each(Array.from({ length: SEEDS }, (_, index) => index + 1))(
    'seed %i ends with equal databases, unique nicknames, least-cost paths and the same loop-free trees',
    (seed) => {
      const network = randomCampus(seed);
      storm(network);
      expectConverged(network);

      for (const link of network.links) link.passes = () => true;
      for (const link of network.links) network.setCarrier(link, true);
      for (const node of network.nodes) if (!node.running) node.start(node.nickname);
      network.run(15_000);
      network.settle();
      expect(oracle(network).island(network.nodes[0])).toHaveLength(network.nodes.length);
      expectConverged(network);

      for (const node of network.random.sample(network.nodes, 2)) node.configure({ overload: true });
      network.settle();
      expectOraclePaths(network.nodes, oracle(network));
    },
  );
});

test('the databases converge while a tenth of all frames go on being lost', () => {
  const network = new Network(7);
  const nodes = network.addAll('abcdefgh');
  network.ring(nodes.slice(0, 5), { holdingTimeSeconds: 30 });
  network.chain(nodes.slice(4, 7), { holdingTimeSeconds: 30, pointToPoint: true });
  network.link([nodes[0], nodes[6], nodes[7]], { holdingTimeSeconds: 30 });
  network.weather = { loss: 0.1, jitter: 3 };
  network.run(60_000);
  expectConverged(network);
});
