// A real API server, on which the tests play the admin, the agents and the kubelets.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { Client } from '../../crds/client/client.ts';
import * as kinds from '../../crds/client/kinds.ts';
import { withConditions } from '../../crds/conditions.ts';
import type { Owner, PodOwner } from '../../crds/interface-address.ts';
import type { DataLabelObject, InterfaceAddressObject } from '../../crds/status.ts';
import { OperatorProcess } from '../../lab/operator-process.ts';
import { ApiServer } from '../cluster/api-server.ts';
import { CHART } from '../cluster/tools.ts';

const TRILL = fileURLToPath(new URL('../../dist/cmd/trill.js', import.meta.url));
const NAMESPACE = 'kube-system';
const containers = [{ name: 'main', image: 'workload' }];

export class Cluster {
  readonly labels;
  readonly entries;
  readonly nodes;
  readonly leases;
  readonly sets;
  private macs = 0;

  static async start(): Promise<Cluster> {
    const api = await ApiServer.start();
    try {
      return new Cluster(api, await Client.connect({ kubeconfig: api.kubeconfig }), await chartToken(api));
    } catch (error) {
      await api.close();
      throw error;
    }
  }

  private constructor(
    readonly api: ApiServer,
    readonly client: Client,
    private readonly token: string,
  ) {
    this.labels = client.of(kinds.DATA_LABELS);
    this.entries = client.of(kinds.INTERFACE_ADDRESSES);
    this.nodes = client.of(kinds.NODES);
    this.leases = client.of(kinds.LEASES, NAMESPACE);
    this.sets = client.of(kinds.STATEFUL_SETS, 'default');
  }

  close(): Promise<void> {
    this.client.close();
    return this.api.close();
  }

  /** Runs with the chart's permissions until the test ends. */
  operator(flags: string[] = [], server?: string): OperatorProcess {
    const all = [`--namespace=${NAMESPACE}`, '--health-port=0', '--collect-after=0', ...flags];
    const operator = new OperatorProcess(TRILL, this.api.kubeconfigFor(this.token, server), all);
    onTestFinished(async () => {
      await operator.stop('SIGKILL');
      await this.leases.delete('trill-operator');
      expect(operator.lines.filter((line) => /forbidden/.test(JSON.stringify(line)))).toEqual([]);
    });
    return operator;
  }

  async addNode(name: string, labels = {}): Promise<void> {
    await this.nodes.create({ metadata: { name, labels } });
    await this.setReady(name, 'True');
    const rbridges = this.client.of(kinds.RBRIDGES);
    const rbridge = await rbridges.create({ metadata: { name }, spec: {} });
    const conditions = withConditions(rbridge, [{ type: 'Ready', holds: true, reason: 'Ready' }]);
    await rbridges.patchStatus(name, { status: { conditions } });
  }

  setReady(node: string, status: 'True' | 'Unknown') {
    return this.nodes.patchStatus(node, { status: { conditions: [{ type: 'Ready', status }] } });
  }

  /** Returns once the operator has judged it. */
  async addLabel(name: string, spec: DataLabelObject['spec'] = {}): Promise<void> {
    await this.labels.create({ metadata: { name }, spec });
    await expect.poll(async () => (await this.labels.get(name))?.status?.observedGeneration).toBe(1);
  }

  addEntry(name: string, label: string, more: Partial<InterfaceAddressObject['spec']> = {}) {
    const mac = `02${(++this.macs).toString(16).padStart(10, '0')}`;
    return this.entries.create({ metadata: { name }, spec: { label, mac, node: 'a', ...more } });
  }

  addClaim(name: string, label: string, owner: Owner, more: Partial<InterfaceAddressObject['spec']> = {}) {
    return this.addEntry(name, label, { owner, confidence: 128, ...more });
  }

  async addPod(name: string, nodeName = 'a', namespace = 'default'): Promise<PodOwner> {
    const pods = this.client.of(kinds.PODS, namespace);
    const { metadata } = await pods.create({ metadata: { name }, spec: { nodeName, containers } });
    return { kind: 'Pod', namespace, name, uid: metadata.uid, sandbox: 's', interface: 'eth0' };
  }

  /** With a grace period the pod stays, as it does until its kubelet has stopped it. */
  async deletePod({ namespace, name }: PodOwner, grace = 0): Promise<void> {
    const path = `/api/v1/namespaces/${namespace}/pods/${name}?gracePeriodSeconds=${grace}`;
    expect((await this.api.request('DELETE', path)).status).toBe(200);
  }

  addSet(name: string, replicas: number) {
    const labels = { app: name };
    const template = { metadata: { labels }, spec: { containers } };
    return this.sets.create({
      metadata: { name },
      spec: { replicas, selector: { matchLabels: labels }, template },
    });
  }

  async entriesOf(label: string): Promise<string[]> {
    const entries = await this.entries.list({ fieldSelector: `spec.label=${label}` });
    return entries.map(({ metadata, spec }) => metadata.name + (spec.parked ? ' (parked)' : ''));
  }

  async warnings(name: string): Promise<string[]> {
    const fieldSelector = `involvedObject.name=${name},type=Warning`;
    const events = await this.client.of(kinds.EVENTS).list({ fieldSelector });
    return events.map(({ reason, message }) => `${reason}: ${message}`);
  }
}

/** Each condition's reason, by type. */
export async function reasons(found: Promise<Pick<DataLabelObject, 'status'> | undefined>) {
  return Object.fromEntries(
    (await found)?.status?.conditions?.map(({ type, reason }) => [type, reason]) ?? [],
  );
}

/** Helm takes minutes to build, and this template has only labels and the namespace to fill in. */
async function chartToken(api: ApiServer): Promise<string> {
  const rendered = readFileSync(`${CHART}/templates/operator-rbac.yaml`, 'utf8')
    .replaceAll(/^ *labels: .*$/gm, '')
    .replaceAll('{{ quote .Release.Namespace }}', NAMESPACE);
  for (const document of parseAllDocuments(rendered)) {
    const object = document.toJS();
    const root = object.apiVersion === 'v1' ? '/api/v1' : `/apis/${object.apiVersion}`;
    const scope = object.metadata.namespace ? `/namespaces/${object.metadata.namespace}` : '';
    expect((await api.request('POST', `${root}${scope}/${object.kind.toLowerCase()}s`, object)).status).toBe(
      201,
    );
  }
  const path = `/api/v1/namespaces/${NAMESPACE}/serviceaccounts/trill-operator/token`;
  return (await api.request<{ status: { token: string } }>('POST', path, { spec: {} })).body.status.token;
}
