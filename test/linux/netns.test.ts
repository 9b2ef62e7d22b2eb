import { readdirSync, readlinkSync, statSync } from 'node:fs';
import { afterEach, expect, test } from 'vitest';
import { inNamespace } from '../../dataplane/linux/netns.ts';
import { Namespaces } from '../namespaces.ts';

const namespaces = new Namespaces();
afterEach(() => namespaces.destroy());

const current = () => readlinkSync('/proc/thread-self/ns/net');

test('work runs inside the namespace, and the thread comes back even if it throws', () => {
  const { path } = namespaces.create('pod');
  const home = current();
  const descriptors = readdirSync('/proc/self/fd').length;
  expect(inNamespace(path, current)).toBe(`net:[${statSync(path).ino}]`);
  expect(() => inNamespace(path, () => JSON.parse('{'))).toThrow(SyntaxError);
  expect(current()).toBe(home);
  expect(readdirSync('/proc/self/fd')).toHaveLength(descriptors);
});

test.each([import.meta.filename, '/proc/self/ns/uts'])('%s is refused as not a network namespace', (path) => {
  expect(() => inNamespace(path, current)).toThrow('it is not a network namespace');
});
