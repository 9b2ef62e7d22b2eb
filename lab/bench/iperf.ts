import { z } from 'zod';
import type { Lab } from '../lab.ts';
import { SERVER_IP } from './contenders.ts';
import type { Heat } from './contest.ts';
import { runPair } from './placement.ts';
import { median } from './statistics.ts';

const WARM_UP_BYTES = 128 * 2 ** 20;
/** What iperf3 writes at a time unless it is told otherwise. */
export const USUAL_WRITE_KIB = 128;

const report = z.object({
  end: z.object({ sum_received: z.object({ bits_per_second: z.number().positive() }) }),
});

/** In Gbit/s. Times are equal and not sizes, so that slow start and noise weigh the same on every contender. */
export function tcpHeat(streams: number, seconds: number, writeKib = USUAL_WRITE_KIB): Heat {
  const flags = ['--parallel', String(streams), '--length', `${writeKib}K`];
  return async (lab, signal) => {
    const rates = [await transfer(lab, flags, WARM_UP_BYTES, signal)];
    return async () => {
      const rate = await transfer(lab, flags, (median(rates) / 8) * seconds, signal);
      rates.push(rate);
      return rate / 1e9;
    };
  };
}

/** Returns the bits per second that arrived. It takes a size, because iperf3's shortest time is a second. */
async function transfer(
  lab: Lab,
  flags: readonly string[],
  bytes: number,
  signal: AbortSignal,
): Promise<number> {
  const iperf = ['iperf3', '--interval', '0'];
  const load = [...flags, '--bytes', String(Math.round(bytes))];
  // A server that stays refuses clients for a moment after each test.
  const server = [...iperf, '--server', '--one-off', '--forceflush'];
  const client = [...iperf, '--client', SERVER_IP, '--json', ...load];
  const printed = (await runPair(lab, { client, server }, signal)).client;
  const parsed = report.safeParse(JSON.parse(printed));
  if (!parsed.success) throw new Error(`iperf3 in lab "${lab.name}" gave no rate:\n${printed}`);
  return parsed.data.end.sum_received.bits_per_second;
}
