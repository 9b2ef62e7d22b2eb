// Several CNI services as the nodes of one real API server. The tests play the kubelet.
import { type AddressInfo, connect, createServer } from 'node:net';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished } from 'vitest';
import { API_VERSION } from '../../../crds/api.ts';
import type { KubeObject } from '../../../crds/object.ts';
import type { InterfaceAddressObject } from '../../../crds/status.ts';
import type { LabelSettings } from '../../../dataplane/cni/fabric.ts';
import { inNamespace } from '../../../dataplane/linux/netns.ts';
import { vlanLabel } from '../../../dataplane/wire/label.ts';
import { ApiServer } from '../../cluster/api-server.ts';
import type { Namespace } from '../../namespaces.ts';
import { TestNode } from '../node.ts';
import type { Answer, Variables } from '../plugin.ts';
import { agentToken, installAgentRights } from './agent-rights.ts';

const ENTRIES = `/apis/${API_VERSION}/interfaceaddresses`;

function label(vlan: number, subnets: string[], more: Partial<LabelSettings> = {}): LabelSettings {
  return { id: vlanLabel(vlan), subnets, sourceCheck: true, mtu: 1476, ...more };
}

export const LABELS = {
  default: label(1, ['10.1.0.0/24', 'fd01::/64'], { gateway: true }),
  red: label(2, ['10.2.0.0/24'], { gateway: true }),
  small: label(3, ['10.3.0.0/28'], { gateway: true }),
  blue: label(4, ['10.0.0.0/30']),
  green: label(5, ['10.5.0.0/24', 'fd05::/120']),
  plain: label(6, []),
  closed: label(7, ['10.7.0.0/24'], { gateway: true, namespaceSelector: { matchLabels: { team: 'db' } } }),
  dying: label(8, ['10.8.0.0/24'], { gateway: true, terminating: true }),
};

export interface PodOptions {
  name?: string;
  namespace?: string;
  /** Without our prefix. */
  annotations?: Record<string, string>;
  statefulSet?: string;
  /** Makes it the mirror of the static pod with this UID. */
  staticUid?: string;
}

/** A pod and one sandbox of it. */
export class TestPod {
  readonly sandbox: Namespace;

  constructor(
    readonly node: TestNode,
    readonly namespace: string,
    readonly name: string,
    readonly uid: string,
  ) {
    this.sandbox = node.pod();
  }

  cni(verb: string, config: object = {}, env: Variables = {}): Promise<Answer> {
    const CNI_ARGS = `IgnoreUnknown=1;K8S_POD_NAMESPACE=${this.namespace};K8S_POD_NAME=${this.name};K8S_POD_UID=${this.uid}`;
    return this.node.cni(verb, this.sandbox, config, { CNI_ARGS, ...env });
  }

  /** An ADD that must succeed. Returns the addresses, without prefix lengths. */
  async add(config: object = {}, env: Variables = {}): Promise<string[]> {
    const { exit, msg, ips } = await this.cni('ADD', config, env);
    expect(exit, msg).toBe(0);
    return ips.map(({ address }) => address.replace(/\/.*/, ''));
  }

  async del(config: object = {}, env: Variables = {}): Promise<void> {
    expect(await this.cni('DEL', config, env)).toEqual({ exit: 0 });
  }

  interfaces(): string[] {
    const links = JSON.parse(this.sandbox.ip('-json link')) as { ifname: string }[];
    return links.map(({ ifname }) => ifname).filter((name) => name !== 'lo');
  }
}

/** Lasts for one file. Each test starts with no InterfaceAddress. */
export class TestCluster {
  api!: ApiServer;
  #pods = 0;

  /** With `confined`, agents have only the rights that the chart gives them. */
  constructor(private readonly options: { confined?: boolean } = {}) {
    beforeAll(async () => {
      this.api = await ApiServer.start();
      await this.namespace('apps');
      for (const name of Object.keys(LABELS)) await this.dataLabel(name);
      if (options.confined) await installAgentRights(this.api);
    }, 600_000);
    // Not afterwards, when the last test's nodes would make their claims again.
    beforeEach(() => this.api.request('DELETE', ENTRIES));
    afterAll(() => this.api?.close());
  }

  /** Its namespace has no way out, so a port on its loopback is relayed to the API server's. */
  node(): Promise<TestNode> {
    return TestNode.create(async (node) => {
      const token = this.options.confined ? await agentToken(this.api, node.namespace.name) : this.api.token;
      const relay = createServer({ noDelay: true }, (near) => {
        const far = connect({ port: Number(new URL(this.api.url).port), host: '127.0.0.1', noDelay: true });
        near.on('error', () => undefined).on('close', () => far.destroy());
        far.on('error', () => undefined).on('close', () => near.destroy());
        near.pipe(far).pipe(near);
      });
      // With no host to look up, it binds at once, and so in that namespace.
      inNamespace(node.namespace.path, () => relay.listen(0));
      onTestFinished(() => void relay.close());
      const url = `https://127.0.0.1:${(relay.address() as AddressInfo).port}`;
      return { labels: LABELS, kubeconfig: this.api.kubeconfigFor(token, url) };
    });
  }

  async namespace(name: string, metadata: object = {}): Promise<void> {
    await this.#create('/api/v1/namespaces', { metadata: { name, ...metadata } });
  }

  /** Its settings reach the nodes through their fabric, and not from this object. */
  async dataLabel(name: string, metadata: object = {}): Promise<string> {
    const object = { apiVersion: API_VERSION, kind: 'DataLabel', metadata: { name, ...metadata }, spec: {} };
    return (await this.#create(`/apis/${API_VERSION}/datalabels`, object)).metadata.uid;
  }

  /** It replaces any pod of the same name, as after a forced deletion. */
  async pod(node: TestNode, options: PodOptions = {}): Promise<TestPod> {
    const { name = `pod-${++this.#pods}`, namespace = 'apps', statefulSet, staticUid } = options;
    const path = `/api/v1/namespaces/${namespace}/pods`;
    if (options.name) await this.api.request('DELETE', `${path}/${name}`, { gracePeriodSeconds: 0 });
    const ours = Object.entries(options.annotations ?? {}).map(([key, value]) => [
      `fabric.trill.dev/${key}`,
      value,
    ]);
    const annotations = { ...Object.fromEntries(ours), 'kubernetes.io/config.mirror': staticUid };
    const owner = {
      apiVersion: 'apps/v1',
      kind: 'StatefulSet',
      name: statefulSet,
      uid: 'set',
      controller: true,
    };
    const { metadata } = await this.#create(path, {
      metadata: { name, annotations, ownerReferences: statefulSet ? [owner] : [] },
      spec: { nodeName: node.namespace.name, containers: [{ name: 'main', image: 'none' }] },
    });
    return new TestPod(node, namespace, name, staticUid ?? metadata.uid);
  }

  async adminEntry(name: string, spec: object): Promise<void> {
    const body = { apiVersion: API_VERSION, kind: 'InterfaceAddress', metadata: { name } };
    await this.#create(ENTRIES, { ...body, spec: { node: 'edge', mac: '02:00:00:00:00:aa', ...spec } });
  }

  async claims(): Promise<InterfaceAddressObject[]> {
    const { body } = await this.api.request<{ items: InterfaceAddressObject[] }>('GET', ENTRIES);
    return body.items.filter(({ spec }) => spec.owner);
  }

  async claimed(): Promise<string[]> {
    return [...new Set((await this.claims()).flatMap(({ spec }) => spec.ips ?? []))].sort();
  }

  async #create(path: string, object: object): Promise<KubeObject> {
    const { status, body } = await this.api.request<KubeObject>('POST', path, object);
    expect(status, JSON.stringify(body)).toBe(201);
    return body;
  }
}
