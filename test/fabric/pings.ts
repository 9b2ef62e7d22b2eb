import { expect, onTestFinished } from 'vitest';
import type { Lab } from '../../lab/lab.ts';
import { outcomeOf } from '../../lab/tools.ts';

export function addressesOf(lab: Lab, pod: string): string[] {
  return lab.pod(pod).ips.map((ip) => ip.replace(/\/.*/, ''));
}

/** One echo request, with no second try. */
export async function answers(
  lab: Lab,
  from: string,
  address: string,
  ...options: string[]
): Promise<boolean> {
  return (await lab.exec(from, ['ping', '-n', '-c1', '-W2', ...options, address])).status === 0;
}

/** Pings each address of each pod from every other pod of its label, and lists the failures. */
export async function unreachable(lab: Lab, pods = lab.spec.pods): Promise<string[]> {
  const failures: string[] = [];
  for (const from of pods) {
    const peers = pods.filter((to) => to !== from && to.label === from.label);
    const addresses = peers.flatMap(({ name }) => addressesOf(lab, name));
    const answered = await Promise.all(addresses.map((address) => answers(lab, from.name, address)));
    failures.push(
      ...addresses.filter((_, at) => !answered[at]).map((address) => `${from.name} > ${address}`),
    );
  }
  return failures;
}

/** Pings a hundred times a second from before the work until after it, and lists the requests that were lost. */
export async function pingsLostDuring(
  lab: Lab,
  from: string,
  address: string,
  work: () => Promise<void>,
): Promise<number[]> {
  const ping = lab.spawn(from, ['ping', '-n', '-i0.01', '-c10000', address]);
  onTestFinished(() => void ping.kill());
  const ended = outcomeOf(ping);
  let output = '';
  ping.stdout?.on('data', (text: string) => (output += text));
  const replies = () => [...output.matchAll(/icmp_seq=(\d+) ttl/g)].map(([, number]) => Number(number));
  const moreReplies = () => expect.poll(() => replies().length).toBeGreaterThan(replies().length + 5);

  await moreReplies();
  await work();
  await moreReplies();
  ping.kill();
  await ended;
  const answered = new Set(replies());
  const sent = Array.from({ length: Math.max(...answered) }, (_, index) => index + 1);
  return sent.filter((number) => !answered.has(number));
}
