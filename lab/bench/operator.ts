import { loadavg } from 'node:os';
import { setTimeout as delay } from 'node:timers/promises';
import { Client } from '../../crds/client/client.ts';
import { ApiServer } from '../../test/cluster/api-server.ts';
import { inRepository } from '../../test/repository.ts';
import { OperatorProcess } from '../operator-process.ts';
import { writesSoFar } from './writes.ts';
import type { Benchmark } from './benchmark.ts';
import { type Author, ENTRIES, LABELS, NODE_COUNT, populate, verify } from './operator-load.ts';

const TRILL = inRepository('dist/cmd/trill.js');
const MOST_SECONDS = 30;
const MOST_MIB = 250;
/** Long enough for every watch to end and be resumed. */
const QUIET_SECONDS = 45;
const GIVE_UP_MS = 600_000;
const CASES: readonly (readonly [Author, string])[] = [
  ['agents', "Pods' claims"],
  ['admin', "An admin's entries"],
];

interface Start {
  /** Until only the `Accepted` of sound entries is left to write. */
  readonly verdictSeconds: number;
  readonly seconds: number;
  readonly cpuSeconds: number;
  readonly serverCpuSeconds: number;
}

interface Sample extends Start {
  readonly peakMiB: number;
  readonly writes: number;
  readonly secondSeconds: number;
  readonly secondCpuSeconds: number;
  readonly secondServerCpuSeconds: number;
  readonly secondWrites: number;
  readonly quietWrites: number;
  readonly load: number;
}

const ROWS: readonly (readonly [keyof Sample, string, number])[] = [
  ['verdictSeconds', 'Cold start, until every verdict is in force, s', 1],
  ['seconds', 'Cold start, until every status is written, s', 1],
  ['cpuSeconds', "Cold start, operator's CPU s", 1],
  ['serverCpuSeconds', "Cold start, server's CPU s", 1],
  ['writes', 'Cold start, writes', 0],
  ['secondSeconds', 'Second start, s', 1],
  ['secondCpuSeconds', "Second start, operator's CPU s", 1],
  ['secondServerCpuSeconds', "Second start, server's CPU s", 1],
  ['secondWrites', 'Second start, writes', 0],
  ['quietWrites', `Quiet ${QUIET_SECONDS} s, writes`, 0],
  ['peakMiB', 'Peak resident MiB', 0],
  ['load', 'Load average', 1],
];

export const operator: Benchmark = {
  title: `The operator with ${ENTRIES.toLocaleString('en')} entries`,
  rounds: 1,
  async run({ rounds, signal }) {
    const samples: Sample[][] = [];
    while (samples.length < rounds) samples.push(await measureCases(signal));
    const columns = CASES.map(([, title], index) => ({
      title,
      worst: (field: keyof Sample) => Math.max(...samples.map((round) => round[index]?.[field] ?? NaN)),
    }));
    return {
      method:
        `${ENTRIES} dual-stack entries in ${LABELS} labels on ${NODE_COUNT} nodes, with a pod for each claim. ` +
        'A start runs from launching the process until it has reconciled every object. ' +
        "Its verdicts are in force once only sound entries' `Accepted` conditions, on which nothing waits, are left to write. " +
        "Writes are the API server's own count, without Leases. It and etcd share the operator's CPUs. " +
        `Each figure is the worst of ${rounds} ${rounds === 1 ? 'round' : 'rounds'}.`,
      tables: [
        [
          ['', ...columns.map(({ title }) => title)],
          ...ROWS.map(([field, text, digits]) => [
            text,
            ...columns.map(({ worst }) => worst(field).toFixed(digits)),
          ]),
        ],
      ],
      targets: columns.flatMap(({ title, worst }) => [
        {
          text: `${title}: every verdict in force within ${MOST_SECONDS} s of a cold start`,
          met: worst('verdictSeconds') <= MOST_SECONDS,
        },
        {
          text: `${title}: every status written within ${MOST_SECONDS} s of a cold start`,
          met: worst('seconds') <= MOST_SECONDS,
        },
        { text: `${title}: within ${MOST_MIB} MiB`, met: worst('peakMiB') <= MOST_MIB },
        {
          text: `${title}: no writes when nothing has changed`,
          met: worst('secondWrites') + worst('quietWrites') === 0,
        },
      ]),
    };
  },
};

/** Each case has its own server, so the next one starts as soon as this one has only its quiet spell left. */
async function measureCases(signal: AbortSignal): Promise<Sample[]> {
  const runs: Promise<Sample>[] = [];
  try {
    for (const [author] of CASES) {
      await new Promise<void>((onQuiet, onFailure) => {
        const run = measure(author, signal, onQuiet);
        run.catch(onFailure);
        runs.push(run);
      });
    }
    return await Promise.all(runs);
  } finally {
    await Promise.allSettled(runs);
  }
}

async function measure(author: Author, signal: AbortSignal, onQuiet: () => void): Promise<Sample> {
  const api = await ApiServer.start();
  let client: Client | undefined;
  let running: OperatorProcess | undefined;
  const start = async (): Promise<[OperatorProcess, Start]> => {
    const [started, serverBefore] = [performance.now(), api.cpuSeconds()];
    running = new OperatorProcess(TRILL, api.kubeconfig, ['--namespace=default']);
    const limit = AbortSignal.any([signal, AbortSignal.timeout(GIVE_UP_MS)]);
    await running.logged('every verdict is in force', limit);
    const verdictSeconds = (performance.now() - started) / 1000;
    await running.logged('reconciled every object', limit);
    return [
      running,
      {
        verdictSeconds,
        seconds: (performance.now() - started) / 1000,
        cpuSeconds: running.cpuSeconds(),
        serverCpuSeconds: api.cpuSeconds() - serverBefore,
      },
    ];
  };
  try {
    console.error(`Writing ${ENTRIES} entries as the ${author} would`);
    client = await Client.connect({ kubeconfig: api.kubeconfig, timeoutMs: 60_000 });
    await populate(client, author, signal);
    const before = await writesSoFar(api);

    const [first, cold] = await start();
    const [firstPeak, load = NaN] = [first.peakMiB(), loadavg()[0]];
    // Stopped first, so that work which it had left undone cannot pass the check.
    await first.stop();
    await verify(client, author);
    console.error(
      `Reconciled in ${cold.seconds.toFixed(1)} s and ${firstPeak.toFixed(0)} MiB. Starting again`,
    );
    const afterFirst = await writesSoFar(api);

    const [second, again] = await start();
    const afterSecond = await writesSoFar(api);
    onQuiet();
    await delay(QUIET_SECONDS * 1000, undefined, { signal });
    return {
      ...cold,
      load,
      secondSeconds: again.seconds,
      secondCpuSeconds: again.cpuSeconds,
      secondServerCpuSeconds: again.serverCpuSeconds,
      peakMiB: Math.max(firstPeak, second.peakMiB()),
      writes: afterFirst - before,
      secondWrites: afterSecond - afterFirst,
      quietWrites: (await writesSoFar(api)) - afterSecond,
    };
  } finally {
    await running?.stop('SIGKILL');
    client?.close();
    await api.close();
  }
}
