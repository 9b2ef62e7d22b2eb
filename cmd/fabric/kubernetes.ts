import { Client } from '../../crds/client/client.ts';
import { fieldsEqual } from '../../crds/client/collection.ts';
import type { Credentials } from '../../crds/client/credentials.ts';
import { ApiError } from '../../crds/client/errors.ts';
import { exec } from '../../crds/client/exec.ts';
import { INTERFACE_ADDRESSES, type Pod, PODS, RBRIDGES } from '../../crds/client/kinds.ts';
import type { RBridgeObject } from '../../crds/status.ts';
import { AgentClient } from '../../dataplane/agent/api-client.ts';
import { AGENT_CONTAINER, nodeOf, nodeWith, selectorOf } from './agent-pods.ts';
import {
  attachedPod,
  byName,
  type Fabric,
  type FabricNode,
  type FabricPod,
  type Published,
  some,
  unknownNode,
} from './fabric.ts';
import { publishedBy } from './published.ts';
import { Relays } from './relays.ts';

/** For the kubelet to start a relay. */
const EXEC_DELAY_MS = 10_000;
/** Names are a courtesy, and not worth reading the whole of a large cluster for. */
const MOST_PODS_NAMED = 20_000;

/** A cluster's fabric. An agent is reached by running `trill relay` in its pod, so RBAC decides who may. */
export class KubernetesFabric implements Fabric {
  readonly title: string;
  private readonly relays: Relays;
  private listed: Promise<RBridgeObject[]> | undefined;

  private constructor(
    private readonly credentials: Credentials,
    private readonly client: Client,
    private readonly namespace: string,
    private readonly agents: ReadonlyMap<string, Pod>,
  ) {
    this.title = credentials.context ? `cluster ${credentials.context.name}` : 'this cluster';
    this.relays = new Relays((node) => {
      const pod = agents.get(node)?.metadata.name ?? '';
      return exec(credentials, { namespace, pod, container: AGENT_CONTAINER, command: ['trill', 'relay'] });
    });
  }

  static async open(credentials: Credentials, namespace: string | undefined): Promise<KubernetesFabric> {
    const client = new Client(credentials, { userAgent: 'trill' });
    try {
      const pods = await agentPods(client, namespace);
      // Of two pods on a node, the one that is not being deleted comes last, and wins.
      pods.sort((a, b) => Number(!a.metadata.deletionTimestamp) - Number(!b.metadata.deletionTimestamp));
      const agents = new Map(pods.map((pod) => [nodeOf(pod) ?? pod.metadata.name, pod]));
      return new KubernetesFabric(credentials, client, pods[0]?.metadata.namespace ?? '', agents);
    } catch (error) {
      client.close();
      throw error;
    }
  }

  async home(): Promise<undefined> {
    return undefined;
  }

  async nodes(): Promise<FabricNode[]> {
    const withRBridge = (await this.rbridges()).flatMap(({ metadata, status }) =>
      status ? metadata.name : [],
    );
    const names = [...new Set([...this.agents.keys(), ...withRBridge])].sort(byName);
    return names.map((name) => nodeWith(name, this.agents.get(name)));
  }

  async agent(node: string): Promise<AgentClient> {
    if (!this.agents.has(node)) {
      const names = (await this.nodes()).map(({ name }) => name);
      if (!names.includes(node)) throw unknownNode(this.title, node, names);
    }
    const { unreachable } = nodeWith(node, this.agents.get(node));
    if (unreachable !== undefined) throw new Error(unreachable);
    const connection = { agent: this.relays, host: node };
    return new AgentClient({ name: `the agent of ${node}`, connection, delayMs: EXEC_DELAY_MS });
  }

  async findPod(given: string): Promise<FabricPod | undefined> {
    const pod = await this.podNamed(given);
    if (!pod) return undefined;
    const name = `${pod.metadata.namespace}/${pod.metadata.name}`;
    if (pod.spec?.hostNetwork) throw new Error(`the pod ${name} uses its node's network, and not the fabric`);
    if (!pod.spec?.nodeName) throw new Error(`the pod ${name} is not on a node yet`);
    return attachedPod(this, name, pod.spec.nodeName);
  }

  async podsByMac(): Promise<Map<string, string>> {
    const pods = new Map<string, string>();
    let read = 0;
    await this.client.of(INTERFACE_ADDRESSES).each({ enough: () => read >= MOST_PODS_NAMED }, ({ spec }) => {
      read++;
      if (spec.owner?.kind === 'Pod') pods.set(spec.mac, `${spec.owner.namespace}/${spec.owner.name}`);
    });
    return pods;
  }

  async published(): Promise<Published> {
    return publishedBy(this.client, this.namespace, await this.rbridges());
  }

  logOf(node: string): string {
    const pod = this.agents.get(node)?.metadata.name;
    return `\`kubectl -n ${this.namespace} ${pod ? `logs ${pod}` : 'describe daemonset trill-agent'}\``;
  }

  close(): void {
    this.relays.destroy();
    this.client.close();
  }

  private rbridges(): Promise<RBridgeObject[]> {
    return (this.listed ??= this.client.of(RBRIDGES).list());
  }

  /** A bare name is looked for in the context's namespace, and then in all. */
  private async podNamed(given: string): Promise<Pod | undefined> {
    const [, namespace, name] = /^(?:([^/]+)\/)?([^/]+)$/.exec(given) ?? [];
    if (name === undefined) return undefined;
    const pod = await this.client
      .of(PODS, namespace ?? this.credentials.context?.namespace ?? 'default')
      .get(name);
    if (pod || namespace !== undefined) return pod;
    const pods = await this.client.of(PODS).list({ fieldSelector: fieldsEqual({ 'metadata.name': name }) });
    if (pods.length <= 1) return pods[0];
    throw new Error(
      `say which pod is meant: ${some(pods.map(({ metadata }) => `${metadata.namespace}/${name}`))}`,
    );
  }
}

async function agentPods(client: Client, namespace: string | undefined): Promise<Pod[]> {
  const pods = await client
    .of(PODS, namespace)
    .list({ labelSelector: selectorOf('agent') })
    .catch((error: unknown) => {
      if (namespace !== undefined || !(error instanceof ApiError) || error.code !== 403) throw error;
      throw new Error(`${error.message}. Name the namespace of trill-cni with --namespace`, { cause: error });
    });
  const namespaces = [...new Set(pods.map(({ metadata }) => metadata.namespace ?? ''))];
  if (namespaces.length > 1)
    throw new Error(`there are agents in ${some(namespaces)}: choose with --namespace`);
  if (pods.length > 0) return pods;
  throw new Error(
    namespace === undefined
      ? 'this cluster has no trill-agent pod: install the chart, or choose another cluster with --context'
      : `the namespace ${namespace} has no trill-agent pod: without --namespace, the install is looked for in all`,
  );
}
