import { expect, test } from 'vitest';
import { RELEASE } from '../cluster/provider.ts';
import { eventually, FAMILIES, nodes } from './api.ts';
import { neighbourOn, podOn, startPod } from './pods.ts';
import { agentOn, kubectl, podsOf, upgrade } from './release.ts';
import { Scratch } from './scratch.ts';
import { expectNoLoss, firstAnswer, keepPinging, keepTalking, saw } from './traffic.ts';

const scratch = new Scratch();
const keys = (): Promise<string> =>
  kubectl('get', 'secret', 'trill-keys', '--namespace', RELEASE.namespace, '--output=jsonpath={.data}');
const uids = async (): Promise<string[]> =>
  [...(await podsOf('agent')), ...(await podsOf('operator'))].map(({ metadata }) => metadata.uid);

test('helm upgrade replaces every agent and operator, keeps the key, and loses no packet', async () => {
  const [first, second, third] = await Promise.all([podOn(nodes[0]), podOn(nodes[1]), podOn(nodes[2])]);
  const neighbour = await neighbourOn(nodes[0]);
  const [namespace, service, keysBefore, before] = await Promise.all([
    scratch.namespace(),
    scratch.service(second),
    keys(),
    uids(),
  ]);
  await Promise.all(FAMILIES.map((family) => firstAnswer(first, service.ip[family])));
  const acrossNodes = await Promise.all([
    keepPinging(first, second.ip[4]),
    keepPinging(second, third.ip[6]),
    keepPinging(third, first.ip[4]),
  ]);
  const flows = await Promise.all([
    keepPinging(first, neighbour.ip[4]),
    ...FAMILIES.map((family) => keepTalking(first, service.ip[family])),
  ]);

  const stamps = ['agent', 'operator'].map(
    (part) => `--set-string=${part}.podAnnotations.upgraded=${Date.now()}`,
  );
  const startMeanwhile = async () => {
    await eventually(async () => expect(await uids()).not.toEqual(before));
    return Promise.all(nodes.map((node, index) => startPod(namespace, `meanwhile-${index}`, node)));
  };
  const [, newcomers] = await Promise.all([
    upgrade('--reset-then-reuse-values', ...stamps),
    startMeanwhile(),
  ]);
  await eventually(async () => expect((await uids()).filter((uid) => before.includes(uid))).toEqual([]));
  await Promise.all(nodes.map(agentOn));

  expect(keysBefore).toContain('key-1');
  expect((await keys()) === keysBefore, 'the key is unchanged').toBe(true);
  for (const pod of newcomers) expect(await firstAnswer(first, pod.ip[4])).toBe(saw(pod, first.ip[4]));
  await expectNoLoss([...flows, ...acrossNodes]);
});
