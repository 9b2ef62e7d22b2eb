import { createInterface } from 'node:readline';
import type { Lab } from '../lab.ts';
import { type Benchmark, type RunOptions, within } from './benchmark.ts';
import { add, del, inKeyedRing, ipv4Of, labelAt } from './keyed-lab.ts';
import { withWorst } from './statistics.ts';
import { until } from '../until.ts';

const LIMIT_MS = 100;
const WARM_UP_REPLIES = 20;
const LONGEST_PING_SECONDS = 10;

/** The residents keep the label on b and d. Node c has it only while the mover is there. */
const RING = {
  nodes: ['a', 'b', 'c', 'd'],
  pods: { peer: 'a', mover: 'b', 'resident-b': 'b', 'resident-d': 'd' },
};

/** In milliseconds. */
interface Move {
  readonly add: number;
  readonly reachable: number;
}

export const move: Benchmark = {
  title: 'Moving a pod',
  rounds: 21,
  async run(options) {
    console.error('Moving a pod…');
    const { known, fresh } = await inKeyedRing(RING, options.signal, (lab) => measure(lab, options));
    const rows = [
      ['has the label', known],
      ['is new to the label', fresh],
    ] as const;
    const times = (moves: readonly Move[], part: keyof Move): number[] => moves.map((each) => each[part]);
    return {
      method: `Milliseconds, as the median, quartiles and worst of ${known.length} and ${fresh.length} moves.`,
      tables: [
        [
          ['To a node that', 'First reply after ADD returns', 'Worst', 'ADD itself', 'Worst'],
          ...rows.map(([name, moves]) => [
            name,
            ...withWorst(times(moves, 'reachable'), 0),
            ...withWorst(times(moves, 'add'), 0),
          ]),
        ],
      ],
      targets: rows.map(([name, moves]) =>
        within(LIMIT_MS, `reachable on a node that ${name}`, times(moves, 'reachable')),
      ),
    };
  },
};

async function measure(lab: Lab, { rounds, signal }: RunOptions): Promise<Record<'known' | 'fresh', Move[]>> {
  await until('a complete directory', async () => (await labelAt(lab, 'a')).directory === 'complete', {
    signal,
  });
  const known: Move[] = [];
  const fresh: Move[] = [];
  for (let round = 0; round < rounds; round++) {
    await until('node c to leave the label', async () => (await labelAt(lab, 'c')).directory === null, {
      signal,
    });
    fresh.push(await moveUnderPing(lab, 'c', signal));
    known.push(await moveUnderPing(lab, 'd', signal), await moveUnderPing(lab, 'b', signal));
  }
  return { known, fresh };
}

async function moveUnderPing(lab: Lab, node: string, signal: AbortSignal): Promise<Move> {
  await lab.converge({ signal });
  const words = ['ping', '-n', '-D', '-i', '0.001', '-w', `${LONGEST_PING_SECONDS}`, ipv4Of(lab, 'mover')];
  const ping = lab.spawn('peer', words, { stdio: ['ignore', 'pipe', 'inherit'] });
  try {
    // By ping's own timestamps, in milliseconds since the epoch.
    const replies: number[] = [];
    if (ping.stdout) {
      createInterface(ping.stdout).on('line', (line) => {
        const seconds = /^\[([\d.]+)\] \d+ bytes from/.exec(line)?.[1];
        if (seconds) replies.push(Number(seconds) * 1000);
      });
    }
    await until('replies before the move', () => replies.length >= WARM_UP_REPLIES, { signal, pollMs: 10 });
    await del(lab, 'mover');
    const called = Date.now();
    await add(lab, 'mover', node);
    const returned = Date.now();
    const first = (): number | undefined => replies.find((time) => time >= returned);
    await until(`a reply from node "${node}"`, () => first() !== undefined, { signal, pollMs: 10 });
    return { add: returned - called, reachable: (first() ?? Infinity) - returned };
  } finally {
    ping.kill();
  }
}
