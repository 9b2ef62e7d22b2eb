// The configured entries of the directory benchmark: in a server's folder, and in a node's kernel.
import { join } from 'node:path';
import { API_VERSION } from '../../crds/api.ts';
import { replaceFile } from '../../dataplane/linux/replace-file.ts';
import type { Lab } from '../lab.ts';
import { until } from '../until.ts';
import { LABEL, labelAt } from './keyed-lab.ts';
import { withMap } from './pinned-maps.ts';

export interface Entry {
  readonly name: string;
  readonly mac: string;
  readonly ipv4: string;
  readonly ipv6: string;
}

/** For a number below 65,535. Each `version` has another MAC. */
export function entry(number: number, version = 0): Entry {
  const [high, low] = [(number + 1) >> 8, (number + 1) & 0xff];
  const octets = [2, 0, version >> 8, version & 0xff, high, low];
  return {
    name: `entry-${number}`,
    mac: octets.map((octet) => octet.toString(16).padStart(2, '0')).join(':'),
    ipv4: `10.11.${high}.${low}`,
    ipv6: `fd10::1:${(number + 1).toString(16)}`,
  };
}

/** Renames a file into each server's folder. It places the entries on the first. */
export function serve(lab: Lab, servers: readonly string[], file: string, entries: readonly Entry[]): void {
  const documents = entries.map(
    ({ name, mac, ipv4, ipv6 }) => `apiVersion: ${API_VERSION}
kind: InterfaceAddress
metadata: { name: ${name} }
spec: { label: ${LABEL}, mac: '${mac}', ips: [${ipv4}, '${ipv6}'], node: ${servers[0]} }
`,
  );
  const text = documents.join('---\n');
  for (const server of servers) replaceFile(join(lab.node(server).config, file), text, { durable: false });
}

/** Returns once every node has the entries in its kernel. Each must have a pod, or be a server. */
export async function fill(
  lab: Lab,
  servers: readonly string[],
  count: number,
  signal: AbortSignal,
): Promise<void> {
  serve(
    lab,
    servers,
    'entries.yaml',
    Array.from({ length: count }, (_, number) => entry(number)),
  );
  for (const node of lab.spec.nodes) {
    const full = async (): Promise<boolean> =>
      (await labelAt(lab, node)).settled && countInKernel(lab, node, 'directory') >= count;
    await until(`${count} entries on node "${node}"`, full, { signal, pollMs: 250 });
  }
  await lab.converge({ signal });
}

/** Counts a pinned map without the agent: `directory` has the MACs, and `bindings` the IP addresses. */
export function countInKernel(lab: Lab, node: string, name: 'directory' | 'bindings'): number {
  return withMap(lab.node(node).state, name, (map) => map.count());
}
