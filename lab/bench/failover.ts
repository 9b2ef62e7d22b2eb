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
  /** A port that forwards nothing becomes the DRB. So b stays the DRB only if c has a VLAN too. */
  readonly drb: 'b' | 'c';
  strike(lab: Lab): void | Promise<void>;
}

const FAULTS: readonly Fault[] = [
  { name: 'an edited Appointment', limitMs: PLANNED_MS, drb: 'c', strike: (lab) => configure(lab, 'c', 'c') },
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
    const lab = await Lab.up(plan(`bench-${process.pid}`, 'b', 'c'), { signal: options.signal });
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
  const viewOf = async (node: string): Promise<ServicePortView | undefined> =>
    (await lab.show(node, 'appointments'))[0]?.ports[0];
  const forwards = async (node: string): Promise<boolean> =>
    (await viewOf(node))?.vlans[0]?.role === 'forwarding';
  const elected = async (): Promise<boolean> => (await viewOf('c'))?.drb === fault.drb;
  const outages: Outage[] = [];
  for (let round = 0; round < rounds; round++) {
    await setInterfaces(lab, 'up');
    configure(lab, fault.drb === 'b' ? 'c' : 'b', fault.drb);
    await lab.startAgent('b', { signal });
    await until(`node ${fault.drb} to be the DRB`, elected, { signal });
    configure(lab, 'b', fault.drb);
    await until('node b to forward', async () => (await forwards('b')) && elected(), { signal });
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

function configure(lab: Lab, forwarder: string, drb: string): void {
  const { resources } = plan(lab.name, forwarder, drb);
  for (const node of lab.spec.nodes) replaceFile(lab.node(node).resources, resources, { durable: false });
}

function plan(name: string, forwarder: string, drb: string): LabPlan {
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
  const vlans = [
    { vlan: 10, label: 'bench', untagged: true, forwarders: [forwarder] },
    ...(drb === 'b' ? [{ vlan: 20, label: 'other', forwarders: ['c'] }] : []),
  ];
  return planLab(name, spec, [
    { kind: 'DataLabel', metadata: { name: 'bench' }, spec: { vlan: 10, subnets: ['10.10.0.0/24'] } },
    { kind: 'DataLabel', metadata: { name: 'other' }, spec: { vlan: 20 } },
    {
      kind: 'Appointment',
      metadata: { name: LAN },
      spec: { ports: ['b', 'c'].map((node) => ({ node, interface: LAN })), vlans },
    },
    { apiVersion: 'v1', kind: 'Secret', metadata: { name: 'trill-keys' }, stringData: { 'key-1': KEY } },
  ]);
}
