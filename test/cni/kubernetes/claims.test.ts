import { expect, onTestFinished, test } from 'vitest';
import { Client } from '../../../crds/client/client.ts';
import { claimNodeAddresses } from '../../../dataplane/cni/kubernetes/node-addresses.ts';
import { withIps } from '../node.ts';
import { LABELS, TestCluster, TestPod } from './cluster.ts';

const cluster = new TestCluster();
const twoNodes = () => Promise.all([cluster.node(), cluster.node()]);
const SMALL = { annotations: { label: 'small' } };
const WEB = { name: 'web-0', statefulSet: 'web' };

test("pods get every address but the gateway's and an admin's, and then hear that the subnet is full", async () => {
  const [a, b] = await twoNodes();
  await cluster.adminEntry('printer', { label: 'small', ips: ['10.3.0.5'] });
  const pods = await Promise.all(Array.from({ length: 12 }, (_, n) => cluster.pod(n % 2 ? a : b, SMALL)));
  const given = (await Promise.all(pods.map((pod) => pod.add()))).flat();
  expect(given.sort()).toEqual(
    [2, 3, 4, 6, 7, 8, 9, 10, 11, 12, 13, 14].map((host) => `10.3.0.${host}`).sort(),
  );
  expect((await (await cluster.pod(a, SMALL)).cni('ADD')).msg).toBe(
    'label "small": subnet 10.3.0.0/28 is full (13 of 13 used)',
  );
  expect((await (await cluster.pod(a, SMALL)).cni('ADD', withIps('10.3.0.5'))).msg).toContain(
    "in use by an admin's entry (InterfaceAddress printer)",
  );
});

test('no address of a fixed pair, nor a fixed MAC, can be had on another node', async () => {
  const [a, b] = await twoNodes();
  const mac = '02:00:00:00:00:07';
  const fixed = await cluster.pod(a, { annotations: { ips: '10.1.0.7, FD01:0::7', mac } });
  expect(await fixed.add()).toEqual(['10.1.0.7', 'fd01::7']);
  expect(fixed.sandbox.ip('link show eth0')).toContain(mac);
  const paired = await cluster.pod(a, { annotations: { ips: '10.1.0.8' } });
  expect(await paired.add()).toEqual(['10.1.0.8', 'fd01::a01:8']);
  const before = await cluster.claims();

  const clashes: Record<string, string>[] = [
    { ips: '10.1.0.7' },
    { ips: '10.1.0.9,fd01::7' },
    { mac },
    { ips: '10.1.0.2,fd01::a01:8' },
  ];
  for (const annotations of clashes) {
    const answer = await (await cluster.pod(b, { annotations })).cni('ADD');
    expect(answer).toMatchObject({ code: 100, msg: expect.stringContaining(`on node ${a.namespace.name}`) });
  }
  expect(await cluster.claims()).toEqual(before);
  await Promise.all([fixed.del(), paired.del()]);
  expect(await cluster.claims()).toEqual([]);
});

test("a StatefulSet pod's claim is parked, kept from others, and follows it to another node", async () => {
  const [a, b] = await twoNodes();
  const options = { ...WEB, annotations: { 'extra-labels': 'green' } };
  const first = await cluster.pod(a, options);
  const ips = await first.add();
  await first.del();
  expect((await cluster.claims()).map(({ spec }) => spec.parked)).toEqual([true, true, true]);
  expect((await (await cluster.pod(b)).cni('ADD', withIps(ips[0] ?? ''))).msg).toContain(
    'is kept for pod apps/web-0',
  );

  expect(await (await cluster.pod(b, options)).add()).toEqual(ips);
  const places = (await cluster.claims()).map(({ spec }) => [spec.node, spec.parked ?? false]);
  expect(places).toEqual(Array.from({ length: 3 }, () => [b.namespace.name, false]));
});

test('a StatefulSet pod that returns in another label gives up its old address', async () => {
  const node = await cluster.node();
  const first = await cluster.pod(node, WEB);
  await first.add();
  await first.del();
  const ips = await (await cluster.pod(node, { ...WEB, ...SMALL })).add();
  expect(await cluster.claimed()).toEqual(ips);
});

test("neither a late DEL nor a late ADD on the old node takes a StatefulSet pod's claim", async () => {
  const [a, b] = await twoNodes();
  const old = await cluster.pod(a, WEB);
  const ips = await old.add();
  expect(await (await cluster.pod(b, WEB)).add()).toEqual(ips);
  const moved = await cluster.claims();
  expect(moved).toMatchObject([{ spec: { node: b.namespace.name } }]);
  await old.del();
  expect(await new TestPod(a, 'apps', 'web-0', old.uid).cni('ADD')).toMatchObject({ code: 11 });
  await a.reconcile();
  expect(await cluster.claims()).toEqual(moved);
  await a.expectNothingLeft();
});

test('claims equal live pods after five rounds of namespaces that die with no DEL', async () => {
  const node = await cluster.node();
  const pods = await Promise.all(Array.from({ length: 13 }, () => cluster.pod(node, SMALL)));
  let live = pods;
  for (let round = 0; round < 5; round++) {
    await Promise.all(live.map((pod) => pod.add()));
    expect(await cluster.claimed()).toHaveLength(13);
    await node.kill();
    for (const { sandbox } of live) sandbox.destroy();
    await expect.poll(() => node.veths()).toEqual([]);
    await node.start();
    await node.reconcile();
    expect(await cluster.claims()).toEqual([]);
    live = await Promise.all(pods.map(() => cluster.pod(node, SMALL)));
  }
  await live[0]?.add();
  await live[0]?.del({}, { CNI_NETNS: '' });
  expect(await cluster.claims()).toEqual([]);
}, 300_000);

test('an ADD between the listing and the sweep of the collector keeps its address', async () => {
  const node = await cluster.node();
  const pods = [await cluster.pod(node), await cluster.pod(node), await cluster.pod(node)];
  const leaked: string[][] = [];
  // Each ADD is killed once its claim exists.
  for (const pod of pods) {
    await node.state({ afterCreate: 'die' });
    expect(await pod.cni('ADD')).toMatchObject({ code: 11 });
    await node.kill();
    await node.start({ holdSweep: true });
    leaked.push((await cluster.claims()).find(({ spec }) => spec.owner?.name === pod.name)?.spec.ips ?? []);
  }
  const sweep = node.reconcile();
  await expect.poll(async () => (await node.state()).sweepHeld).toBe(true);
  // One returns in the same sandbox, one in a new sandbox, and one never.
  const [same, renewed] = pods as [TestPod, TestPod];
  const live = [await same.add(), await new TestPod(node, 'apps', renewed.name, renewed.uid).add()];
  expect(live).toEqual(leaked.slice(0, 2));
  await node.state({ holdSweep: false });
  await sweep;
  expect(await cluster.claimed()).toEqual(live.flat().sort());
});

test('a create whose answer is lost leaves one claim, which the pod has', async () => {
  const node = await cluster.node();
  await node.state({ afterCreate: 'lose the answer' });
  const ips = await (await cluster.pod(node)).add();
  expect(await cluster.claims()).toMatchObject([{ spec: { ips } }]);
});

test('200 parallel ADDs on four nodes get distinct addresses, and leave no claim behind', async () => {
  const nodes = await Promise.all([0, 1, 2, 3].map(() => cluster.node()));
  const pods: TestPod[] = [];
  for (let round = 0; round < 50; round++)
    pods.push(...(await Promise.all(nodes.map((node) => cluster.pod(node)))));
  // As the kubelet does, when a small machine makes the API server too slow.
  const start = async (pod: TestPod, triesLeft = 8): Promise<string[]> => {
    const { exit, code, msg, ips } = await pod.cni('ADD');
    if (code === 11 && triesLeft > 0) return pod.del().then(() => start(pod, triesLeft - 1));
    expect(exit, msg).toBe(0);
    return ips.map(({ address }) => address.replace(/\/.*/, ''));
  };
  const given = (await Promise.all(pods.map((pod) => start(pod)))).flat();
  expect(new Set(given).size).toBe(400);
  await Promise.all(nodes.map((node) => node.reconcile()));
  expect(await cluster.claimed()).toEqual(given.sort());
  await Promise.all(pods.map((pod) => pod.del()));
  await Promise.all(nodes.map((node) => node.reconcile()));
  expect(await cluster.claims()).toEqual([]);
}, 600_000);

test("a node's own addresses are claimed once, outlast its collector, and follow the subnets", async () => {
  const node = await cluster.node();
  const { name } = node.namespace;
  const client = await Client.connect({ kubeconfig: cluster.api.kubeconfig });
  onTestFinished(() => client.close());
  const single = { name: 'default', gateway: true, subnets: ['10.1.0.0/24'] };
  const first = await claimNodeAddresses(client, name, single);
  const claims = await cluster.claims();
  expect(claims).toMatchObject([{ spec: { ips: first, owner: { kind: 'Node', name } } }]);
  expect(await claimNodeAddresses(client, name, single)).toEqual(first);
  await node.reconcile();
  expect(await cluster.claims()).toEqual(claims);
  expect((await (await cluster.pod(node)).cni('ADD', withIps(...first))).msg).toContain(
    `in use by node ${name}`,
  );

  const dual = await claimNodeAddresses(client, name, { ...single, subnets: LABELS.default.subnets });
  expect(dual).toEqual([first[0], expect.stringMatching(/^fd01::a01:/)]);
  const moved = await claimNodeAddresses(client, name, { ...single, subnets: ['10.9.0.0/24'] });
  expect(await cluster.claimed()).toEqual(moved);
});

test('with the API server down ADD says to try again, and a DEL is made good later, across a restart too', async () => {
  const [a, b] = await twoNodes();
  const [stays, late, ...going] = [
    await cluster.pod(a),
    await cluster.pod(a),
    await cluster.pod(a),
    await cluster.pod(b),
  ];
  const ips = await stays.add();
  await Promise.all(going.map((pod) => pod.add()));
  await Promise.all([a.reconcile(), b.reconcile()]);
  await cluster.api.stop();
  try {
    expect(await late.cni('ADD')).toMatchObject({
      code: 11,
      msg: expect.stringContaining('no answer from the API server'),
    });
    await Promise.all(going.map((pod) => pod.del()));
    await a.kill();
    await a.start();
    expect((await a.reconcile()).ports).toMatchObject([{ ips }]);
    expect(await a.cni('STATUS', undefined)).toEqual({ exit: 0 });
  } finally {
    await cluster.api.resume();
  }
  await expect
    .poll(() => Promise.all([a.reconcile(), b.reconcile()]).then(() => cluster.claimed()))
    .toEqual(ips);
  await late.add();
}, 300_000);
