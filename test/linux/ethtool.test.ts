import { afterEach, beforeEach, expect, test } from 'vitest';
import { linkSpeed, listOffloads, switchOffOffloads } from '../../dataplane/linux/ethtool.ts';
import { inNamespace } from '../../dataplane/linux/netns.ts';
import { type Namespace, Namespaces } from '../namespaces.ts';

const namespaces = new Namespaces();
let node: Namespace;

beforeEach(() => {
  node = namespaces.create('node');
  node.ip('link add a0 type veth peer name b0');
});
afterEach(() => namespaces.destroy());

test('speed is read in the current namespace, and is undefined where the device has none', () => {
  node.ip('link add br0 type bridge');
  expect(inNamespace(node.path, () => ['a0', 'lo', 'br0'].map(linkSpeed))).toEqual([
    10_000,
    undefined,
    undefined,
  ]);
  expect(() => inNamespace(node.path, () => linkSpeed('absent'))).toThrow(/speed of absent.*ENODEV/);
});

test('only the matching offloads are switched off', () => {
  const name = 'tx-tcp-segmentation';
  expect(inNamespace(node.path, () => listOffloads('a0'))).toContainEqual({
    name,
    active: true,
    changeable: true,
  });
  expect(
    inNamespace(node.path, () =>
      switchOffOffloads('a0', (offload) => [name, 'rx-checksum'].includes(offload)),
    ),
  ).toEqual([]);
  const shown = node.run('ethtool', '-k', 'a0');
  expect(shown).toContain('tx-tcp-segmentation: off');
  expect(shown).toContain('rx-checksumming: off');
  expect(shown).toContain('tx-tcp6-segmentation: on');
});

test('an offload that the device keeps on is named', () => {
  const kept = inNamespace(node.path, () => switchOffOffloads('lo', (name) => name === 'rx-checksum'));
  expect(kept).toEqual(['rx-checksum']);
});
