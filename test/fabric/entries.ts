// Configured directory entries, and what a node makes of them.
import { join } from 'node:path';
import { API_VERSION } from '../../crds/api.ts';
import { replaceFile } from '../../dataplane/linux/replace-file.ts';
import type { Lab } from '../../lab/lab.ts';

/** Replaces the `InterfaceAddress` resources in one node's folder, which are in `blue`. It does not wait. */
export function serve(lab: Lab, node: string, specs: object[]): void {
  const items = specs.map((spec, at) => ({
    apiVersion: API_VERSION,
    kind: 'InterfaceAddress',
    metadata: { name: `entry-${at}` },
    spec: { label: 'blue', ...spec },
  }));
  const list = JSON.stringify({ apiVersion: 'v1', kind: 'List', items });
  replaceFile(join(lab.node(node).config, 'entries.json'), list, {});
}

export async function directoryOf(lab: Lab, node: string, label = 'blue') {
  return (await lab.show(node, 'directory')).labels.find(({ name }) => name === label);
}

export async function entryOf(lab: Lab, node: string, mac: string, label = 'blue') {
  return (await directoryOf(lab, node, label))?.entries.find((entry) => entry.mac === mac);
}
