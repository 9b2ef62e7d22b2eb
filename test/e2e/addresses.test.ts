import { expect, test } from 'vitest';
import { INTERFACE_ADDRESSES, PODS, STATEFUL_SETS } from '../../crds/client/kinds.ts';
import { ANNOTATIONS } from '../../crds/names.ts';
import { api, entriesOf, eventsOf, eventually, FAMILIES, nodes, podClaimsOf, read, remove } from './api.ts';
import { attempt, type PodName, sh } from './exec.ts';
import { createPod, hostOf, macOf, podSpec, running, startPod } from './pods.ts';
import { kubectl } from './release.ts';
import { Scratch, subnetsOf } from './scratch.ts';
import { firstAnswer, saw } from './traffic.ts';

const LABEL = 'e2e-addresses';
const scratch = new Scratch();
const [namespace] = await Promise.all([
  scratch.namespace({ annotations: { [ANNOTATIONS.label]: LABEL } }),
  scratch.label(LABEL, { gateway: true, subnets: subnetsOf(10) }),
]);
const [peer, ...otherPeers] = await Promise.all([
  startPod(namespace, 'peer-0', nodes[0]),
  startPod(namespace, 'peer-1', nodes[1]),
  startPod(namespace, 'peer-2', nodes[2]),
]);

async function freeAddress(): Promise<string> {
  const taken = (await entriesOf(LABEL)).flatMap(({ spec }) => spec.ips ?? []);
  let host = 100;
  while (taken.includes(`10.201.10.${host}`)) host++;
  return `10.201.10.${host}`;
}

test('a pod gets the addresses and MAC that it asks for, and a second waits until they are free', async () => {
  const [ip, mac] = [{ 4: await freeAddress(), 6: 'fd00:201:10::200' }, '02:e2:e0:00:00:01'];
  const annotations = { [ANNOTATIONS.ips]: `${ip[4]},${ip[6]}`, [ANNOTATIONS.mac]: mac };
  const first = await startPod(namespace, 'first', nodes[1], { annotations });
  expect([first.ip, await macOf(first)]).toEqual([ip, mac]);

  const waiting = await createPod(namespace, 'second', nodes[2], { annotations });
  await eventually(async () => expect(await eventsOf(waiting)).toContain(`(InterfaceAddress ${LABEL}.`));
  for (const family of FAMILIES)
    expect(await firstAnswer(peer, ip[family])).toBe(saw(first, peer.ip[family]));

  await remove(PODS, first.name, namespace);
  const second = await running(namespace, 'second');
  for (const family of FAMILIES)
    expect(await firstAnswer(peer, ip[family])).toBe(saw(second, peer.ip[family]));
});

test("a StatefulSet's pod keeps its addresses and MAC on another node, even if the old one's DEL is late", async () => {
  const labels = { pod: 'web' };
  // The container ignores SIGTERM, so its DEL comes at the end of the grace period.
  const spec = podSpec(nodes[1], { spec: { terminationGracePeriodSeconds: 20 } });
  const stubborn = spec.containers.map((container) => ({
    ...container,
    command: container.command?.map((word) => word.replace('trap exit TERM', "trap '' TERM")),
  }));
  const template = { metadata: { labels }, spec: { ...spec, containers: stubborn } };
  const set = { selector: { matchLabels: labels }, updateStrategy: { type: 'OnDelete' }, template };
  await scratch.create(STATEFUL_SETS, { metadata: { name: 'web' }, spec: set }, namespace);
  const before = await running(namespace, 'web-0');
  const mac = await macOf(before);
  await firstAnswer(peer, before.ip[4]);
  const claims = async () => (await podClaimsOf(LABEL)).filter((claim) => claim.spec.owner?.name === 'web-0');

  async function expectOn(node: string): Promise<void> {
    const moved = await eventually(async () => {
      const pod = await running(namespace, 'web-0');
      expect(pod.node).toBe(node);
      return pod;
    });
    expect([moved.ip, await macOf(moved)]).toEqual([before.ip, mac]);
    for (const from of [peer, ...otherPeers])
      for (const family of FAMILIES)
        await eventually(async () =>
          expect(await firstAnswer(moved, from.ip[family])).toBe(saw(from, moved.ip[family])),
        );
    expect((await claims()).map((claim) => [claim.spec.node, claim.spec.parked ?? false])).toEqual([
      [node, false],
    ]);
  }
  const sets = api.of(STATEFUL_SETS, namespace);

  await sets.patch('web', { spec: { template: { spec: podSpec(nodes[2]) } } });
  const host = await hostOf(nodes[1]);
  const ports = () => sh(host, 'cat /sys/class/net/*/ifalias');
  // The kubelet sits out a grace period that it has begun, while the forced deletion lets the next pod start.
  const old = await read(PODS, 'web-0', namespace);
  await api.of(PODS, namespace).delete('web-0');
  await eventually(async () => expect(await eventsOf(old)).toContain('Killing'));
  await kubectl('delete', 'pod', 'web-0', '--namespace', namespace, '--force', '--wait=false');
  await eventually(async () => expect((await claims())[0]?.spec.node).toBe(nodes[2].name));
  expect(await ports(), 'the old pod has had no DEL yet').toContain('web-0');
  await eventually(async () => expect(await ports()).not.toContain('web-0'));
  await expectOn(nodes[2].name);

  await sets.patch('web', { spec: { template: { spec: podSpec(nodes[0]) } } });
  await api.of(PODS, namespace).delete('web-0');
  await expectOn(nodes[0].name);

  await sets.patch('web', { spec: { replicas: 0 } });
  await eventually(async () => expect(await claims()).toEqual([]));
});

test("an administrator's entry is answered by ARP on every node, until it is deleted", async () => {
  const [ip, mac] = [await freeAddress(), '02:e2:e0:00:00:c8'];
  const arp = async (pod: PodName): Promise<string> =>
    (await attempt(pod, 'arping -c 1 -w 2 -I eth0 "$1"', ip)).stdout.toLowerCase();
  const entry = {
    metadata: { name: 'e2e-printer' },
    spec: { label: LABEL, mac, ips: [ip], node: nodes[2].name },
  };
  await scratch.create(INTERFACE_ADDRESSES, entry);
  const everywhere = (check: (pod: PodName) => Promise<void>) =>
    Promise.all([peer, ...otherPeers].map((pod) => eventually(() => check(pod))));
  await everywhere(async (pod) => expect(await arp(pod)).toContain(`reply from ${ip} [${mac}]`));

  await remove(INTERFACE_ADDRESSES, 'e2e-printer');
  await everywhere(async (pod) => expect(await arp(pod)).toContain('received 0 response'));
});
