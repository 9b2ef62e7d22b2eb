import { expect, onTestFinished } from 'vitest';
import { eventually, FAMILIES, localTest, nodes } from './api.ts';
import { sh } from './exec.ts';
import { podOn, PORT, type RunningPod } from './pods.ts';
import { Scratch } from './scratch.ts';
import { firstAnswer, PROTOCOLS, saw } from './traffic.ts';

const scratch = new Scratch();

/** What arrives at the pod from now on, in tcpdump's words. */
async function capture(pod: RunningPod): Promise<() => Promise<string>> {
  const script = `timeout 120 tcpdump -i eth0 -Q in -nvvl --immediate-mode port ${PORT} >/tmp/capture 2>&1 & echo $!`;
  const pid = await sh(pod, script);
  onTestFinished(async () => {
    await sh(pod, 'kill "$1"; rm /tmp/capture', pid);
  });
  await eventually(() => sh(pod, 'grep listening /tmp/capture'));
  return () => sh(pod, 'cat /tmp/capture');
}

// With offloads on, a veth never fills a checksum in, and nothing checks it.
localTest(
  'with link offloads off, TCP and UDP arrive with good checksums, directly and by a Service',
  async ({ exec }) => {
    const [client, server] = await Promise.all([podOn(nodes[0]), podOn(nodes[1])]);
    const service = await scratch.service(server);
    for (const { node } of [client, server]) {
      await exec(node, 'ethtool', '-K', 'eth0', 'tx', 'off', 'rx', 'off');
      onTestFinished(async () => {
        await exec(node, 'ethtool', '-K', 'eth0', 'tx', 'on', 'rx', 'on');
      });
    }
    const captures = await Promise.all([capture(client), capture(server)]);
    for (const family of FAMILIES)
      for (const protocol of PROTOCOLS)
        for (const ip of [server.ip[family], service.ip[family]])
          expect(await firstAnswer(client, ip, protocol)).toBe(saw(server, client.ip[family]));

    for (const captured of captures) {
      const text = await eventually(async () => {
        const sofar = await captured();
        expect(sofar.match(/udp sum ok|bad udp cksum/g)?.length, sofar).toBeGreaterThanOrEqual(4);
        return sofar;
      }, 30_000);
      expect(text).not.toMatch(/incorrect|bad (udp )?cksum/);
      expect(text.match(/Flags \[S\.?\], cksum \w+ \(correct\)/g)?.length).toBeGreaterThanOrEqual(4);
    }
  },
);
