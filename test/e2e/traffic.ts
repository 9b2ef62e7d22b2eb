// Test traffic, all of which is sent from pods.
import { randomUUID } from 'node:crypto';
import { isIPv6, SocketAddress } from 'node:net';
import { expect } from 'vitest';
import { eventually } from './api.ts';
import { attempt, type PodName, sh } from './exec.ts';
import { ECHO_PORT, PORT } from './pods.ts';

export const PROTOCOLS = ['tcp', 'udp'] as const;
export type Protocol = (typeof PROTOCOLS)[number];
export const NO_ANSWER = 'no answer';

export const endpoint = (ip: string, port: number): string =>
  isIPv6(ip) ? `[${ip}]:${port}` : `${ip}:${port}`;

const CALLS = {
  tcp: 'socat -T 10 -u "TCP:$1,connect-timeout=4" -',
  udp: `socat -T 4 -t 0.1 "UDP:$1" SYSTEM:'echo; head -n 1 >&2' 2>&1`,
};

/** "NAME saw ADDRESS", from the pod that answered, or NO_ANSWER. */
export async function call(
  from: PodName,
  ip: string,
  protocol: Protocol = 'tcp',
  port = PORT,
): Promise<string> {
  return answerIn((await attempt(from, CALLS[protocol], endpoint(ip, port))).stdout);
}

export function answerIn(output: string): string {
  const [, name, address] = /^(\S+) \[?([\da-f.:]+)\]?$/m.exec(output) ?? [];
  if (!address) return NO_ANSWER;
  return `${name} saw ${new SocketAddress({ address, family: isIPv6(address) ? 'ipv6' : 'ipv4' }).address}`;
}

/** The first answer, for a path that kube-proxy or the directory may still be setting up. */
export function firstAnswer(...words: Parameters<typeof call>): Promise<string> {
  return eventually(async () => {
    const answer = await call(...words);
    expect(answer, `${words[0].name} calling ${words.slice(1).map(String).join(' ')}`).not.toBe(NO_ANSWER);
    return answer;
  }, 60_000);
}

export async function pings(from: PodName, ip: string): Promise<boolean> {
  return (await attempt(from, 'ping -c 1 -W 4 "$1"', ip)).ok;
}

export const saw = (server: PodName, ip: string): string => `${server.name} saw ${ip}`;

/** Numbered messages that a pod goes on sending by itself, so they outlast a stop of the API server. */
async function flow(from: PodName, script: string, target: string, numbered: RegExp): Promise<Flow> {
  const log = `/tmp/${randomUUID()}`;
  // An exec does not end while anything that it started holds its output.
  await sh(from, `exec >"$2" 2>&1; ${script} & echo $! >"$2.pid"`, target, log);
  const answeredBeyond = (count: number): Promise<number[]> =>
    eventually(async () => {
      const text = await sh(from, 'cat "$1"', log);
      const numbers = [...text.matchAll(numbered)].map(([, number]) => Number(number));
      expect(numbers.length, `answers from ${target}: ${text.slice(-200)}`).toBeGreaterThan(count);
      return numbers;
    }, 60_000);
  await answeredBeyond(0);
  return {
    async lost() {
      const answered = new Set(await answeredBeyond((await answeredBeyond(0)).length));
      await sh(from, 'kill "$(cat "$1.pid")"', log);
      return Array.from({ length: Math.max(...answered) }, (_, number) => number).filter(
        (n) => !answered.has(n),
      );
    },
  };
}

export interface Flow {
  /** Ends the flow, once it has shown that it is still answered. Gives the numbers that never were. */
  lost(): Promise<number[]>;
}

export function keepPinging(from: PodName, ip: string): Promise<Flow> {
  return flow(from, 'ping -i 0.1 -c 6000 "$1"', ip, /seq=(\d+)/g);
}

/** One TCP connection, which is not opened again if it breaks. */
export function keepTalking(from: PodName, ip: string): Promise<Flow> {
  const script = 'for n in $(seq 0 1200); do echo "line $n"; sleep 0.5; done | socat - "TCP:$1"';
  return flow(from, script, endpoint(ip, ECHO_PORT), /^line (\d+)$/gm);
}

export async function expectNoLoss(flows: readonly Flow[]): Promise<void> {
  expect(await Promise.all(flows.map((each) => each.lost()))).toEqual(flows.map(() => []));
}
