import { createInterface } from 'node:readline';
import type { Lab } from '../lab.ts';
import { until } from '../until.ts';

const MOST_REQUESTS = 200_000;
/** Before the fault and after it. */
const STEADY_REPLIES = 100;

export interface Outage {
  /** The longest time between two replies. `ping` slows to 10 ms while one is overdue, which can add as much. */
  readonly milliseconds: number;
  readonly duplicates: number;
  /** Requests that were not answered, though a later one was. */
  readonly lost: number;
}

export interface Path {
  /** A node, pod or host. */
  readonly from: string;
  readonly address: string;
}

/**
 * Pings every millisecond from before a fault until replies flow again. If the old path goes on working for a
 * while, as under a killed agent, `fault` must not return before the traffic has left it.
 */
export async function outageDuring(
  lab: Lab,
  { from, address }: Path,
  signal: AbortSignal,
  fault: () => Promise<void>,
): Promise<Outage> {
  const words = ['ping', '-n', '-D', '-i', '0.001', '-c', `${MOST_REQUESTS}`, address];
  const ping = lab.spawn(from, words, { stdio: ['ignore', 'pipe', 'inherit'] });
  // By ping's own timestamps, in milliseconds since the epoch.
  const replies: number[] = [];
  const answered = new Set<number>();
  let duplicates = 0;
  let highest = 0;
  if (ping.stdout) {
    createInterface(ping.stdout).on('line', (line) => {
      const seconds = /^\[([\d.]+)\] \d+ bytes from/.exec(line)?.[1];
      if (seconds) {
        // Sequence numbers have 16 bits, and come round after a minute.
        const ahead = ((Number(/icmp_seq=(\d+)/.exec(line)?.[1]) - highest) << 16) >> 16;
        answered.add(highest + ahead);
        highest += Math.max(0, ahead);
      }
      if (line.includes('DUP!')) duplicates++;
      else if (seconds) replies.push(Number(seconds) * 1000);
    });
  }
  const steady = (when: string): Promise<number> => {
    const since = Date.now();
    const flowing = (): boolean => (replies.at(-STEADY_REPLIES) ?? 0) > since;
    return until(`replies from ${address} ${when} the fault`, flowing, { signal, pollMs: 20 });
  };
  try {
    await steady('before');
    const first = replies.length - 1;
    const [highestBefore, answeredBefore] = [highest, answered.size];
    await fault();
    await steady('after');
    const times = replies.slice(first);
    const milliseconds = times.reduce((most, time, at) => Math.max(most, time - (times[at - 1] ?? time)), 0);
    return { milliseconds, duplicates, lost: highest - highestBefore - (answered.size - answeredBefore) };
  } finally {
    ping.kill();
  }
}
