import { describe, expect, test } from 'vitest';
import { DATA_LABELS, NODES, PODS } from '../../crds/client/kinds.ts';
import { gatewayAddress, gatewayMac } from '../../crds/gateway.ts';
import { addressesIn, byFamily, eventually, FAMILIES, localTest, nodes, read } from './api.ts';
import { sh } from './exec.ts';
import { ECHO_PORT, hostOf, isReady, neighbourOn, podOn, startPod } from './pods.ts';
import { Scratch } from './scratch.ts';
import { call, endpoint, pings, PROTOCOLS, saw } from './traffic.ts';

const scratch = new Scratch();
const [pods, hosts, neighbour] = await Promise.all([
  Promise.all(nodes.map(podOn)),
  Promise.all(nodes.map(hostOf)),
  neighbourOn(nodes[0]),
]);
const [client, far] = await Promise.all([podOn(nodes[0]), podOn(nodes[1])]);

test('every node is Ready', async () => {
  for (const { name } of nodes) expect(isReady(await read(NODES, name)), name).toBe(true);
});

describe.each(FAMILIES)('over IPv%i', (family) => {
  test.each(PROTOCOLS)("a pod on the same node sees the caller's own address, by %s", async (protocol) => {
    expect(await call(client, neighbour.ip[family], protocol)).toBe(saw(neighbour, client.ip[family]));
  });

  test.each(PROTOCOLS)("a pod on any other node sees the caller's own address, by %s", async (protocol) => {
    for (const from of pods)
      for (const to of pods.filter((pod) => pod !== from))
        expect(await call(from, to.ip[family], protocol)).toBe(saw(to, from.ip[family]));
  });

  test('a megabyte crosses the fabric and comes back whole', async () => {
    const script =
      'head -c 1000000 /dev/urandom >/tmp/sent; socat -t 30 - "TCP:$1" </tmp/sent | cmp - /tmp/sent';
    expect(await sh(client, script, endpoint(far.ip[family], ECHO_PORT))).toBe('');
  });

  test("a packet of the pod's whole MTU crosses the fabric", async () => {
    const size = Number(await sh(client, 'cat /sys/class/net/eth0/mtu')) - (family === 4 ? 28 : 48);
    expect(await sh(client, 'ping -c 1 -s "$1" "$2"', `${size}`, far.ip[family])).toContain(
      ' 0% packet loss',
    );
  });

  test("the gateway is each pod's default route, and answers on every node with one MAC", async () => {
    const { spec } = await read(DATA_LABELS, 'default');
    const gateway = byFamily((spec.subnets ?? []).map(gatewayAddress))[family];
    for (const pod of pods) {
      expect(await sh(pod, `ip -${family} route`)).toContain(`default via ${gateway} dev eth0`);
      expect(await pings(pod, gateway)).toBe(true);
      expect(await sh(pod, `ip -${family} neigh`)).toContain(
        `${gateway} dev eth0 lladdr ${gatewayMac('default')}`,
      );
    }
  });

  test('each node reaches the pods of every node, from its own address in their label', async () => {
    for (const node of nodes) {
      const [host, own] = await Promise.all([hostOf(node), addressesIn('default', node)]);
      for (const pod of pods) expect(await call(host, pod.ip[family])).toBe(saw(pod, own[family]));
    }
  });

  test('a pod reaches every node', async () => {
    for (const host of hosts) expect(await pings(client, host.ip[family]), host.node).toBe(true);
  });

  localTest("the outside sees a pod as its node's address", async ({ internet }) => {
    const url = `http://${endpoint(internet[`ipv${family}`], internet.port)}/`;
    for (const node of nodes)
      expect(await sh(await podOn(node), 'timeout 20 wget -qO- "$1"', url)).toBe(node.ip[family]);
  });
});

test("the kubelet's HTTP probes reach a pod, and follow what it answers", async () => {
  const pod = await startPod(await scratch.namespace(), 'probed', nodes[2], {
    container: {
      command: ['sh', '-c', 'touch /tmp/ready; exec httpd -f -p 80 -h /tmp'],
      startupProbe: undefined,
      readinessProbe: { httpGet: { port: 80, path: '/ready' }, periodSeconds: 1, timeoutSeconds: 5 },
    },
  });
  await sh(pod, 'rm /tmp/ready');
  await eventually(async () => expect(isReady(await read(PODS, pod.name, pod.namespace))).toBe(false));
});
