import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { vlanLabel } from '../../dataplane/wire/label.ts';
import type { World } from './agent.ts';
import { LABELS, TestNode, withIps } from './node.ts';

const IN_A_POD = { CNI_ARGS: 'IgnoreUnknown=1;K8S_POD_NAMESPACE=shop;K8S_POD_NAME=web-0' };
const truncate = (text: string) => text.slice(0, 40);

/** The kernel's ports outlast the agent. Returns the record's path. */
async function restartWith(node: TestNode, port: string, spoil = truncate, change: Partial<World> = {}) {
  const { ports } = await node.state();
  await node.kill();
  const path = join(node.recordFolder, `${port}.json`);
  writeFileSync(path, spoil(readFileSync(path, 'utf8')));
  await node.start({ ports, ...change });
  return path;
}

test.each([
  ['an ordinary pod', {}],
  ['a pod with bandwidth limits', { runtimeConfig: { bandwidth: { ingressRate: 1e6 } } }],
])('the damaged record of %s is rebuilt before anything else happens', async (_, more) => {
  const node = await TestNode.create();
  const pod = node.pod();
  const config = {
    mtu: 1400,
    ...more,
    ...node.hostLocal(['10.1.0.0/25', 'fd01::/64'], { routes: [{ dst: '10.9.0.0/16' }] }),
  };
  const { port } = await node.add(pod, config, IN_A_POD);
  const { ports, attachments } = await node.state();
  // What a pod gives itself must not pass the source check afterwards.
  pod.ip('address add 10.1.0.99/24 dev eth0');
  const path = await restartWith(node, port);

  const netns = expect.stringContaining(pod.name);
  expect((await node.state()).attachments).toEqual([{ ...attachments[0], netns }]);
  expect(await node.reconcile()).toMatchObject({
    ports,
    damaged: [expect.stringContaining(`${path} was damaged`)],
    errors: ['an attachment record cannot be read'],
  });
  expect(readFileSync(`${path}.damaged`, 'utf8')).toHaveLength(40);
  expect((await node.cni('ADD', node.pod(), withIps('10.1.0.2'))).code).toBe(100);

  await node.reconcile({ labels: { default: { ...LABELS.default, mtu: 1300 } } });
  expect(pod.ip('link show eth0')).toContain('mtu 1300');
  await node.reconcile({ labels: LABELS });
  expect(pod.ip('link show eth0')).toContain('mtu 1400');

  await node.cni('DEL', pod, config, IN_A_POD);
  await node.expectNothingLeft();
});

test("a port with an earlier release's alias is rebuilt too, and CHECK tells the rest", async () => {
  const node = await TestNode.create();
  const pod = node.pod();
  const config = node.hostLocal(undefined, { routes: [{ dst: '10.9.0.0/16' }] });
  const { port, result } = await node.add(pod, config, IN_A_POD);
  const { attachments } = await node.state();
  node.namespace.run('ip', 'link', 'set', port, 'alias', 'trill-cni default shop/web-0 eth0');
  await restartWith(node, port);
  await restartWith(node, port, (text) => text);
  expect(await node.state()).toMatchObject({
    attachments: [{ pod: 'shop/web-0', ips: ['10.1.0.2/24'] }],
    errors: [],
  });

  const check = () => node.cni('CHECK', pod, { ...config, prevResult: result }, IN_A_POD);
  expect(await check()).toEqual({ exit: 0 });
  expect((await node.state()).attachments).toEqual(attachments);
  pod.ip('route delete 10.9.0.0/16');
  expect((await check()).msg).toContain('the route to 10.9.0.0/16 is missing');
  pod.ip('link delete eth0');
  await node.reconcile();
  await node.expectNothingLeft();
});

test.each([
  [
    'comes from a later release',
    (text: string) => text.replace('"format":1', '"format":2'),
    {},
    'has format 2',
  ],
  ['is damaged, and whose port was cut off,', truncate, { ports: [] }, 'is not JSON'],
  [
    'is damaged, and whose label has been replaced,',
    truncate,
    { labels: { default: { ...LABELS.default, uid: 'another', id: vlanLabel(9) } } },
    'is not JSON',
  ],
])('a record that %s is left with its port until DEL', async (_, spoil, change: Partial<World>, reason) => {
  const node = await TestNode.create();
  const pod = node.pod();
  const { port } = await node.add(pod, node.hostLocal());
  const { ports } = await node.state();
  const spoiled = spoil(readFileSync(join(node.recordFolder, `${port}.json`), 'utf8'));
  const path = await restartWith(node, port, spoil, change);
  expect(await node.reconcile()).toMatchObject({
    ports: change.ports ?? ports,
    damaged: [expect.stringMatching(`${path}.*${reason}`)],
  });
  expect(readFileSync(path, 'utf8')).toBe(spoiled);
  await node.cni('DEL', pod, node.hostLocal());
  await node.expectNothingLeft();
});
