import { expect, test } from 'vitest';
import { gatewayMac } from '../../crds/gateway.ts';
import { LABELS, TestNode, withIps } from './node.ts';

const routedNode = (): Promise<TestNode> =>
  TestNode.create(() => ({
    labels: { default: { ...LABELS.default, gateway: true, nodeIps: ['10.1.0.250'] } },
  }));

test("a routed label's gateways are in the result, and are the default routes of eth0 alone", async () => {
  const node = await routedNode();
  const pod = node.pod();
  const further = await node.add(pod, withIps('10.1.0.6'), { CNI_IFNAME: 'net1' });
  expect(further.result).toMatchObject({ ips: [{ gateway: '10.1.0.1' }], routes: [] });
  const { result } = await node.add(pod, withIps('10.1.0.5', 'fd01::5'));
  expect(result.routes).toEqual([
    { dst: '0.0.0.0/0', gw: '10.1.0.1' },
    { dst: '::/0', gw: 'fd01::1' },
  ]);
  expect(pod.ip('route show default')).toContain('via 10.1.0.1 dev eth0');
  expect(pod.ip('-6 route show default')).toContain('via fd01::1 dev eth0');
});

test("an IPAM plugin's default route is not doubled", async () => {
  const node = await routedNode();
  const { result } = await node.add(
    node.pod(),
    node.hostLocal(undefined, { routes: [{ dst: '0.0.0.0/0' }] }),
  );
  expect(result.routes).toEqual([{ dst: '0.0.0.0/0', gw: '10.1.0.1' }]);
});

test("no pod gets the gateway's addresses or the node's", async () => {
  const node = await routedNode();
  const wishes = [
    { ips: ['10.1.0.1'] },
    { ips: ['fd01::1'] },
    { ips: ['10.1.0.250'] },
    { ips: ['10.1.0.5'], mac: gatewayMac('default') },
  ];
  for (const runtimeConfig of wishes) {
    const answer = await node.cni('ADD', node.pod(), { runtimeConfig });
    expect(answer).toMatchObject({
      code: 7,
      msg: expect.stringMatching(/is (the gateway's|this node's) address/),
    });
  }
  await node.expectNothingLeft();
});
