import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const CHART = fileURLToPath(new URL('../../charts/trill-cni', import.meta.url));
const BUILD = fileURLToPath(new URL('tools/build', import.meta.url));

/** The path of a Kubernetes program, which is built first if it is not cached. */
export function toolPath(name: 'kube-apiserver' | 'kubectl' | 'helm'): string {
  const folder = execFileSync(BUILD, [name], { encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });
  return join(folder.trim(), name);
}
