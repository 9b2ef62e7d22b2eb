// Labs that the tests of one file share, and the resources that they are made of.
import { randomBytes } from 'node:crypto';
import { afterAll, beforeAll } from 'vitest';
import { replaceFile } from '../../dataplane/linux/replace-file.ts';
import { Lab } from '../../lab/lab.ts';
import { planLab } from '../../lab/plan.ts';
import type { WrittenLabSpec } from '../../lab/spec.ts';
import { Namespace } from '../namespaces.ts';

/** Up before the first test of the enclosing suite, and down after its last. */
export function sharedLab(spec: WrittenLabSpec, resources: object[], use: (lab: Lab) => void): void {
  const name = `t${randomBytes(4).toString('hex')}`;
  beforeAll(async () => use(await Lab.up(planLab(name, spec, resources))));
  afterAll(() => Lab.down(name));
}

/** Every label has the same subnets. */
export function dataLabel(name: string, id: { vlan: number } | { fgl: number }, more = {}): object {
  const spec = { ...id, subnets: ['10.0.0.0/24', 'fd00::/64'], ...more };
  return { kind: 'DataLabel', metadata: { name }, spec };
}

export const BLUE = dataLabel('blue', { vlan: 10 });
export const GREEN = dataLabel('green', { fgl: 70_000 });

export function rbridge(name: string, spec: object): object {
  return { kind: 'RBridge', metadata: { name }, spec };
}

export function keys(active: number, secrets: Record<number, string>): object {
  const entries = Object.entries(secrets).map(([id, secret]) => [`key-${id}`, secret]);
  const stringData = { ...Object.fromEntries(entries), active: String(active) };
  return { apiVersion: 'v1', kind: 'Secret', metadata: { name: 'trill-keys' }, stringData };
}

/** Pod `blue-3` is 10.0.0.3 and fd00::3. It shares those, and its MAC, with `green-3`. */
export function pod(label: string, host: number, node: string) {
  const ips = [`10.0.0.${host}/24`, `fd00::${host}/64`];
  return { name: `${label}-${host}`, node, label, ips, mac: `02:00:00:00:00:0${host}` };
}

/** `blue-1` on the first node, `blue-2` on the second, and so on. */
export function podOnEach(nodes: string[]) {
  return nodes.map((node, index) => pod('blue', index + 1, node));
}

/** `wired('ab', 'bcd')` is a cable and a LAN. */
export function wired(...links: string[]): string[][] {
  return links.map((link) => link.split(''));
}

/** Replaces the node's resources, and does not wait for its agent to notice. */
export function configure(lab: Lab, node: string, resources: object[]): void {
  replaceFile(
    lab.node(node).resources,
    planLab(lab.name, { nodes: lab.spec.nodes }, resources).resources,
    {},
  );
}

export function namespaceOf(lab: Lab, member: string): Namespace {
  return new Namespace(`${lab.name}-${member}`);
}
