import { loadavg } from 'node:os';
import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { Client } from '../../crds/client/client.ts';
import { OperatorProcess } from '../operator-process.ts';
import { startApiServer, writesSoFar } from './api-server.ts';
import type { Benchmark } from './benchmark.ts';
import { type Author, ENTRIES, LABELS, NODE_COUNT, populate, verify } from './operator-load.ts';

const TRILL = fileURLToPath(new URL('../../cmd/trill.js', import.meta.url));
const MOST_SECONDS = 30;
const MOST_MIB = 250;
/** Long enough for every watch to end and be resumed. */
const QUIET_SECONDS = 45;
const GIVE_UP_MS = 600_000;
const CASES: readonly (readonly [Author, string])[] = [
  ['agents', "Pods' claims"],
  ['admin', "An admin's entries"],
];

interface Sample {
  readonly seconds: number;
  readonly cpuSeconds: number;
  readonly peakMiB: number;
  readonly writes: number;
  readonly secondSeconds: number;
  readonly secondWrites: number;
  readonly quietWrites: number;
  readonly load: number;
}

const ROWS: readonly (readonly [keyof Sample, string, number])[] = [
  ['seconds', 'Cold start, s', 1],
  ['cpuSeconds', "Cold start, operator's CPU s", 1],
  ['writes', 'Cold start, writes', 0],
  ['secondSeconds', 'Second start, s', 1],
  ['secondWrites', 'Second start, writes', 0],
  ['quietWrites', `Quiet ${QUIET_SECONDS} s, writes`, 0],
  ['peakMiB', 'Peak resident MiB', 0],
  ['load', 'Load average', 1],
];

export const operator: Benchmark = {
  title: `The operator with ${ENTRIES.toLocaleString('en')} entries`,
  rounds: 1,
  async run({ rounds, signal }) {
    const columns: { title: string; worst: (field: keyof Sample) => number }[] = [];
    for (const [author, title] of CASES) {
      const samples: Sample[] = [];
      while (samples.length < rounds) samples.push(await measure(author, signal));
      columns.push({ title, worst: (field) => Math.max(...samples.map((sample) => sample[field])) });
    }
    return {
      method:
        `${ENTRIES} dual-stack entries in ${LABELS} labels on ${NODE_COUNT} nodes, with a pod for each claim. ` +
        'A start runs from launching the process until it has reconciled every object. ' +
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
        { text: `${title}: a cold start within ${MOST_SECONDS} s`, met: worst('seconds') <= MOST_SECONDS },
        { text: `${title}: within ${MOST_MIB} MiB`, met: worst('peakMiB') <= MOST_MIB },
        {
          text: `${title}: no writes when nothing has changed`,
          met: worst('secondWrites') + worst('quietWrites') === 0,
        },
      ]),
    };
  },
};

async function measure(author: Author, signal: AbortSignal): Promise<Sample> {
  const api = await startApiServer();
  let client: Client | undefined;
  let running: OperatorProcess | undefined;
  const start = async (): Promise<[OperatorProcess, number]> => {
    const started = performance.now();
    running = new OperatorProcess(TRILL, api.kubeconfig, ['--namespace=default']);
    await running.logged(
      'reconciled every object',
      AbortSignal.any([signal, AbortSignal.timeout(GIVE_UP_MS)]),
    );
    return [running, (performance.now() - started) / 1000];
  };
  try {
    console.error(`Writing ${ENTRIES} entries as the ${author} would`);
    client = await Client.connect({ kubeconfig: api.kubeconfig, timeoutMs: 60_000 });
    await populate(client, author, signal);
    const before = await writesSoFar(api);

    const [first, seconds] = await start();
    const [firstPeak, cpuSeconds, load = NaN] = [first.peakMiB(), first.cpuSeconds(), loadavg()[0]];
    // Stopped first, so that work which it had left undone cannot pass the check.
    await first.stop();
    await verify(client, author);
    console.error(`Reconciled in ${seconds.toFixed(1)} s and ${firstPeak.toFixed(0)} MiB. Starting again`);
    const afterFirst = await writesSoFar(api);

    const [second, secondSeconds] = await start();
    const afterSecond = await writesSoFar(api);
    await delay(QUIET_SECONDS * 1000, undefined, { signal });
    return {
      seconds,
      cpuSeconds,
      load,
      secondSeconds,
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
