// Objects for the tests of the pure decisions.
import type { Owner } from '../../crds/interface-address.ts';
import type { DataLabelObject, InterfaceAddressObject } from '../../crds/status.ts';
import { type Entry, entryFacts } from '../../operator/facts.ts';

export function meta(name: string, second = 0) {
  const creationTimestamp = `2026-01-01T00:00:${String(second).padStart(2, '0')}Z`;
  return { name, uid: `uid-${name}`, resourceVersion: '1', generation: 1, creationTimestamp };
}

export function label(
  name: string,
  second: number,
  spec: DataLabelObject['spec'],
  status?: DataLabelObject['status'],
): DataLabelObject {
  return { metadata: meta(name, second), spec, status };
}

export function entry(name: string, spec: Partial<InterfaceAddressObject['spec']> = {}, second = 0): Entry {
  const whole = { label: 'blue', node: 'a', mac: '02:00:00:00:00:01', ...spec };
  return entryFacts({ metadata: meta(name, second), spec: whole });
}

export function podOwner(name: string, more: { uid?: string; statefulSet?: string } = {}): Owner {
  return { kind: 'Pod', namespace: 'default', name, uid: 'u1', sandbox: 's', interface: 'eth0', ...more };
}
