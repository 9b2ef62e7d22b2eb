import { describe, expect, test } from 'vitest';
import { DATA_LABELS, PODS } from '../../crds/client/kinds.ts';
import { conditionOf } from '../../crds/conditions.ts';
import { ANNOTATIONS } from '../../crds/names.ts';
import {
  addressesIn,
  api,
  entriesOf,
  eventsOf,
  eventually,
  FAMILIES,
  gone,
  nodes,
  podClaimsOf,
  read,
  remove,
} from './api.ts';
import { sh } from './exec.ts';
import { addressesOf, createPod, IDLE, podOn, startPod } from './pods.ts';
import { Scratch, subnetsOf } from './scratch.ts';
import { call, expectNoLoss, firstAnswer, keepPinging, NO_ANSWER, pings, saw } from './traffic.ts';

const scratch = new Scratch();
const [inDefault, farInDefault, open, redTeam] = await Promise.all([
  podOn(nodes[0]),
  podOn(nodes[1]),
  scratch.namespace(),
  scratch.namespace({ labels: { team: 'red' }, annotations: { [ANNOTATIONS.label]: 'e2e-red' } }),
  scratch.label('e2e-red', {
    gateway: true,
    // Inside kube-proxy's clusterCIDR, which the other labels are not.
    subnets: ['10.245.1.0/24', 'fd00:10:244:1::/64'],
    namespaceSelector: { matchLabels: { team: 'red' } },
  }),
  scratch.label('e2e-blue', { gateway: true, subnets: subnetsOf(2), vlan: 3002 }),
  scratch.label('e2e-storage', { subnets: subnetsOf(3) }),
  scratch.label('e2e-wire', {}),
]);
const extras = { [ANNOTATIONS.extraLabels]: 'e2e-storage,e2e-wire' };
const [red, farRed, blue, farBlue] = await Promise.all([
  startPod(redTeam, 'red', nodes[0], { annotations: extras }),
  startPod(redTeam, 'far-red', nodes[1]),
  startPod(redTeam, 'blue', nodes[0], { annotations: { [ANNOTATIONS.label]: 'e2e-blue' } }),
  startPod(open, 'far-blue', nodes[1], { annotations: { [ANNOTATIONS.label]: 'e2e-blue', ...extras } }),
]);
const [redService, blueService, defaultService] = await Promise.all([
  scratch.service(farRed),
  scratch.service(farBlue),
  scratch.service(farInDefault),
]);

test("a pod joins its namespace's label, unless it names its own", () => {
  expect(red.ip).toEqual({
    4: expect.stringMatching(/^10\.245\.1\./),
    6: expect.stringMatching(/^fd00:10:244:1:/),
  });
  expect(blue.ip).toEqual({
    4: expect.stringMatching(/^10\.201\.2\./),
    6: expect.stringMatching(/^fd00:201:2:/),
  });
});

describe.each(FAMILIES)('over IPv%i', (family) => {
  test('pods of one label reach each other, directly and by a Service', async () => {
    for (const ip of [farRed.ip, redService.ip])
      expect(await firstAnswer(red, ip[family])).toBe(saw(farRed, red.ip[family]));
    expect(await firstAnswer(blue, farBlue.ip[family])).toBe(saw(farBlue, blue.ip[family]));
  });

  test("outside kube-proxy's clusterCIDR, a Service is reached from the node's address", async () => {
    const own = await addressesIn('e2e-blue', nodes[0]);
    expect(await firstAnswer(blue, blueService.ip[family])).toBe(saw(farBlue, own[family]));
  });

  test('a routed label and `default` reach each other', async () => {
    expect(await firstAnswer(red, inDefault.ip[family])).toBe(saw(inDefault, red.ip[family]));
    for (const ip of [farInDefault.ip, defaultService.ip])
      expect(await firstAnswer(red, ip[family])).toBe(saw(farInDefault, red.ip[family]));
    for (const ip of [farBlue.ip, blueService.ip])
      expect(await firstAnswer(inDefault, ip[family])).toBe(saw(farBlue, inDefault.ip[family]));
  });

  test('two routed labels are kept apart, on one node, across nodes and by a Service', async () => {
    await firstAnswer(inDefault, blueService.ip[family]);
    const answers = await Promise.all([
      ...[blue, farBlue, blueService].map(({ ip }) => call(red, ip[family])),
      ...[red, farRed, redService].map(({ ip }) => call(farBlue, ip[family], 'udp')),
    ]);
    expect(answers).toEqual(answers.map(() => NO_ANSWER));
  });

  test('an extra label joins pods whose first labels are apart', async () => {
    const [from, to] = await Promise.all([addressesOf(red, 'net1'), addressesOf(farBlue, 'net1')]);
    expect(to[4]).toMatch(/^10\.201\.3\./);
    expect(await firstAnswer(red, to[family])).toBe(saw(farBlue, from[family]));
  });
});

test('an extra label with no subnets is a plain wire', async () => {
  const [, linkLocal = ''] = /inet6 (fe80\S+)\//.exec(await sh(farBlue, 'ip address show dev net2')) ?? [];
  await eventually(async () => expect(await pings(red, `${linkLocal}%net2`)).toBe(true));
});

test('a pod in a routed label uses DNS', async () => {
  const name = `${redService.name}.${redTeam}.svc.cluster.local.`;
  for (const pod of [red, farBlue])
    await eventually(async () => expect(await sh(pod, 'nslookup "$1"', name)).toContain(redService.ip[4]));
});

async function expectRefusal(name: string, label: string, reason: string): Promise<void> {
  const pod = await createPod(open, name, nodes[2], {
    container: IDLE,
    annotations: { [ANNOTATIONS.label]: label },
  });
  await eventually(async () => expect(await eventsOf(pod)).toContain(reason));
  expect((await read(PODS, name, open)).status?.podIP).toBeUndefined();
  expect((await podClaimsOf(label)).filter(({ spec }) => spec.node === nodes[2].name)).toEqual([]);
  await remove(PODS, name, open);
}

test('a pod is refused a label that its namespace may not use, and its Event says why', async () => {
  await expectRefusal('outsider', 'e2e-red', `label "e2e-red" is not open to namespace "${open}"`);
});

test('a label is added, edited and deleted with no packet lost, and is held while pods use it', async () => {
  const name = 'e2e-green';
  const bystanders = await Promise.all(
    FAMILIES.map((family) => keepPinging(inDefault, farInDefault.ip[family])),
  );
  await scratch.label(name, { gateway: true, subnets: ['10.201.4.0/25', 'fd00:201:4::/64'] });
  const annotations = { [ANNOTATIONS.label]: name };
  const [one, two] = await Promise.all([
    startPod(open, 'green-1', nodes[0], { annotations }),
    startPod(open, 'green-2', nodes[1], { annotations }),
  ]);
  await firstAnswer(one, two.ip[4]);
  const members = await Promise.all(FAMILIES.map((family) => keepPinging(one, two.ip[family])));

  await api.of(DATA_LABELS).patch(name, { spec: { subnets: subnetsOf(4) } });
  const three = await startPod(open, 'green-3', nodes[1], {
    annotations: { ...annotations, [ANNOTATIONS.ips]: '10.201.4.200' },
  });
  expect(await firstAnswer(inDefault, '10.201.4.200')).toBe(saw(three, inDefault.ip[4]));
  expect(await firstAnswer(one, '10.201.4.200')).toBe(saw(three, one.ip[4]));

  await api.of(DATA_LABELS).delete(name);
  await eventually(async () =>
    expect(conditionOf(await read(DATA_LABELS, name), 'Ready')?.reason).toBe('InUse'),
  );
  await expectRefusal('latecomer', name, `label "${name}" is being deleted`);
  await expectNoLoss(members);

  await Promise.all([one, two, three].map((pod) => remove(PODS, pod.name, open)));
  await gone(DATA_LABELS, name);
  await eventually(async () => expect(await entriesOf(name)).toEqual([]));
  await expectNoLoss(bystanders);
});
