import { randomBytes } from 'node:crypto';
import type { ServicePortView } from '../../dataplane/agent/views.ts';
import { replaceFile } from '../../dataplane/linux/replace-file.ts';
import { Lab } from '../lab.ts';
import { type LabPlan, planLab } from '../plan.ts';
import { ipBatch } from '../tools.ts';
import { until } from '../until.ts';
import { type Benchmark, type RunOptions, within } from './benchmark.ts';
import { type Outage, outageDuring } from './outage-probe.ts';
import { withWorst } from './statistics.ts';

const [PLANNED_MS, UNPLANNED_MS] = [100, 1000];
const LAN = 'office';
const KEY = randomBytes(32).toString('hex');
const PATH = { from: 'pod', address: '10.10.0.200' };
/** Of node b, which is the forwarder before each fault. */
const INTERFACES = [LAN, 'up0', 'up1'];

interface Fault {
  readonly name: string;
  readonly limitMs: number;
  readonly drb: 'b' | 'c';
  strike(lab: Lab): void | Promise<void>;
}

const FAULTS: readonly Fault[] = [
  { name: 'an edited Appointment', limitMs: PLANNED_MS, drb: 'c', strike: (lab) => prefer(lab, 'c') },
  { name: 'a stopped agent', limitMs: PLANNED_MS, drb: 'c', strike: (lab) => lab.stopAgent('b') },
  { name: 'a lost link', limitMs: UNPLANNED_MS, drb: 'c', strike: (lab) => lab.setLanPort(LAN, 'b', 'down') },
  { name: 'a killed agent', limitMs: UNPLANNED_MS, drb: 'c', strike: (lab) => lab.killAgent('b') },
  { name: 'a dead node', limitMs: UNPLANNED_MS, drb: 'c', strike: cutPower },
  { name: 'a dead node that was the DRB', limitMs: UNPLANNED_MS, drb: 'b', strike: cutPower },
];

export const failover: Benchmark = {
  title: 'Failover of a bridged LAN',
  rounds: 7,
  async run(options) {
    const lab = await Lab.up(plan(`bench-${process.pid}`, 'b'), { signal: options.signal });
    const rows: (Fault & { readonly outages: readonly Outage[] })[] = [];
    try {
      for (const fault of FAULTS) rows.push({ ...fault, outages: await measure(lab, fault, options) });
    } finally {
      await lab.down();
    }
    const times = (outages: readonly Outage[]): number[] => outages.map(({ milliseconds }) => milliseconds);
    const duplicates = rows.flatMap(({ outages }) => outages).reduce((sum, each) => sum + each.duplicates, 0);
    return {
      method: `The longest wait between replies to a pod that pings a LAN's host every millisecond, with default timers. Milliseconds, as the median, quartiles and worst of ${options.rounds} rounds.`,
      tables: [
        [
          ['The forwarder changes after', 'Outage', 'Worst'],
          ...rows.map(({ name, outages }) => [name, ...withWorst(times(outages), 0)]),
        ],
      ],
      targets: [
        ...rows.map(({ name, limitMs, outages }) =>
          within(limitMs, `after ${name}, replies`, times(outages)),
        ),
        { text: `no duplicate reply (${duplicates} seen)`, met: duplicates === 0 },
      ],
    };
  },
};

async function measure(lab: Lab, fault: Fault, { rounds, signal }: RunOptions): Promise<Outage[]> {
  console.error(`Failover after ${fault.name}…`);
  const forwards = async (node: string): Promise<boolean> =>
    (await portOf(lab, node))?.vlans[0]?.role === 'forwarding';
  const outages: Outage[] = [];
  for (let round = 0; round < rounds; round++) {
    await setInterfaces(lab, 'up');
    prefer(lab, 'b');
    await lab.startAgent('b', { signal });
    await elect(lab, fault.drb, signal);
    await until('node b to forward', () => forwards('b'), { signal });
    await lab.converge({ signal });
    outages.push(
      await outageDuring(lab, PATH, signal, async () => {
        await fault.strike(lab);
        await until('node c to forward', () => forwards('c'), { signal });
      }),
    );
  }
  return outages;
}

async function portOf(lab: Lab, node: string): Promise<ServicePortView | undefined> {
  return (await lab.show(node, 'appointments'))[0]?.ports[0];
}

/** A DRB keeps its place until it leaves the LAN. */
async function elect(lab: Lab, node: 'b' | 'c', signal: AbortSignal): Promise<void> {
  const elected = async (): Promise<boolean> => (await portOf(lab, node))?.drb === node;
  const rival = node === 'b' ? 'c' : 'b';
  if (await elected()) return;
  await lab.setLanPort(LAN, rival, 'down');
  await until(`node ${node} to be the DRB`, elected, { signal });
  await lab.setLanPort(LAN, rival, 'up');
  await lab.converge({ signal });
  if (!(await elected())) throw new Error(`node ${node} did not stay the DRB`);
}

/** The agent is the first to go, so that it can warn nobody. */
async function cutPower(lab: Lab): Promise<void> {
  await Promise.all([lab.killAgent('b'), setInterfaces(lab, 'down')]);
}

function setInterfaces(lab: Lab, state: 'up' | 'down'): Promise<unknown> {
  return ipBatch(
    lab.node('b').namespace,
    INTERFACES.map((name) => `link set dev ${name} ${state}`),
  );
}

function prefer(lab: Lab, forwarder: string): void {
  const { resources } = plan(lab.name, forwarder);
  for (const node of lab.spec.nodes) replaceFile(lab.node(node).resources, resources, { durable: false });
}

function plan(name: string, forwarder: string): LabPlan {
  const spec = {
    nodes: ['a', 'b', 'c'],
    links: [
      ['a', 'b'],
      ['b', 'c'],
      ['c', 'a'],
    ],
    pods: [{ name: PATH.from, node: 'a', label: 'bench', ips: ['10.10.0.1/24'] }],
    lans: [{ name: LAN, nodes: ['b', 'c'], hosts: [{ name: 'host', ips: [`${PATH.address}/24`] }] }],
  };
  const vlans = [{ vlan: 10, label: 'bench', untagged: true, forwarders: [forwarder] }];
  return planLab(name, spec, [
    { kind: 'DataLabel', metadata: { name: 'bench' }, spec: { vlan: 10, subnets: ['10.10.0.0/24'] } },
    {
      kind: 'Appointment',
      metadata: { name: LAN },
      spec: { ports: ['b', 'c'].map((node) => ({ node, interface: LAN })), vlans },
    },
    { apiVersion: 'v1', kind: 'Secret', metadata: { name: 'trill-keys' }, stringData: { 'key-1': KEY } },
  ]);
}
