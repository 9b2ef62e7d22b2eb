// These are steps, in order. They cut every pod off, so this file runs last, and it ends with a new install.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { DATA_LABELS, NODES, PODS } from '../../crds/client/kinds.ts';
import { LOCAL_FOLDER, RELEASE } from '../cluster/provider.ts';
import { api, eventually, FAMILIES, localTest, nodes, podClaimsOf, read, remove } from './api.ts';
import { sh } from './exec.ts';
import { addressesOf, hostOf, isReady, NETNS_BY_INODE, podOn, type RunningPod, startPod } from './pods.ts';
import { helm, kubectl, podsOf, upgrade } from './release.ts';
import { Scratch, subnetsOf } from './scratch.ts';
import { expectNoLoss, firstAnswer, keepPinging, keepTalking, saw } from './traffic.ts';

const scratch = new Scratch();
const folder = mkdtempSync(join(tmpdir(), 'trill-e2e-'));
const values = join(folder, 'values.yaml');
afterAll(() => rmSync(folder, { recursive: true }));
writeFileSync(values, await helm('get', 'values', RELEASE.name, '--output=yaml'));

const OUR_LINKS = /\btr[lsgh][\da-f]{12}\b/;
const UNINSTALL_PTP = `rm /etc/cni/net.d/10-ptp.conflist /opt/cni/bin/ptp /opt/cni/bin/host-local
rm /opt/cni/bin/loopback /opt/cni/bin/portmap /opt/cni/bin/bandwidth
nft delete table inet ptp; ip -4 route flush root 10.244.0.0/16; ip -6 route flush root fd00:10:244::/64`;

test('pods go on through an uninstall, and the next install takes them over', async () => {
  const [client, server, namespace] = await Promise.all([
    podOn(nodes[0]),
    podOn(nodes[1]),
    scratch.namespace(),
  ]);
  const claims = async () =>
    (await podClaimsOf('default'))
      .filter(({ spec }) => [client, server].some(({ ip }) => spec.ips?.includes(ip[4])))
      .map(({ metadata }) => metadata.uid);
  const before = await claims();
  expect(before).toHaveLength(2);
  const connection = await keepTalking(client, server.ip[4]);
  await helm('uninstall', RELEASE.name);
  await eventually(async () =>
    expect([...(await podsOf('agent')), ...(await podsOf('operator'))]).toEqual([]),
  );
  await expectNoLoss([await keepPinging(client, server.ip[6])]);

  await upgrade('--reset-values', '--values', values);
  const newcomer = await startPod(namespace, 'newcomer', nodes[2]);
  for (const family of FAMILIES)
    for (const pod of [client, server])
      expect(await firstAnswer(newcomer, pod.ip[family])).toBe(saw(pod, newcomer.ip[family]));
  await expectNoLoss([connection]);
  expect(await claims()).toEqual(before);
  await remove(PODS, newcomer.name, namespace);
});

test('removal as the manual describes it takes our links from every node, and leaves no object', async () => {
  const hosts = await Promise.all(nodes.map(hostOf));
  await Promise.all(nodes.map(podOn));
  for (const host of hosts) expect(await sh(host, 'ip link')).toMatch(OUR_LINKS);

  await upgrade('--reuse-values', '--set', 'removeFromNodes=true');
  for (const host of hosts) expect(await sh(host, 'ip link')).not.toMatch(OUR_LINKS);
  await helm('uninstall', RELEASE.name);
  await eventually(async () =>
    expect([...(await podsOf('agent')), ...(await podsOf('operator'))]).toEqual([]),
  );

  for (const { metadata } of await api.of(DATA_LABELS).list())
    await api.of(DATA_LABELS).patch(metadata.name, { metadata: { finalizers: null } });
  const kinds = ['datalabels', 'interfaceaddresses', 'appointments', 'rbridges'];
  await kubectl('delete', 'crd', '--timeout=2m', ...kinds.map((kind) => `${kind}.fabric.trill.dev`));
  await kubectl('delete', 'lease', 'trill-operator', '--namespace', RELEASE.namespace);
  const ours =
    'crd,clusterroles,clusterrolebindings,roles,rolebindings,secrets,serviceaccounts,validatingadmissionpolicies';
  expect(await kubectl('get', ours, '--all-namespaces', '--output=name')).not.toContain('trill');
});

localTest(
  "each node's links, routes, rules, pins, sysctls and CNI folders are as before the install",
  async ({ exec }) => {
    const factsIn = (text: string): string[] => text.split('\n').toSorted();
    for (const { name } of nodes) {
      const before = factsIn(readFileSync(`${LOCAL_FOLDER}/nodes/${name}/state-before`, 'utf8'));
      expect(before).toContainEqual(expect.stringContaining('link eth0'));
      expect(factsIn(await exec(name, `${LOCAL_FOLDER}/scripts/node-state`)), name).toEqual(before);
    }
  },
);

localTest(
  'in secondary mode, a call such as Multus makes adds a label to a pod of another CNI',
  async (local) => {
    const label = 'e2e-secondary';
    await local.installPtp();
    onTestFinished(async () => {
      for (const { name } of nodes) await local.exec(name, 'sh', '-c', UNINSTALL_PTP);
    });
    await upgrade('--values', values, '--set', 'secondary=true');
    await scratch.label(label, { subnets: subnetsOf(50) });
    expect(await api.of(DATA_LABELS).get('default')).toBeUndefined();
    for (const { name } of nodes)
      expect(await local.exec(name, 'ls', '/etc/cni/net.d')).toBe('10-ptp.conflist\n');

    const namespace = await scratch.namespace();
    const pods = await Promise.all([
      startPod(namespace, 'left', nodes[0]),
      startPod(namespace, 'right', nodes[1]),
    ]);
    async function cni(verb: string, pod: RunningPod): Promise<string> {
      const { uid } = (await read(PODS, pod.name, namespace)).metadata;
      const inode = await sh(pod, 'stat -L -c %i /proc/self/ns/net');
      const netns = (await local.exec(pod.node, 'sh', '-c', NETNS_BY_INODE, 'sh', inode)).trim();
      const environment = [
        `CNI_COMMAND=${verb}`,
        `CNI_CONTAINERID=${uid}`,
        `CNI_NETNS=${netns}`,
        'CNI_IFNAME=net1',
        'CNI_PATH=/opt/cni/bin',
        `CNI_ARGS=IgnoreUnknown=true;K8S_POD_NAMESPACE=${namespace};K8S_POD_NAME=${pod.name};K8S_POD_UID=${uid}`,
      ];
      const config = JSON.stringify({ cniVersion: '1.0.0', name: 'storage', type: 'trill-cni', label });
      return local.exec(
        pod.node,
        'env',
        ...environment,
        'sh',
        '-c',
        'echo "$1" | /opt/cni/bin/trill-cni',
        'sh',
        config,
      );
    }
    for (const pod of pods) expect(await eventually(() => cni('ADD', pod))).toContain('10.201.50.');

    const [left, right] = pods;
    const [from, to] = await Promise.all([addressesOf(left, 'net1'), addressesOf(right, 'net1')]);
    for (const family of FAMILIES) {
      expect(await firstAnswer(left, to[family])).toBe(saw(right, from[family]));
      expect(await firstAnswer(left, right.ip[family])).toBe(saw(right, left.ip[family]));
    }
    for (const pod of pods) await cni('DEL', pod);
    expect(await sh(left, 'ip link')).not.toContain('net1');
    expect(await podClaimsOf(label)).toEqual([]);
    await Promise.all(pods.map(({ name }) => remove(PODS, name, namespace)));
  },
);

test('a new install gives the cluster its network back', async () => {
  await upgrade('--reset-values', '--values', values);
  for (const { name } of nodes)
    await eventually(async () => expect(isReady(await read(NODES, name))).toBe(true));
  const cutOff = (await api.of(PODS).list()).filter(({ spec }) => !spec?.hostNetwork);
  await Promise.all(cutOff.map(({ metadata }) => remove(PODS, metadata.name, metadata.namespace)));

  const [client, server] = await Promise.all([podOn(nodes[0]), podOn(nodes[1])]);
  for (const family of FAMILIES)
    expect(await firstAnswer(client, server.ip[family])).toBe(saw(server, client.ip[family]));
  await eventually(() => sh(client, 'nslookup kubernetes.default.svc.cluster.local.'));
});
