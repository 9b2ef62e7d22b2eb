// The installed chart, and the programs with which an administrator handles it.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect } from 'vitest';
import { LEASES, type Pod, PODS } from '../../crds/client/kinds.ts';
import { type local, RELEASE } from '../cluster/provider.ts';
import { CHART, toolPath } from '../cluster/tools.ts';
import { api, eventually, type Host, read } from './api.ts';
import { isReady } from './pods.ts';

async function run(tool: 'kubectl' | 'helm', words: string[]): Promise<string> {
  return (await promisify(execFile)(toolPath(tool), words)).stdout.trim();
}

export const kubectl = (...words: string[]): Promise<string> => run('kubectl', words);
export const helm = (...words: string[]): Promise<string> =>
  run('helm', [...words, '--namespace', RELEASE.namespace]);

export function upgrade(...flags: string[]): Promise<string> {
  return helm('upgrade', '--install', RELEASE.name, CHART, '--wait', '--timeout', '4m', ...flags);
}

export function podsOf(component: 'agent' | 'operator'): Promise<Pod[]> {
  const labelSelector = `app.kubernetes.io/name=trill-cni,app.kubernetes.io/component=${component}`;
  return api.of(PODS, RELEASE.namespace).list({ labelSelector });
}

/** Once it is ready. */
export function agentOn(node: Host): Promise<Pod> {
  return eventually(async () => {
    const agent = (await podsOf('agent')).find(({ spec }) => spec?.nodeName === node.name);
    if (!agent) throw new Error(`${node.name} has no agent`);
    expect(isReady(agent), `the agent of ${node.name} is ready`).toBe(true);
    return agent;
  });
}

/** A replica's identity begins with its node's host name. */
export function leadingOperator(): Promise<Pod> {
  return eventually(async () => {
    const holder = (await read(LEASES, 'trill-operator', RELEASE.namespace)).spec?.holderIdentity;
    const leader = (await podsOf('operator')).find(({ spec }) => holder?.startsWith(`${spec?.nodeName}_`));
    if (!leader) throw new Error(`no operator's pod is "${holder}"`);
    return leader;
  });
}

export const TASKS = ['ctr', '--namespace', 'k8s.io', 'tasks'];

export function containerOf(pod: Pod): string {
  return pod.status?.containerStatuses?.[0]?.containerID?.split('//')[1] ?? '';
}

/** With SIGKILL, which deleting a pod does not send at once. The kubelet starts it again. */
export async function killContainerOf({ exec }: NonNullable<typeof local>, pod: Pod): Promise<void> {
  await exec(pod.spec?.nodeName ?? '', ...TASKS, 'kill', '--signal', 'SIGKILL', containerOf(pod));
}
