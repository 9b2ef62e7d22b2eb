import { expect, test } from 'vitest';
import { eventually, FAMILIES, nodes } from './api.ts';
import { sh } from './exec.ts';
import { podOn, type RunningPod, startPod } from './pods.ts';
import { Scratch } from './scratch.ts';
import { firstAnswer, saw } from './traffic.ts';

const scratch = new Scratch();
const namespace = await scratch.namespace();
const [limited, peer, unlimited] = await Promise.all([
  startPod(namespace, 'limited', nodes[0], {
    annotations: { 'kubernetes.io/ingress-bandwidth': '10M', 'kubernetes.io/egress-bandwidth': '20M' },
  }),
  podOn(nodes[1]),
  podOn(nodes[0]),
]);

test.each(FAMILIES)('a pod with limits is reached directly and by a Service over IPv%i', async (family) => {
  const service = await scratch.service(limited);
  for (const ip of [limited.ip[family], service.ip[family]])
    expect(await firstAnswer(peer, ip)).toBe(saw(limited, peer.ip[family]));
  expect(await firstAnswer(limited, peer.ip[family])).toBe(saw(peer, limited.ip[family]));
});

async function bitsPerSecond(from: RunningPod, to: RunningPod, ...amount: string[]): Promise<number> {
  await sh(to, 'timeout 120 iperf3 --server --one-off >/dev/null 2>&1 &');
  await eventually(() => sh(to, 'netstat -ltn | grep :5201'));
  const report = await sh(from, 'iperf3 --json --client "$@"', to.ip[4], ...amount);
  return (JSON.parse(report) as { end: { sum_received: { bits_per_second: number } } }).end.sum_received
    .bits_per_second;
}

// Runtimes allow a first burst of up to 512 MiB. A slow machine can only lower the rate that follows it.
test.each([
  { direction: 'ingress', shaped: [peer, limited], control: [peer, unlimited], limit: 10e6 },
  { direction: 'egress', shaped: [limited, peer], control: [unlimited, peer], limit: 20e6 },
] as const)(
  'the $direction limit holds once the burst is spent, and is what slows the pod',
  async ({ shaped, control, limit }) => {
    await eventually(async () => {
      const rate = await bitsPerSecond(shaped[0], shaped[1], '--time', '3');
      expect(rate).toBeGreaterThan(limit / 4);
      expect(rate).toBeLessThan(limit * 1.5);
    });
    await eventually(async () =>
      expect(await bitsPerSecond(control[0], control[1], '--time', '1')).toBeGreaterThan(limit * 2),
    );
  },
);
