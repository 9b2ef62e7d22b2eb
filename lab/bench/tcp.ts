import { startJob } from '../job.ts';
import { Lab } from '../lab.ts';
import type { Benchmark, Findings, RunOptions } from './benchmark.ts';
import { type Contender, routed, SERVER_IP, trill, vxlan } from './contenders.ts';
import { choosePlacement, type Placement, transfer } from './iperf.ts';
import { LINK_PROFILES, type LinkProfile, VETH } from './links.ts';
import { median, ratios, withSpread } from './statistics.ts';

const STREAMS = [1, 8];
const TRANSFER_SECONDS = 0.3;
const WARM_UP_BYTES = 128 * 2 ** 20;
const LEAST_SHARE_OF_VXLAN = 0.9;

/** The samples are in Gbit/s, one for each round. */
interface Row {
  readonly link: LinkProfile;
  readonly streams: number;
  readonly trill: number[];
  readonly vxlan: number[];
  readonly routed: number[];
}

const CONTENDERS = [
  ['trill', trill],
  ['vxlan', vxlan],
  ['routed', routed],
] as const satisfies [string, Contender][];

export const tcp: Benchmark = {
  title: 'Pod-to-pod TCP',
  rounds: 21,
  async run(options) {
    const placement = choosePlacement();
    const rows: Row[] = [];
    for (const link of LINK_PROFILES) rows.push(...(await measureLink(link, placement, options)));
    return findings(rows, placement, options.rounds);
  },
};

async function measureLink(
  link: LinkProfile,
  placement: Placement,
  { rounds, signal }: RunOptions,
): Promise<Row[]> {
  const labName = (contender: string): string => `bench-${process.pid}-${contender}`;
  console.error(`Measuring on ${link.name} links…`);
  try {
    const rows = STREAMS.map((streams): Row => ({ link, streams, trill: [], vxlan: [], routed: [] }));
    const heats = rows.map((row) => ({ row, entrants: [] as (() => Promise<void>)[] }));
    for (const [name, build] of CONTENDERS) {
      const lab = await build(labName(name), link, signal);
      await untilReachable(lab, signal);
      for (const { row, entrants } of heats) {
        const send = (bytes: number): Promise<number> =>
          transfer(lab, { streams: row.streams, bytes, placement }, signal);
        // Equal times and not equal sizes, so that slow start and noise weigh the same on every contender.
        const bytesAt = (bitsPerSecond: number): number => (bitsPerSecond / 8) * TRANSFER_SECONDS;
        let rate = await send(WARM_UP_BYTES);
        entrants.push(async () => {
          row[name].push((await send(bytesAt(rate))) / 1e9);
          rate = median(row[name]) * 1e9;
        });
      }
    }
    for (let round = 0; round < rounds; round++) {
      for (const { entrants } of heats) {
        const first = round % entrants.length;
        for (const measure of [...entrants.slice(first), ...entrants.slice(0, first)]) await measure();
      }
    }
    return rows;
  } finally {
    await Promise.all(CONTENDERS.map(([name]) => Lab.down(labName(name))));
  }
}

async function untilReachable(lab: Lab, signal: AbortSignal): Promise<void> {
  const command = ['ping', '-q', '-c', '1', '-i', '0.1', '-w', '10', SERVER_IP];
  const { status, stdout, stderr } = await startJob(lab, 'client', command, { signal }).outcome;
  if (status !== 0)
    throw new Error(`the pods of lab "${lab.name}" cannot reach each other:\n${stderr}${stdout}`);
}

function findings(rows: readonly Row[], { client, server }: Placement, rounds: number): Findings {
  return {
    method:
      `Gbit/s, as the median and quartiles of ${rounds} interleaved rounds of about ${TRANSFER_SECONDS} s. ` +
      `Ratios are taken within each round.\niperf3's sender is pinned to CPU ${client} and its receiver to CPU ${server}.`,
    tables: [
      [
        ['Link', 'Streams', 'TRILL', 'VXLAN', 'Routed', 'TRILL / VXLAN', 'TRILL / routed'],
        ...rows.map((row) => [
          row.link.name,
          String(row.streams),
          ...[row.trill, row.vxlan, row.routed].map((samples) => withSpread(samples, 1)),
          ...[row.vxlan, row.routed].map((samples) => withSpread(ratios(row.trill, samples), 2)),
        ]),
      ],
    ],
    targets: rows
      .filter(({ link }) => link === VETH)
      .map((row) => {
        const share = median(ratios(row.trill, row.vxlan));
        const where = `on veth with ${row.streams} ${row.streams === 1 ? 'stream' : 'streams'}`;
        return {
          text: `at least ${LEAST_SHARE_OF_VXLAN} of VXLAN ${where} (${share.toFixed(3)})`,
          met: share >= LEAST_SHARE_OF_VXLAN,
        };
      }),
  };
}
