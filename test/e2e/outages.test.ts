import { expect, onTestFinished } from 'vitest';
import { DATA_LABELS, NAMESPACES, NODES, type Pod, PODS } from '../../crds/client/kinds.ts';
import { ANNOTATIONS } from '../../crds/names.ts';
import { RELEASE } from '../cluster/provider.ts';
import {
  api,
  entriesOf,
  eventsOf,
  eventually,
  FAMILIES,
  gone,
  localTest,
  nodes,
  podClaimsOf,
  read,
  remove,
} from './api.ts';
import { createPod, hostOf, IDLE, isReady, macOf, podOn, running, startPod } from './pods.ts';
import { agentOn, kubectl, podsOf } from './release.ts';
import { Scratch, subnetsOf } from './scratch.ts';
import { expectNoLoss, firstAnswer, keepPinging, keepTalking, saw } from './traffic.ts';

const scratch = new Scratch();
const TASKS = ['ctr', '--namespace', 'k8s.io', 'tasks'];
const containerOf = (pod: Pod): string =>
  pod.status?.containerStatuses?.[0]?.containerID?.split('//')[1] ?? '';

localTest(
  'with no operator and no API server, a killed agent comes back, and flows and ARP go on',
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
      // A restart resets the node's own adjacencies, so only TCP is without gaps there.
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

    await local.stopApiServer();
    await local.exec(node.name, ...TASKS, 'kill', '--signal', 'SIGKILL', containerOf(agent));
    await eventually(async () =>
      expect(await local.exec(node.name, ...TASKS, 'list')).not.toContain(containerOf(agent)),
    );
    await eventually(() => local.exec(node.name, 'busybox', 'wget', '-qO-', 'http://127.0.0.1:9746/readyz'));
    const arping = ['arping', '-c', '1', '-w', '5', '-I', 'eth0', stranger.ip[4]];
    expect(
      await local.exec(node.name, ...TASKS, 'exec', '--exec-id', 'arp', containerOf(caller), ...arping),
    ).toContain(mac);

    await local.startApiServer();
    const newcomer = await startPod(namespace, 'newcomer', node);
    expect(await firstAnswer(newcomer, stranger.ip[4])).toBe(saw(stranger, newcomer.ip[4]));
    await expectNoLoss(flows);
  },
);

localTest(
  'a node that loses power holds up no deletion of a label, and leaks no address of a full one',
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
    expect(await podClaimsOf(full)).toHaveLength(2);
    expect(await firstAnswer(client, server.ip[4])).toBe(saw(server, client.ip[4]));

    await local.startNode(node.name);
    await gone(NAMESPACES, deleted);
    await eventually(async () => {
      const pods = await Promise.all(survivors.map((name) => running(kept, name)));
      for (const pod of pods) expect(await firstAnswer(client, pod.ip[4])).toBe(saw(pod, client.ip[4]));
      const claimed = (await podClaimsOf(full)).flatMap(({ spec }) => spec.ips ?? []);
      expect(claimed.toSorted()).toEqual(pods.flatMap(({ ip }) => Object.values(ip)).toSorted());
    });
    expect(await entriesOf(doomed)).toEqual([]);
  },
);
