// The suite's pods. Each tells a caller its own name and the address that the call came from.
import { isAlreadyExists } from '../../crds/client/errors.ts';
import { NAMESPACES, type Pod, PODS } from '../../crds/client/kinds.ts';
import { WORKLOAD_IMAGE } from '../cluster/provider.ts';
import { type Addresses, api, byFamily, eventsOf, eventually, type Host, nodes, read } from './api.ts';
import { type PodName, sh } from './exec.ts';
import { SHARED_NAMESPACE } from './teardown.ts';

export const PORT = 8080;
export const ECHO_PORT = 8081;

const ANSWER = 'echo $HOSTNAME $SOCAT_PEERADDR';
const SERVE = `
socat -t 10 UDP4-RECVFROM:${PORT},fork SYSTEM:'read line; ${ANSWER}' &
socat -t 10 UDP6-RECVFROM:${PORT},fork,ipv6only=1 SYSTEM:'read line; ${ANSWER}' &
socat -t 10 TCP6-LISTEN:${ECHO_PORT},fork,ipv6only=0 EXEC:cat &
socat -t 10 TCP6-LISTEN:${PORT},fork,ipv6only=1 SYSTEM:'${ANSWER}' &
socat -t 10 TCP4-LISTEN:${PORT},fork SYSTEM:'${ANSWER}' &
trap exit TERM; wait`;

type PodSpec = NonNullable<Pod['spec']>;

export interface PodOptions {
  readonly annotations?: Record<string, string>;
  readonly container?: Partial<PodSpec['containers'][number]>;
  readonly spec?: Partial<PodSpec>;
}

export interface RunningPod extends PodName {
  readonly node: string;
  readonly ip: Addresses;
}

/** The image's own command, which starts sooner and opens no port. */
export const IDLE = { command: undefined, startupProbe: undefined };

export function podSpec(node: Host, { container, spec }: PodOptions = {}): PodSpec {
  return {
    nodeName: node.name,
    terminationGracePeriodSeconds: 1,
    automountServiceAccountToken: false,
    containers: [
      {
        name: 'main',
        image: WORKLOAD_IMAGE,
        imagePullPolicy: 'IfNotPresent',
        command: ['sh', '-c', SERVE],
        startupProbe: { tcpSocket: { port: PORT }, periodSeconds: 1, failureThreshold: 300 },
        securityContext: { capabilities: { add: ['NET_RAW'] } },
        ...container,
      },
    ],
    ...spec,
  };
}

export function createPod(
  namespace: string,
  name: string,
  node: Host,
  options: PodOptions = {},
): Promise<Pod> {
  const metadata = { name, labels: { pod: name }, annotations: options.annotations ?? {} };
  // A new namespace takes no pods until it has its service account.
  return eventually(() =>
    api
      .of(PODS, namespace)
      .create({ metadata, spec: podSpec(node, options) })
      .catch((error: unknown) =>
        isAlreadyExists(error) ? read(PODS, name, namespace) : Promise.reject(error),
      ),
  );
}

export function isReady({
  status,
}: {
  status?: { conditions?: { type: string; status: string }[] };
}): boolean {
  return status?.conditions?.some(({ type, status: value }) => type === 'Ready' && value === 'True') ?? false;
}

export async function running(namespace: string, name: string): Promise<RunningPod> {
  try {
    return await eventually(async () => {
      const pod = await read(PODS, name, namespace);
      if (!isReady(pod) || pod.metadata.deletionTimestamp) throw new Error(`pod ${name} is not ready`);
      const ip = byFamily((pod.status?.podIPs ?? []).map((entry) => entry.ip));
      return { namespace, name, node: pod.spec?.nodeName ?? '', ip };
    });
  } catch (cause) {
    throw new Error(`pod ${name} did not start:\n${await eventsOf(await read(PODS, name, namespace))}`, {
      cause,
    });
  }
}

export async function startPod(
  namespace: string,
  name: string,
  node: Host,
  options?: PodOptions,
): Promise<RunningPod> {
  await createPod(namespace, name, node, options);
  return running(namespace, name);
}

export function macOf(pod: PodName, ifname = 'eth0'): Promise<string> {
  return sh(pod, 'cat "/sys/class/net/$1/address"', ifname);
}

/** Kubernetes knows only the addresses of eth0. */
export async function addressesOf(pod: PodName, ifname: string): Promise<Addresses> {
  const listed = await sh(pod, 'ip -o address show dev "$1"', ifname);
  return byFamily([...listed.matchAll(/inet6? (\S+)\/\d+ .*scope global/g)].map(([, ip = '']) => ip));
}

/** Made by the first file that wants it, and kept for the others. */
async function shared(name: string, node: Host, options?: PodOptions): Promise<RunningPod> {
  await api
    .of(NAMESPACES)
    .create({ metadata: { name: SHARED_NAMESPACE } })
    .catch((error: unknown) => isAlreadyExists(error) || Promise.reject(error));
  return startPod(SHARED_NAMESPACE, name, node, options);
}

/** A pod in the label `default`. */
export const podOn = (node: Host): Promise<RunningPod> => shared(`on-${nodes.indexOf(node)}`, node);
/** A second one on the same node. */
export const neighbourOn = (node: Host): Promise<RunningPod> => shared(`beside-${nodes.indexOf(node)}`, node);
/** A pod in the node's own network namespace. */
export const hostOf = (node: Host): Promise<RunningPod> =>
  shared(`host-${nodes.indexOf(node)}`, node, { container: IDLE, spec: { hostNetwork: true } });

/** A script for a node, which prints the path of the network namespace whose inode is $1. */
export const NETNS_BY_INODE =
  'for file in /var/run/netns/*; do [ "$(stat -c %i "$file")" != "$1" ] || echo "$file"; done';
