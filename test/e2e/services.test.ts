import { beforeAll, describe, expect, test } from 'vitest';
import { addressesIn, eventually, FAMILIES, localTest, nodes } from './api.ts';
import { sh } from './exec.ts';
import { hostOf, neighbourOn, podOn, PORT, type RunningPod, startPod } from './pods.ts';
import { Scratch, type Service } from './scratch.ts';
import { answerIn, endpoint, firstAnswer, PROTOCOLS, saw } from './traffic.ts';

const HOST_PORT = 18_080;
const scratch = new Scratch();
const namespace = await scratch.namespace();

localTest('kube-proxy runs in both of its modes, so the tests below cover both', async () => {
  const modes = process.env.PROXY_MODE?.split(/[, ]+/) ?? ['iptables', 'nftables'];
  expect(new Set(nodes.slice(0, 2).map(({ proxyMode }) => proxyMode))).toEqual(new Set(modes));
});

describe.each([
  { mode: nodes[0].proxyMode, node: nodes[0], other: nodes[1] },
  { mode: nodes[1].proxyMode, node: nodes[1], other: nodes[0] },
])('on $node.name, with kube-proxy in $mode mode', ({ node, other }) => {
  let backend: RunningPod, near: RunningPod, far: RunningPod, host: RunningPod, published: RunningPod;
  let service: Service, localOnly: Service, remote: Service;

  beforeAll(async () => {
    const ports = (['TCP', 'UDP'] as const).map((protocol) => ({
      protocol,
      containerPort: PORT,
      hostPort: HOST_PORT,
    }));
    [backend, near, far, host, published] = await Promise.all([
      podOn(node),
      neighbourOn(node),
      podOn(other),
      hostOf(node),
      startPod(namespace, `published-${nodes.indexOf(node)}`, node, { container: { ports } }),
    ]);
    [service, localOnly, remote] = await Promise.all([
      scratch.service(backend),
      scratch.service(backend, 'Local'),
      scratch.service(far),
    ]);
  });

  test("DNS gives a Service's addresses, and a pod calls it by its short name", async () => {
    await eventually(async () => {
      const answer = await sh(near, 'nslookup "$1"', `${remote.name}.${far.namespace}.svc.cluster.local.`);
      for (const family of FAMILIES) expect(answer).toContain(remote.ip[family]);
    });
    expect(await firstAnswer(near, remote.name)).toContain(`${far.name} saw`);
  });

  describe.each(FAMILIES.flatMap((family) => PROTOCOLS.map((protocol) => ({ family, protocol }))))(
    'by $protocol over IPv$family',
    ({ family, protocol }) => {
      test("a ClusterIP keeps the caller's address, with the backend on this node or another", async () => {
        expect(await firstAnswer(near, service.ip[family], protocol)).toBe(saw(backend, near.ip[family]));
        expect(await firstAnswer(near, remote.ip[family], protocol)).toBe(saw(far, near.ip[family]));
      });

      test('a backend reaches itself through its Service', async () => {
        const own = await addressesIn('default', node);
        expect(await firstAnswer(backend, service.ip[family], protocol)).toBe(saw(backend, own[family]));
      });

      test('the node reaches a ClusterIP', async () => {
        const own = await addressesIn('default', node);
        expect(await firstAnswer(host, service.ip[family], protocol)).toBe(saw(backend, own[family]));
        expect(await firstAnswer(host, remote.ip[family], protocol)).toBe(saw(far, own[family]));
      });

      test('a NodePort leads to a backend on any node, for a host or a pod', async () => {
        const own = await addressesIn('default', node);
        for (const from of [await hostOf(nodes[2]), await podOn(nodes[2]), near]) {
          const ask = (to: Service) => firstAnswer(from, node.ip[family], protocol, to.nodePort[protocol]);
          expect(await ask(service)).toBe(saw(backend, own[family]));
          expect(await ask(remote)).toBe(saw(far, own[family]));
        }
      });

      test("a NodePort with the policy Local keeps the caller's address", async () => {
        const caller = await hostOf(nodes[2]);
        expect(await firstAnswer(caller, node.ip[family], protocol, localOnly.nodePort[protocol])).toBe(
          saw(backend, caller.ip[family]),
        );
      });

      test('a hostPort answers another host, its own node, a pod beside it and its own pod', async () => {
        const caller = await hostOf(nodes[2]);
        const ask = (from: RunningPod) => firstAnswer(from, node.ip[family], protocol, HOST_PORT);
        expect(await ask(caller)).toBe(saw(published, caller.ip[family]));
        for (const from of [host, near, published])
          expect(await ask(from)).toContain(`${published.name} saw`);
      });
    },
  );

  localTest('the outside reaches a NodePort and a hostPort', async ({ exec, internet }) => {
    const own = await addressesIn('default', node);
    for (const family of FAMILIES) {
      const ask = async (port: number): Promise<string> =>
        answerIn(
          await exec(
            'internet',
            'socat',
            '-T10',
            '-u',
            `TCP:${endpoint(node.ip[family], port)},connect-timeout=10`,
            '-',
          ),
        );
      expect(await ask(remote.nodePort.tcp)).toBe(saw(far, own[family]));
      expect(await ask(localOnly.nodePort.tcp)).toBe(saw(backend, internet[`ipv${family}`]));
      expect(await ask(HOST_PORT)).toBe(saw(published, internet[`ipv${family}`]));
    }
  });
});
