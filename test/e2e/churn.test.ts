import { expect, test } from 'vitest';
import { DATA_LABELS, NAMESPACES, PODS } from '../../crds/client/kinds.ts';
import { conditionOf } from '../../crds/conditions.ts';
import { ANNOTATIONS } from '../../crds/names.ts';
import { RELEASE } from '../cluster/provider.ts';
import { api, entriesOf, eventually, gone, nodes, podClaimsOf, read } from './api.ts';
import { sh } from './exec.ts';
import { createPod, IDLE, podOn, running, startPod } from './pods.ts';
import { podsOf } from './release.ts';
import { Scratch, subnetsOf } from './scratch.ts';

const scratch = new Scratch();

test('26 pods started at once fill a /27 with no address given twice, while the operator is replaced', async () => {
  const label = 'e2e-crowd';
  // Of its 30 addresses, the gateway and the nodes take four.
  await scratch.label(label, { gateway: true, subnets: ['10.201.30.0/27', 'fd00:201:30::/64'] });
  await eventually(async () => expect(await entriesOf(label)).toHaveLength(3));
  const namespace = await scratch.namespace({ annotations: { [ANNOTATIONS.label]: label } });
  const names = Array.from({ length: 26 }, (_, index) => `crowd-${index}`);
  await Promise.all(
    names.map((name, index) => createPod(namespace, name, nodes[index % 3] ?? nodes[0], { container: IDLE })),
  );
  await eventually(async () => expect(await podClaimsOf(label)).not.toEqual([]));
  for (const { metadata } of await podsOf('operator'))
    await api.of(PODS, RELEASE.namespace).delete(metadata.name);

  const ips: string[] = [];
  for (const name of names) ips.push(...Object.values((await running(namespace, name)).ip));
  expect(new Set(ips).size).toBe(2 * names.length);
  expect((await podClaimsOf(label)).flatMap(({ spec }) => spec.ips ?? []).toSorted()).toEqual(ips.toSorted());
  const script = 'for ip; do ping -c 1 -W 5 "$ip" >/dev/null || echo "$ip"; done';
  expect(await sh(await podOn(nodes[0]), script, ...ips), 'the addresses that do not answer').toBe('');
  await eventually(async () =>
    expect(conditionOf(await read(DATA_LABELS, label), 'AddressesAvailable')?.reason).toBe('SubnetFull'),
  );

  await Promise.all(names.map((name) => api.of(PODS, namespace).delete(name)));
  await eventually(async () => expect(await podClaimsOf(label)).toEqual([]));
});

const ORDERS = [
  ['pod', 'label', 'namespace'],
  ['pod', 'namespace', 'label'],
  ['label', 'pod', 'namespace'],
  ['label', 'namespace', 'pod'],
  ['namespace', 'pod', 'label'],
  ['namespace', 'label', 'pod'],
] as const;

test('nothing stays Terminating, in whichever order a pod, its label and its namespace are deleted', async () => {
  await Promise.all(
    ORDERS.map(async (order, index) => {
      const label = `e2e-${order.join('-')}`;
      await scratch.label(label, { gateway: true, subnets: subnetsOf(31 + index) });
      const namespace = await scratch.namespace({ annotations: { [ANNOTATIONS.label]: label } });
      await startPod(namespace, 'doomed', nodes[index % 3] ?? nodes[0], { container: IDLE });
      const deletions = {
        pod: () => api.of(PODS, namespace).delete('doomed'),
        label: () => api.of(DATA_LABELS).delete(label),
        namespace: () => api.of(NAMESPACES).delete(namespace),
      };
      for (const what of order) await deletions[what]();
      await Promise.all([gone(DATA_LABELS, label), gone(NAMESPACES, namespace)]);
      await eventually(async () => expect(await entriesOf(label)).toEqual([]));
    }),
  );
});
