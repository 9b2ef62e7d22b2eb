import { loadavg } from 'node:os';
import { DATA_LABELS, INTERFACE_ADDRESSES } from '../../crds/client/kinds.ts';
import { DEFAULT_LABEL } from '../../crds/gateway.ts';
import { listRoutes } from '../../dataplane/linux/netlink/routes.ts';
import { RouteSocket } from '../../dataplane/linux/netlink/socket.ts';
import { inNamespace } from '../../dataplane/linux/netns.ts';
import { fglLabel } from '../../dataplane/wire/label.ts';
import type { TestNode } from '../../test/kubernetes/node.ts';
import { until } from '../until.ts';
import { ArpProbe } from './arp-probe.ts';
import { type Benchmark, type Findings, type RunOptions, within } from './benchmark.ts';
import { entry } from './entries.ts';
import { readPinned } from './pinned-maps.ts';
import { inSmallCluster, NODE_NAMES, PREFIX, type SmallCluster } from './small-cluster.ts';
import { withWorst } from './statistics.ts';

const LIMIT_MS = 500;
/** Asking more often would take CPU time from the agents. */
const POLL_MS = 5;
const FIRST_FGL = 1000;
const EDITS = {
  label: "A label's sourceCheck is changed",
  newLabel: 'A routed label is created',
  newEntry: 'An InterfaceAddress is created',
  entry: "An InterfaceAddress's MAC is changed",
};

type Edit = keyof typeof EDITS;

export const edits: Benchmark = {
  title: 'Edits through the API server',
  rounds: 10,
  async run(options) {
    console.error('Starting the API server, the operator and three agents…');
    return inSmallCluster(options.signal, async (cluster) => {
      const probes = new Map<TestNode, ArpProbe>();
      try {
        for (const node of cluster.nodes) {
          const pod = await cluster.schedule(`on-${node.name}`, node, DEFAULT_LABEL);
          probes.set(node, ArpProbe.inSandbox(pod.sandbox, await cluster.attach(pod)));
        }
        return await measure(cluster, probes, options);
      } finally {
        for (const probe of probes.values()) probe.close();
      }
    });
  },
};

async function measure(
  cluster: SmallCluster,
  probes: ReadonlyMap<TestNode, ArpProbe>,
  { rounds, signal }: RunOptions,
): Promise<Findings> {
  const { client, nodes } = cluster;
  const [labels, entries] = [client.of(DATA_LABELS), client.of(INTERFACE_ADDRESSES)];
  const times: Record<Edit, number[]> = { label: [], newLabel: [], newEntry: [], entry: [] };
  const firstPods: number[] = [];
  const time = async (
    edit: Edit,
    send: () => Promise<unknown>,
    shows: (node: TestNode) => boolean,
  ): Promise<void> => {
    if (nodes.some(shows)) throw new Error(`"${EDITS[edit]}" showed before it was sent`);
    const sent = performance.now();
    await send();
    const what = `"${EDITS[edit]}" to show on every node`;
    times[edit].push((await until(what, () => nodes.every(shows), { signal, pollMs: POLL_MS })) - sent);
  };
  const settled = async (): Promise<boolean> =>
    (await Promise.all(nodes.map((node) => node.show('status')))).every((status) => status.settled);

  console.error('Editing…');
  for (let round = 0; round < rounds; round++) {
    await until('the agents to settle', settled, { signal });
    const [name, ip] = [`station-${round}`, `${PREFIX}.${200 + (round >> 8)}.${round & 0xff}`];
    const [first, second] = [entry(round).mac, entry(round, 1).mac];
    const answers = (mac: string) => (node: TestNode) => probes.get(node)?.ask(ip) === mac;
    const spec = { label: DEFAULT_LABEL, mac: first, ips: [ip], node: NODE_NAMES[0] };
    await time('newEntry', () => entries.create({ metadata: { name }, spec }), answers(first));
    await time('entry', () => entries.patch(name, { spec: { mac: second } }), answers(second));

    for (const sourceCheck of [false, true]) {
      const send = (): Promise<unknown> => labels.patch(DEFAULT_LABEL, { spec: { sourceCheck } });
      await time('label', send, (node) => sourceCheckAt(node) === sourceCheck);
    }

    const [label, fgl, host] = [`label-${round}`, FIRST_FGL + round, nodes[round % nodes.length]];
    if (!host) throw new Error('the cluster has no nodes');
    const pod = await cluster.schedule(`first-${round}`, host, label);
    const subnet = `10.${100 + (round >> 8)}.${round & 0xff}.0/24`;
    const routed = { fgl, gateway: true, subnets: [subnet] };
    const sent = performance.now();
    await time(
      'newLabel',
      () => labels.create({ metadata: { name: label }, spec: routed }),
      (node) =>
        readPinned(node.path('state'), 'gateways').some(([id]) => id === fglLabel(fgl)) &&
        hasRoute(node, subnet),
    );
    await cluster.attach(pod);
    firstPods.push(performance.now() - sent);
    // So that each round starts from the same pods and labels.
    await host.cni('DEL', pod.name, pod.sandbox);
    await labels.delete(label);
    const gone = (node: TestNode): boolean => readPinned(node.path('state'), 'gateways').length === 1;
    await until(`label "${label}" to go`, () => nodes.every(gone), { signal });
  }

  const rows = (Object.keys(EDITS) as Edit[]).map((edit) => [EDITS[edit], times[edit]] as const);
  return {
    method:
      "Milliseconds from sending an edit until it is in force in all three nodes' kernels, as the median, " +
      `quartiles and worst of ${rounds} rounds. The load average was ${loadavg()[0]?.toFixed(1)}.`,
    tables: [
      [
        ['Edit', 'Time', 'Worst'],
        ...rows.map(([text, samples]) => [text, ...withWorst(samples, 0)]),
        ["A routed label is created, until its first pod's ADD returns", ...withWorst(firstPods, 0)],
      ],
    ],
    targets: rows.map(([text, samples]) => within(LIMIT_MS, `a${text.slice(1)}, and in force`, samples)),
  };
}

/** Of the node's only pod. */
function sourceCheckAt(node: TestNode): boolean | undefined {
  return readPinned(node.path('state'), 'endpoints').find(([, { host }]) => !host)?.[1].sourceCheck;
}

/** The route comes last, after the node's address, its device and its nftables rules. */
function hasRoute({ namespace }: TestNode, subnet: string): boolean {
  const netlink = inNamespace(namespace.path, () => new RouteSocket());
  try {
    return listRoutes(netlink).some(({ destination }) => destination === subnet);
  } finally {
    netlink.close();
  }
}
