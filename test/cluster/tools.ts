import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { inRepository } from '../repository.ts';

export const CHART = inRepository('charts/trill-cni');
const BUILD = inRepository('test/cluster/tools/build');

/** The path of a Kubernetes program, which is built first if it is not cached. */
export function toolPath(name: 'kube-apiserver' | 'kubectl' | 'helm'): string {
  const folder = execFileSync(BUILD, [name], { encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });
  return join(folder.trim(), name);
}
