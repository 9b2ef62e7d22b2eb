import { expect, onTestFinished, test } from 'vitest';
import { API_VERSION } from '../../../crds/api.ts';
import { Client } from '../../../crds/client/client.ts';
import { gatewayMac } from '../../../crds/gateway.ts';
import { claimNodeAddresses } from '../../../dataplane/cni/kubernetes/node-addresses.ts';
import { macForAddress } from '../../../dataplane/cni/naming.ts';
import type { TestNode } from '../node.ts';
import { LABELS, TestCluster, type TestPod } from './cluster.ts';

const cluster = new TestCluster({ confined: true });
const twoNodes = () => Promise.all([cluster.node(), cluster.node()]);

test("a pod cannot ask for the MAC of another node's pod, of a node or of the gateway", async () => {
  const [a, b] = await twoNodes();
  const [ofPod = ''] = await (await cluster.pod(a)).add();
  const client = await Client.connect({ kubeconfig: cluster.api.kubeconfig });
  onTestFinished(() => client.close());
  const [ofNode = ''] = await claimNodeAddresses(client, 'far', { name: 'default', ...LABELS.default });
  const before = await cluster.claims();
  for (const [mac, reason] of [
    [macForAddress('default', ofPod), 'in use by pod'],
    [macForAddress('default', ofNode), 'in use by node far'],
    [gatewayMac('default'), "the gateway's address"],
  ] as const) {
    const pod = await cluster.pod(b, { annotations: { mac } });
    expect((await pod.cni('ADD')).msg).toContain(`${mac} is ${reason}`);
  }
  expect(await cluster.claims()).toEqual(before);
});

test('an address whose MAC a pod on another node has fixed is not given out', async () => {
  const [a, b] = await twoNodes();
  const mac = macForAddress('blue', '10.0.0.1');
  const [blue, net1] = [{ label: 'blue' }, { CNI_IFNAME: 'net1' }];
  await (await cluster.pod(a)).add({ ...blue, runtimeConfig: { mac, ips: ['10.0.0.2'] } }, net1);
  const pod = await cluster.pod(b);
  const asked = await pod.cni('ADD', { ...blue, runtimeConfig: { ips: ['10.0.0.1'] } }, net1);
  expect(asked.msg).toContain(`${mac} is in use by pod`);
  expect((await pod.cni('ADD', blue, net1)).msg).toContain('is full');
  expect(await cluster.claimed()).toEqual(['10.0.0.2']);
});

/** An agent sweeps when it starts. */
async function sweep(node: TestNode) {
  await node.kill();
  await node.start();
  return node.reconcile();
}

const deleteClaims = () => cluster.api.request('DELETE', `/apis/${API_VERSION}/interfaceaddresses`);

test('a deleted claim is made again, unless its pod has been replaced', async () => {
  const node = await cluster.node();
  await (await cluster.pod(node)).add();
  const specs = (await cluster.claims()).map(({ spec }) => spec);
  await (await cluster.pod(node, { name: 'forced' })).add();
  await cluster.pod(node, { name: 'forced' });
  await node.kill();
  await deleteClaims();
  expect((await sweep(node)).ports).toHaveLength(2);
  expect((await cluster.claims()).map(({ spec }) => spec)).toEqual(specs);
});

test("a live pod's claim is made again as soon as it is deleted or parked, and a finished pod's is not", async () => {
  const node = await cluster.node();
  const [finished, live] = [await cluster.pod(node), await cluster.pod(node)];
  await finished.add();
  const ips = await live.add();
  // After this sweep, the next is five minutes away.
  await node.reconcile();
  const path = `/api/v1/namespaces/apps/pods/${finished.name}/status`;
  await cluster.api.request('PATCH', path, { status: { phase: 'Succeeded' } });
  const entries = `/apis/${API_VERSION}/interfaceaddresses`;
  const claimOf = async ({ uid }: TestPod) =>
    (await cluster.claims()).find(({ spec: { owner } }) => owner?.kind === 'Pod' && owner.uid === uid);
  for (const pod of [finished, live]) {
    const { status } = await cluster.api.request(
      'DELETE',
      `${entries}/${(await claimOf(pod))?.metadata.name}`,
    );
    expect(status).toBe(200);
  }
  await expect.poll(() => claimOf(live)).toBeDefined();

  const parking = { spec: { parked: true } };
  const parked = await cluster.api.request(
    'PATCH',
    `${entries}/${(await claimOf(live))?.metadata.name}`,
    parking,
  );
  expect(parked.body).toMatchObject(parking);
  await expect.poll(async () => (await claimOf(live))?.spec.parked).toBeFalsy();
  expect(await cluster.claimed()).toEqual(ips.toSorted());
});

test('a port is cut off and reported for as long as another pod has its address', async () => {
  const [a, b] = await twoNodes();
  const options = { annotations: { ips: '10.1.0.9' } };
  const [loser, winner] = [await cluster.pod(a, options), await cluster.pod(b, options)];
  await loser.add();
  await a.kill();
  await deleteClaims();
  await winner.add();
  const cutOff = {
    ports: [],
    displaced: [expect.stringContaining(`10.1.0.9 is in use by pod apps/${winner.name}`)],
  };
  expect(await sweep(a)).toMatchObject(cutOff);
  expect(await a.reconcile()).toMatchObject(cutOff);
  expect((await sweep(b)).ports).toHaveLength(1);
  await winner.del();
  expect(await sweep(a)).toMatchObject({ ports: [{}], displaced: [] });
  expect(await cluster.claims()).toMatchObject([{ spec: { owner: { uid: loser.uid } } }]);
});

test('a StatefulSet pod that returns on another node in another label leaves no claim behind', async () => {
  const [a, b] = await twoNodes();
  const set = { name: 'web-0', statefulSet: 'web' };
  const first = await cluster.pod(a, set);
  await first.add();
  await first.del();
  const ips = await (await cluster.pod(b, { ...set, annotations: { label: 'red' } })).add();
  expect(await cluster.claimed()).toEqual(ips);
});

test('a StatefulSet pod keeps its MAC in a label with no subnets', async () => {
  const macs: (string | undefined)[] = [];
  for (const node of await twoNodes()) {
    const annotations = { 'extra-labels': 'plain' };
    const pod = await cluster.pod(node, { name: 'db-0', statefulSet: 'db', annotations });
    macs.push((await pod.cni('ADD')).interfaces.find(({ name }) => name === 'net1')?.mac);
    await pod.del();
  }
  expect(macs).toEqual([expect.any(String), macs[0]]);
});

test('a label whose deletion the node has not heard of takes no pod', async () => {
  const node = await cluster.node();
  await node.state({ labels: { held: LABELS.red, gone: LABELS.small } });
  await cluster.dataLabel('held', { finalizers: ['fabric.trill.dev/in-use'] });
  await cluster.api.request('DELETE', `/apis/${API_VERSION}/datalabels/held`);
  for (const [label, state] of Object.entries({ held: 'is being deleted', gone: 'has been deleted' })) {
    const pod = await cluster.pod(node, { annotations: { label } });
    expect(await pod.cni('ADD')).toMatchObject({ code: 7, msg: expect.stringContaining(state) });
  }
  expect(await cluster.claims()).toEqual([]);
  await node.expectNothingLeft();
});

test('a port neither joins nor claims in a new label of the same name', async () => {
  const node = await cluster.node();
  const made = async () => ({ labels: { again: { ...LABELS.red, uid: await cluster.dataLabel('again') } } });
  const options = { annotations: { label: 'again' } };
  await node.state(await made());
  await (await cluster.pod(node, options)).add();
  expect((await node.reconcile()).ports).toHaveLength(1);
  await cluster.api.request('DELETE', `/apis/${API_VERSION}/datalabels/again`);
  await deleteClaims();
  const anew = await made();
  expect(await (await cluster.pod(node, options)).cni('ADD')).toMatchObject({ code: 11 });
  expect((await node.reconcile(anew)).ports).toEqual([]);
  await node.kill();
  await node.start(anew);
  expect((await node.reconcile()).ports).toEqual([]);
  expect(await cluster.claims()).toEqual([]);
});
