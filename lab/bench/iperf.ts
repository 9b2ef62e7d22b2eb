import { readFileSync } from 'node:fs';
import { z } from 'zod';
import { startJob } from '../job.ts';
import type { Lab } from '../lab.ts';
import { SERVER_IP } from './contenders.ts';

/** The CPU to which each end is pinned. */
export interface Placement {
  readonly client: number;
  readonly server: number;
}

export interface Transfer {
  readonly streams: number;
  readonly bytes: number;
  readonly placement: Placement;
}

const report = z.object({
  end: z.object({ sum_received: z.object({ bits_per_second: z.number().positive() }) }),
});

/** The first two CPUs that this process may use, or the only one twice. */
export function choosePlacement(): Placement {
  const list = /^Cpus_allowed_list:\s*(\S+)/m.exec(readFileSync('/proc/self/status', 'utf8'))?.[1] ?? '0';
  const [client = 0, server = client] = list.split(',').flatMap((range) => {
    const [first = 0, last = first] = range.split('-').map(Number);
    return last > first ? [first, first + 1] : [first];
  });
  return { client, server };
}

/** Sends from the pod `client` to the pod `server`, and returns the bits per second that arrived. */
export async function transfer(
  lab: Lab,
  { streams, bytes, placement }: Transfer,
  signal: AbortSignal,
): Promise<number> {
  const iperf = (cpu: number): string[] => [
    'taskset',
    '--cpu-list',
    String(cpu),
    'iperf3',
    '--interval',
    '0',
  ];
  // A server that stays refuses clients for a moment after each test.
  const server = startJob(
    lab,
    'server',
    [...iperf(placement.server), '--server', '--one-off', '--forceflush'],
    { signal },
  );
  await server.prints('listening');
  // A size, because iperf3's shortest time is a second.
  const words = [
    '--client',
    SERVER_IP,
    '--json',
    '--parallel',
    String(streams),
    '--bytes',
    String(Math.round(bytes)),
  ];
  const { status, stdout, stderr } = await startJob(lab, 'client', [...iperf(placement.client), ...words], {
    signal,
  }).outcome;
  const parsed = report.safeParse(status === 0 ? JSON.parse(stdout) : undefined);
  if (!parsed.success)
    throw new Error(`iperf3 in lab "${lab.name}" gave no rate (status ${status}):\n${stderr}${stdout}`);
  await server.outcome;
  return parsed.data.end.sum_received.bits_per_second;
}
