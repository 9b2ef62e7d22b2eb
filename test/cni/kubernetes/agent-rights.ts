// The chart's RBAC and admission policy, and tokens that are subject to them.
import { execFileSync } from 'node:child_process';
import { expect } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { API_VERSION } from '../../../crds/api.ts';
import { until } from '../../../lab/until.ts';
import type { ApiServer } from '../../cluster/api-server.ts';
import { CHART, toolPath } from '../../cluster/tools.ts';

const HOME = '/api/v1/namespaces/kube-system';
const COLLECTIONS: Record<string, string> = {
  ServiceAccount: `${HOME}/serviceaccounts`,
  ClusterRole: '/apis/rbac.authorization.k8s.io/v1/clusterroles',
  ClusterRoleBinding: '/apis/rbac.authorization.k8s.io/v1/clusterrolebindings',
  ValidatingAdmissionPolicy: '/apis/admissionregistration.k8s.io/v1/validatingadmissionpolicies',
  ValidatingAdmissionPolicyBinding: '/apis/admissionregistration.k8s.io/v1/validatingadmissionpolicybindings',
};

export async function installAgentRights(api: ApiServer): Promise<void> {
  const args = ['template', 'trill', CHART, '--namespace=kube-system', '--kube-version=1.34.0'];
  for (const document of parseAllDocuments(execFileSync(toolPath('helm'), args, { encoding: 'utf8' }))) {
    const object = document.toJS() as { kind: string; metadata: { name: string } } | null;
    const path = object?.metadata.name === 'trill-agent' && COLLECTIONS[object.kind];
    if (path) expect((await api.request('POST', path, object)).status).toBe(201);
  }
  const token = await agentToken(api, 'probe');
  const entry = {
    apiVersion: API_VERSION,
    kind: 'InterfaceAddress',
    metadata: { name: 'probe' },
    spec: { label: 'plain', node: 'other', mac: '02:00:00:00:00:01' },
  };
  const inForce = async (): Promise<boolean> => {
    const path = `/apis/${API_VERSION}/interfaceaddresses?dryRun=All`;
    return JSON.stringify(await api.request('POST', path, entry, token)).includes('may make only claims');
  };
  await until('the admission policy', inForce, { signal: AbortSignal.timeout(60_000) });
}

export async function agentToken(api: ApiServer, nodeName: string): Promise<string> {
  const name = `agent-${nodeName}`;
  const spec = { nodeName, serviceAccountName: 'trill-agent', containers: [{ name: 'main', image: 'none' }] };
  await api.request('POST', `${HOME}/pods`, { metadata: { name }, spec });
  const { status, body } = await api.request<{ status: { token: string } }>(
    'POST',
    `${HOME}/serviceaccounts/trill-agent/token`,
    { spec: { boundObjectRef: { apiVersion: 'v1', kind: 'Pod', name } } },
  );
  expect(status, JSON.stringify(body)).toBe(201);
  return body.status.token;
}
