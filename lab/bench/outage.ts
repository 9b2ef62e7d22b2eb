import { replaceFile } from '../../dataplane/linux/replace-file.ts';
import { Lab } from '../lab.ts';
import { Layout } from '../layout.ts';
import { planLab } from '../plan.ts';
import { ipBatch } from '../tools.ts';
import { until } from '../until.ts';
import { type Benchmark, within } from './benchmark.ts';
import { type Outage, outageDuring } from './outage-probe.ts';
import { withWorst } from './statistics.ts';

const NODES = ['a', 'b', 'c', 'd', 'e'];
const PATH = { from: 'near', address: '10.10.0.2' };
const LABEL = {
  kind: 'DataLabel',
  metadata: { name: 'bench' },
  spec: { vlan: 10, subnets: ['10.10.0.0/24'] },
};

interface Fault {
  readonly name: string;
  /** Without one, no packet may be lost. */
  readonly limitMs?: number;
  strike(lab: Lab, signal: AbortSignal): Promise<void>;
  mend?(lab: Lab): Promise<void>;
}

const FAULTS: readonly Fault[] = [
  { name: 'a restart of the transit agent, by SIGTERM', strike: (lab) => restart(lab, 'b', 'stopAgent') },
  { name: 'a restart of the transit agent, by kill -9', strike: (lab) => restart(lab, 'b', 'killAgent') },
  { name: 'a restart of the edge agent, by kill -9', strike: (lab) => restart(lab, 'a', 'killAgent') },
  {
    name: 'a drain and its end',
    async strike(lab, signal) {
      for (const overload of [true, false]) {
        replaceFile(
          lab.node('b').resources,
          planLab(lab.name, { nodes: lab.spec.nodes }, resources(overload)).resources,
          { durable: false },
        );
        await routedBy(lab, overload ? 'e' : 'b', signal);
        await lab.converge({ signal });
      }
    },
  },
  {
    name: 'a loss of carrier',
    limitMs: 50,
    strike: (lab) => lab.cut('b', 'c'),
    mend: (lab) => lab.mend('b', 'c'),
  },
  {
    name: 'a silent cut',
    limitMs: 200,
    strike: (lab) => setSwitch(lab, 'down'),
    mend: (lab) => setSwitch(lab, 'up'),
  },
];

export const outage: Benchmark = {
  title: 'Restarts and failures',
  rounds: 5,
  async run({ rounds, signal }) {
    const lab = await Lab.up(plan(), { signal });
    const seen = new Map(FAULTS.map((fault): [Fault, Outage[]] => [fault, []]));
    try {
      for (const [fault, outages] of seen) {
        console.error(`Measuring ${fault.name}…`);
        for (let round = 0; round < rounds; round++) {
          await routedBy(lab, 'b', signal);
          await lab.converge({ signal });
          outages.push(await outageDuring(lab, PATH, signal, () => fault.strike(lab, signal)));
          await fault.mend?.(lab);
        }
      }
    } finally {
      await lab.down();
    }
    const of = (outages: readonly Outage[], part: keyof Outage): number[] =>
      outages.map((each) => each[part]);
    return {
      method:
        `A 1 ms ping crosses one transit node of a ring of five, with default timers. Each figure is the median, ` +
        `quartiles and worst of ${rounds} rounds. \`ping\` slows to 10 ms while a reply is overdue.`,
      tables: [
        [
          ['During', 'Packets lost', 'Worst', 'Longest gap in ms', 'Worst'],
          ...[...seen].map(([{ name }, outages]) => [
            name,
            ...withWorst(of(outages, 'lost'), 0),
            ...withWorst(of(outages, 'milliseconds'), 0),
          ]),
        ],
      ],
      targets: [...seen].map(([{ name, limitMs }, outages]) =>
        limitMs
          ? within(limitMs, `rerouted after ${name}`, of(outages, 'milliseconds'))
          : { text: `no packet lost in ${name}`, met: outages.every(({ lost }) => lost === 0) },
      ),
    };
  },
};

/** The short way from a to c is by b. Between b and c is a switch, which a lab gives only to a link of three. */
function plan(): ReturnType<typeof planLab> {
  const spec = {
    nodes: [...NODES, 'x'],
    links: [
      ['b', 'c', 'x'],
      ['a', 'b'],
      ['c', 'd'],
      ['d', 'e'],
      ['e', 'a'],
    ],
    pods: [
      { name: PATH.from, node: 'a', label: 'bench', ips: ['10.10.0.1/24'] },
      { name: 'far', node: 'c', label: 'bench', ips: [`${PATH.address}/24`] },
    ],
  };
  return planLab(`bench-${process.pid}`, spec, resources(false));
}

/** Damping would only make each round wait for the last to be forgotten. */
function resources(overload: boolean): object[] {
  const uplinks = [{ name: 'up*', flapDamping: false }];
  const rbridges = NODES.map((name) => ({
    kind: 'RBridge',
    metadata: { name },
    spec: { uplinks, overload: overload && name === 'b' },
  }));
  return [LABEL, ...rbridges];
}

async function restart(lab: Lab, node: string, end: 'stopAgent' | 'killAgent'): Promise<void> {
  await lab[end](node);
  await lab.startAgent(node);
}

/** A switch that stops passing frames leaves every port its carrier. */
function setSwitch(lab: Lab, state: 'up' | 'down'): Promise<void> {
  return ipBatch(new Layout(lab.name).lanNamespace, [`link set dev lan0 ${state}`]);
}

async function routedBy(lab: Lab, next: string, signal: AbortSignal): Promise<void> {
  const nextHop = async (): Promise<unknown> =>
    (await lab.show('a', 'routes')).find(({ node }) => node === 'c')?.nextHops[0]?.node;
  await until(`a route by node "${next}"`, async () => (await nextHop()) === next, { signal, pollMs: 50 });
}
