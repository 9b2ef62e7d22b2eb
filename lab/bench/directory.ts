import { type Benchmark, type Findings, type RunOptions, within } from './benchmark.ts';
import type { Lab } from '../lab.ts';
import { inKeyedRing } from './keyed-lab.ts';
import { ENTRIES, type Join, LargeLabel, RING, SAMPLED } from './large-label.ts';
import { withWorst } from './statistics.ts';
import { STALL_PROBE_MS } from './vitals.ts';

const SYNC_LIMIT_MS = 5000;
const CHANGE_LIMIT_MS = 50;
const CHANGES_PER_ROUND = 5;

export const directory: Benchmark = {
  title: `A directory of ${ENTRIES.toLocaleString('en')} entries`,
  rounds: 5,
  run: (options) => inKeyedRing(RING, options.signal, (lab) => measure(lab, options)),
};

async function measure(lab: Lab, { rounds, signal }: RunOptions): Promise<Findings> {
  const label = new LargeLabel(lab, signal);
  const { vitals } = label;
  const idle = new Map(RING.nodes.map((node) => [node, vitals.memory(node).residentMiB]));
  console.error('Loading the servers…');
  await label.load();
  await label.restartServer();
  console.error('Joining the label…');
  const joins: Join[] = [];
  for (let round = 0; round < rounds; round++) joins.push(await label.join());
  console.error('Making single changes…');
  const { adds, edits } = await label.change(rounds * CHANGES_PER_ROUND);

  const syncs = joins.map(({ seen }) => seen);
  const afterAdd = adds.map(({ seen, add }) => Math.max(0, seen - add));
  const times: [string, number[]][] = [
    ['A new node has every entry, from the call of its first ADD', syncs],
    ['That ADD itself', joins.map(({ add }) => add)],
    ["The new node's CPU time meanwhile", joins.map(({ cpu }) => cpu)],
    ['A pod shows on another node, from the return of its ADD', afterAdd],
    ['The same, from the call of its ADD', adds.map(({ seen }) => seen)],
    ['An edited entry shows on another node, from the writing of its file', edits],
  ];
  const { drops } = vitals;
  return {
    method:
      `Milliseconds, as the median, quartiles and worst of ${rounds} joins and of ${edits.length} changes of each kind. ` +
      `ARP checked ${SAMPLED} entries after each join.\n` +
      `A stall is the longest that any agent took to answer on its socket, asked every ${STALL_PROBE_MS} ms.`,
    tables: [
      [['What', 'Time', 'Worst'], ...times.map(([name, samples]) => [name, ...withWorst(samples, 0)])],
      [['While', 'Longest stall'], ...[...vitals.stalls].map(([phase, stall]) => [phase, stall.toFixed(0)])],
      [
        ['Agent', 'Resident MiB, before', 'At the end', 'Peak'],
        ...[...idle].map(([node, before]) => {
          const { residentMiB, peakMiB } = vitals.memory(node);
          return [node, ...[before, residentMiB, peakMiB].map((mib) => mib.toFixed(0))];
        }),
      ],
    ],
    targets: [
      within(SYNC_LIMIT_MS, 'a new node has every entry', syncs),
      within(CHANGE_LIMIT_MS, "a pod's ADD shows", afterAdd),
      within(CHANGE_LIMIT_MS, 'an edited entry shows', edits),
      { text: `no adjacency drops (${drops} did)`, met: drops === 0 },
    ],
  };
}
