import { expect, onTestFinished } from 'vitest';
import {
  DATA_LABELS,
  INTERFACE_ADDRESSES,
  NAMESPACES,
  NODES,
  PODS,
  RBRIDGES,
} from '../../crds/client/kinds.ts';
import { conditionOf } from '../../crds/conditions.ts';
import { ANNOTATIONS, claimName } from '../../crds/names.ts';
import { RELEASE } from '../cluster/provider.ts';
import {
  api,
  entriesOf,
  eventsOf,
  eventually,
  FAMILIES,
  gone,
  type Host,
  localTest,
  nodes,
  podClaimsOf,
  read,
  remove,
} from './api.ts';
import { sh } from './exec.ts';
import {
  addressesOf,
  createPod,
  hostOf,
  IDLE,
  isReady,
  macOf,
  NETNS_BY_INODE,
  podOn,
  running,
  startPod,
} from './pods.ts';
import { agentOn, containerOf, killContainerOf, kubectl, podsOf, TASKS } from './release.ts';
import { Scratch, subnetsOf } from './scratch.ts';
import { expectNoLoss, firstAnswer, keepPinging, keepTalking, saw } from './traffic.ts';

const scratch = new Scratch();

/** The operator spreads the duty, so one of a few new labels falls to any node. */
async function labelServedBy(node: Host): Promise<string> {
  for (const number of [42, 43, 44]) {
    const { metadata, status } = await scratch.label(`e2e-served-${number}`, { subnets: subnetsOf(number) });
    if (status?.directoryServers?.includes(node.name)) return metadata.name;
  }
  throw new Error(`the operator gave ${node.name} no label to serve`);
}

localTest(
  'with no operator and no API server, a killed agent comes back, flows and ARP go on, DEL works and ADD returns 11',
  async (local) => {
    const [node] = nodes;
    const [client, server, namespace] = await Promise.all([
      podOn(node),
      podOn(nodes[1]),
      scratch.namespace(),
    ]);
    const [service, bystander] = await Promise.all([scratch.service(server), podOn(nodes[2])]);
    await firstAnswer(client, service.ip[4]);
    const flows = await Promise.all([
      keepPinging(client, server.ip[4]),
      ...FAMILIES.map((family) => keepPinging(bystander, server.ip[family])),
      keepTalking(client, service.ip[4]),
    ]);

    const scale = (replicas: number) =>
      kubectl(
        'scale',
        'deployment/trill-operator',
        '--namespace',
        RELEASE.namespace,
        `--replicas=${replicas}`,
      );
    const replicas = (await podsOf('operator')).length;
    onTestFinished(async () => {
      await local.startApiServer();
      await scale(replicas);
    });
    await scale(0);
    await eventually(async () => expect(await podsOf('operator')).toEqual([]));
    const stranger = await startPod(namespace, 'stranger', nodes[2]);
    const [mac, agent, caller] = await Promise.all([
      macOf(stranger),
      agentOn(node),
      read(PODS, client.name, client.namespace),
    ]);

    const leaver = await startPod(namespace, 'leaver', node, { container: IDLE });
    const leaversClaim = claimName('default', leaver.ip[4]);
    const { owner } = (await read(INTERFACE_ADDRESSES, leaversClaim)).spec;
    if (owner?.kind !== 'Pod') throw new Error(`${leaversClaim} is not a pod's claim`);
    const inode = await sh(leaver, 'stat -L -c %i /proc/self/ns/net');
    const netns = (await local.exec(node.name, 'sh', '-c', NETNS_BY_INODE, 'sh', inode)).trim();
    const cni = (verb: string): Promise<string> =>
      local.exec(
        node.name,
        'env',
        `CNI_COMMAND=${verb}`,
        `CNI_CONTAINERID=${owner.sandbox}`,
        `CNI_NETNS=${netns}`,
        'CNI_IFNAME=eth0',
        'CNI_PATH=/opt/cni/bin',
        `CNI_ARGS=IgnoreUnknown=true;K8S_POD_NAMESPACE=${namespace};K8S_POD_NAME=leaver;K8S_POD_UID=${owner.uid}`,
        'sh',
        '-c',
        'echo "$1" | /opt/cni/bin/trill-cni; echo "exit $?"',
        'sh',
        JSON.stringify({ cniVersion: '1.0.0', name: 'trill', type: 'trill-cni' }),
      );

    await local.stopApiServer();
    await killContainerOf(local, agent);
    await eventually(async () =>
      expect(await local.exec(node.name, ...TASKS, 'list')).not.toContain(containerOf(agent)),
    );
    await eventually(() => local.exec(node.name, 'busybox', 'wget', '-qO-', 'http://127.0.0.1:9746/readyz'));
    const arping = ['arping', '-c', '1', '-w', '5', '-I', 'eth0', stranger.ip[4]];
    expect(
      await local.exec(node.name, ...TASKS, 'exec', '--exec-id', 'arp', containerOf(caller), ...arping),
    ).toContain(mac);

    expect(await cni('DEL')).toMatch(/^\s*exit 0\n$/);
    expect(await cni('ADD')).toMatch(/"code": ?11\b/);

    await local.startApiServer();
    await gone(INTERFACE_ADDRESSES, leaversClaim);
    const newcomer = await startPod(namespace, 'newcomer', node);
    expect(await firstAnswer(newcomer, stranger.ip[4])).toBe(saw(stranger, newcomer.ip[4]));
    await expectNoLoss(flows);
  },
);

localTest(
  'a node that loses power is replaced as a server, holds up no deletion, and leaks no address of a full label',
  async (local) => {
    const node = nodes[2];
    const [full, doomed] = ['e2e-full', 'e2e-doomed'];
    const inLabel = (label: string) => scratch.namespace({ annotations: { [ANNOTATIONS.label]: label } });
    const [kept, deleted, client, server] = await Promise.all([
      inLabel(full),
      inLabel(doomed),
      podOn(nodes[0]),
      podOn(nodes[1]),
      // After the gateway and the nodes, a /29 has room for two pods.
      scratch.label(full, { gateway: true, subnets: ['10.201.40.0/29', 'fd00:201:40::/64'] }),
      scratch.label(doomed, { gateway: true, subnets: subnetsOf(41) }),
    ]);
    await eventually(async () => expect(await entriesOf(full)).toHaveLength(3));
    const served = await labelServedBy(node);
    const printer = { label: served, mac: '02:e2:e0:00:00:c9', node: nodes[1].name };
    const asker = await startPod(await scratch.namespace(), 'asker', nodes[0], {
      annotations: { [ANNOTATIONS.extraLabels]: served },
    });
    const ip = (await addressesOf(asker, 'net1'))[4].replace(/\d+$/, (host) =>
      host === '200' ? '201' : '200',
    );
    await scratch.create(INTERFACE_ADDRESSES, {
      metadata: { name: 'e2e-served' },
      spec: { ...printer, ips: [ip] },
    });
    const arp = () => sh(asker, 'arping -c 1 -w 5 -I net1 "$1"', ip);
    await eventually(arp);
    const survivors = ['one', 'two'];
    await Promise.all([
      ...survivors.map((name) => startPod(kept, name, node)),
      startPod(deleted, 'doomed', node),
    ]);
    const third = await createPod(kept, 'three', node, { container: IDLE });
    await eventually(async () => expect(await eventsOf(third)).toMatch(/label "e2e-full": .* full/));
    // The shared pods would come back with new addresses while a later file was using the old ones.
    const unwanted = [{ namespace: kept, name: 'three' }, await podOn(node), await hostOf(node)];
    await Promise.all(unwanted.map(({ name, namespace }) => remove(PODS, name, namespace)));

    onTestFinished(async () => {
      await local.startNode(node.name);
    });
    await local.stopNode(node.name);
    await api.of(NAMESPACES).delete(deleted);
    await api.of(DATA_LABELS).delete(doomed);
    await eventually(async () => expect(isReady(await read(NODES, node.name))).toBe(false));
    await gone(DATA_LABELS, doomed);
    await eventually(async () =>
      expect((await read(DATA_LABELS, served)).status?.directoryServers?.toSorted()).toEqual([
        nodes[0].name,
        nodes[1].name,
      ]),
    );
    expect(await arp()).toContain(printer.mac);
    const readiness = async () => conditionOf(await read(RBRIDGES, node.name), 'Ready')?.reason;
    await eventually(async () => expect(await readiness()).toBe('AgentSilent'));
    expect(await podClaimsOf(full)).toHaveLength(2);
    expect(await firstAnswer(client, server.ip[4])).toBe(saw(server, client.ip[4]));

    await local.startNode(node.name);
    await gone(NAMESPACES, deleted);
    await eventually(async () => expect(await readiness()).toBe('Serving'));
    await eventually(async () => {
      const pods = await Promise.all(survivors.map((name) => running(kept, name)));
      for (const pod of pods) expect(await firstAnswer(client, pod.ip[4])).toBe(saw(pod, client.ip[4]));
      const claimed = (await podClaimsOf(full)).flatMap(({ spec }) => spec.ips ?? []);
      expect(claimed.toSorted()).toEqual(pods.flatMap(({ ip }) => Object.values(ip)).toSorted());
    });
    expect(await entriesOf(doomed)).toEqual([]);
  },
);
