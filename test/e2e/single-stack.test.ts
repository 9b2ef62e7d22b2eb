import { describe, expect, test } from 'vitest';
import { PODS } from '../../crds/client/kinds.ts';
import { ANNOTATIONS } from '../../crds/names.ts';
import { eventually, FAMILIES, type Family, type Host, localTest, nodes, read } from './api.ts';
import { sh } from './exec.ts';
import { createPod, isReady, podOn } from './pods.ts';
import { Scratch } from './scratch.ts';
import { endpoint, firstAnswer, PROTOCOLS, saw } from './traffic.ts';

/** Inside kube-proxy's clusterCIDR, so that a Service keeps the caller's address. */
const SUBNETS = { 4: '10.245.4.0/24', 6: 'fd00:10:244:6::/64' };
const scratch = new Scratch();

/** Ready only once the kubelet's probe has reached it. */
async function start(namespace: string, name: string, node: Host) {
  await createPod(namespace, name, node);
  return eventually(async () => {
    const pod = await read(PODS, name, namespace);
    expect(isReady(pod), `${name} is ready`).toBe(true);
    const ips = pod.status?.podIPs?.map(({ ip }) => ip);
    return { namespace, name, ips, ip: ips?.[0] ?? '' };
  });
}

async function network(family: Family) {
  const label = `e2e-only-ipv${family}`;
  await scratch.label(label, { gateway: true, subnets: [SUBNETS[family]] });
  const namespace = await scratch.namespace({ annotations: { [ANNOTATIONS.label]: label } });
  const [client, server] = await Promise.all([
    start(namespace, 'client', nodes[0]),
    start(namespace, 'server', nodes[1]),
  ]);
  return { family, client, server, service: await scratch.service(server) };
}

const [networks, inDefault] = await Promise.all([Promise.all(FAMILIES.map(network)), podOn(nodes[2])]);

describe.each(networks)('with only IPv$family on eth0', ({ family, client, server, service }) => {
  test('a pod has one address, and no route of the other family', async () => {
    expect(client.ips).toEqual([expect.stringMatching(family === 4 ? /^10\.245\.4\./ : /^fd00:10:244:6:/)]);
    expect(await sh(client, `ip -${family === 4 ? 6 : 4} route`)).not.toContain('default');
  });

  test.each(PROTOCOLS)('a pod reaches its label, a Service and `default`, by %s', async (protocol) => {
    for (const ip of [server.ip, service.ip[family]])
      expect(await firstAnswer(client, ip, protocol)).toBe(saw(server, client.ip));
    expect(await firstAnswer(client, inDefault.ip[family], protocol)).toBe(saw(inDefault, client.ip));
    expect(await firstAnswer(server, service.ip[family], protocol)).toContain('server saw');
    const nodePort = service.nodePort[protocol];
    expect(await firstAnswer(inDefault, nodes[0].ip[family], protocol, nodePort)).toContain('server saw');
  });

  localTest("the outside sees a pod as its node's address", async ({ internet }) => {
    const url = `http://${endpoint(internet[`ipv${family}`], internet.port)}/`;
    expect(await sh(client, 'timeout 20 wget -qO- "$1"', url)).toBe(nodes[0].ip[family]);
  });
});
