import { closeSync, openSync, readSync } from 'node:fs';
import { stringify } from 'yaml';
import { API_VERSION } from '../crds/api.ts';
import { overlap } from '../crds/data-label.ts';
import { mismatch, quote } from '../crds/fields.ts';
import { gatewayAddresses } from '../crds/gateway.ts';
import type { Resources } from '../crds/resources.ts';
import { declare, refusal, shownKind } from '../crds/standalone/declarations.ts';
import {
  LARGEST_FILE_BYTES,
  type Path,
  readDocuments,
  type SourceDocument,
} from '../crds/standalone/documents.ts';
import { unreadable } from '../crds/standalone/listing.ts';
import { combine } from '../crds/standalone/load.ts';
import { formatProblem, presentable, type Problem } from '../crds/standalone/problem.ts';
import { finish } from '../crds/standalone/steps.ts';
import { problemAt, validate } from '../crds/standalone/validate.ts';
import { isIpv6, withoutLength } from '../dataplane/cni/ip.ts';
import { withNodeAddresses } from './node-addresses.ts';
import { type LabSpec, labSchema, type WrittenLabSpec } from './spec.ts';

/** A lab that has been checked and can be brought up. */
export interface LabPlan {
  readonly name: string;
  readonly spec: LabSpec;
  /** The ordinary resources, as YAML for each node's configuration folder. */
  readonly resources: string;
}

export class InvalidLab extends Error {
  readonly problems: readonly Problem[];

  constructor(problems: readonly Problem[]) {
    super(problems.map(formatProblem).join('\n'));
    this.problems = problems;
  }
}

export function readLab(path: string): LabPlan {
  // A pipe has no size to check first, so read just enough to know that it is too large.
  const bytes = Buffer.allocUnsafe(LARGEST_FILE_BYTES + 1);
  let length = 0;
  let fd: number | undefined;
  try {
    fd = openSync(path, 'r');
    for (let read = -1; read !== 0 && length < bytes.length; length += read) {
      read = readSync(fd, bytes, length, bytes.length - length, null);
    }
  } catch (error) {
    throw new InvalidLab([unreadable(path, error)]);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
  return parseLab(bytes.subarray(0, length), path);
}

/** Reads one Lab followed by ordinary resources. Throws InvalidLab. */
export function parseLab(content: string | Uint8Array, file = 'lab.yaml'): LabPlan {
  const problems: Problem[] = [];
  const [first, ...rest] = readDocuments({ name: file, content }, problems);
  if (problems.length > 0) throw new InvalidLab(presentable(problems));
  if (first?.value['kind'] !== 'Lab') {
    if (!first) throw new InvalidLab([{ file, message: 'holds no resource: a lab file starts with a Lab' }]);
    const message = mismatch(shownKind(first.value['kind']), 'Lab, with which a lab file starts');
    throw new InvalidLab([problemAt(first, ['kind'], message)]);
  }
  const lab = validate(first, labSchema, problems);
  const declarations = rest.flatMap((document) => declare(document, problems) ?? []);
  const loaded = finish(combine([declarations, problems.map(refusal)]));
  if (!loaded.ok) throw new InvalidLab(loaded.problems);
  if (!lab) throw new InvalidLab(presentable(problems));

  const misplaced = [...misplacedPods(first, lab.spec, loaded.resources), ...strayNodes(rest, lab.spec)];
  if (misplaced.length > 0) throw new InvalidLab(presentable(misplaced));
  const full = (label: string): never => {
    const message = `label "${label}" has no address left for each node: give it a larger subnet`;
    throw new InvalidLab([problemAt(first, ['spec', 'nodes'], message)]);
  };
  const documents = withNodeAddresses(
    rest.map(({ value }) => value),
    lab.spec,
    loaded.resources,
    full,
  );
  return { name: lab.metadata.name, spec: lab.spec, resources: toYaml(documents) };
}

/** For a lab made in code. A resource that has no `apiVersion` gets this project's. */
export function planLab(name: string, spec: WrittenLabSpec, resources: readonly object[] = []): LabPlan {
  const documents = [{ kind: 'Lab', metadata: { name }, spec }, ...resources];
  return parseLab(toYaml(documents.map((document) => ({ apiVersion: API_VERSION, ...document }))));
}

function toYaml(documents: readonly object[]): string {
  return documents.map((document) => stringify(document, { aliasDuplicateObjects: false })).join('---\n');
}

/** An agent would refuse most of these too, but only after the lab was built, and with no line number. */
function misplacedPods(lab: SourceDocument, { pods }: LabSpec, { labels, rbridges }: Resources): Problem[] {
  const problems: Problem[] = [];
  const holders = new Map<string, string>();
  for (const [node, { addresses }] of rbridges) {
    for (const { label, ips } of addresses)
      for (const ip of ips) holders.set(`${label} ${ip}`, `node "${node}"`);
  }
  for (const label of labels.values()) {
    for (const ip of gatewayAddresses(label)) holders.set(`${label.name} ${ip}`, 'the gateway');
  }
  for (const [index, pod] of pods.entries()) {
    const report = (path: Path, message: string): void => {
      problems.push(problemAt(lab, ['spec', 'pods', index, ...path], message));
    };
    const claim = (path: Path, address: string): void => {
      const holder = holders.get(`${pod.label} ${address}`);
      if (holder) report(path, `${address} already belongs to ${holder} on this label`);
      else holders.set(`${pod.label} ${address}`, `pod "${pod.name}"`);
    };
    const label = labels.get(pod.label);
    if (!label) {
      report(['label'], `this file has no DataLabel named ${quote(pod.label)}`);
      continue;
    }
    const subnets = `the subnets of label "${label.name}" (${label.subnets.join(', ') || 'it has none'})`;
    if (pod.ips.length === 0 && label.subnets.length > 0) report(['ips'], `give an address in ${subnets}`);
    for (const [position, ip] of pod.ips.map(withoutLength).entries()) {
      const host = `${ip}/${isIpv6(ip) ? 128 : 32}`;
      if (label.subnets.some((subnet) => overlap(subnet, host))) claim(['ips', position], ip);
      else report(['ips', position], `${ip} is outside ${subnets}`);
    }
    if (pod.mac) claim(['mac'], pod.mac);
  }
  return problems;
}

/** The fields that name a node. The documents have been validated. */
function nodesNamedBy({ value }: SourceDocument): [Path, string][] {
  const { kind, metadata, spec } = value as {
    kind: string;
    metadata: { name: string };
    spec?: { node?: string; directoryServers?: string[]; ports?: { node?: string }[] } | null;
  };
  if (kind === 'RBridge') return [[['metadata', 'name'], metadata.name]];
  if (spec?.ports)
    return spec.ports.flatMap(({ node }, index): [Path, string][] =>
      node === undefined ? [] : [[['spec', 'ports', index, 'node'], node]],
    );
  if (spec?.node !== undefined) return [[['spec', 'node'], spec.node]];
  return (spec?.directoryServers ?? []).map((node, index) => [['spec', 'directoryServers', index], node]);
}

function strayNodes(documents: readonly SourceDocument[], { nodes }: LabSpec): Problem[] {
  return documents.flatMap((document) =>
    nodesNamedBy(document)
      .filter(([, node]) => !nodes.includes(node))
      .map(([path, node]) => problemAt(document, path, `${quote(node)} is not in the Lab's spec.nodes`)),
  );
}
