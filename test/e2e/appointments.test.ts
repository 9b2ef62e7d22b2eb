// An outside LAN on two nodes, and a pod on the third. Each test starts where the last one ended.
import { afterAll, expect, test } from 'vitest';
import { API_VERSION } from '../../crds/api.ts';
import { ANNOTATIONS } from '../../crds/names.ts';
import { temporaryFile } from '../wire/capture-files.ts';
import { eventually, FAMILIES, nodes } from './api.ts';
import { sh } from './exec.ts';
import { LAN_INTERFACE, OutsideLan } from './outside-lan.ts';
import { addressesOf, IDLE, startPod } from './pods.ts';
import { kubectl } from './release.ts';
import { Scratch, subnetsOf } from './scratch.ts';
import { keepPinging, pings } from './traffic.ts';

const NAME = 'e2e-bridged';
const [home, first, second] = nodes;
const scratch = new Scratch();
afterAll(() => kubectl('delete', 'appointment', NAME, '--ignore-not-found'));

const [namespace] = await Promise.all([scratch.namespace(), scratch.label(NAME, { subnets: subnetsOf(70) })]);
const [lan, pod] = await Promise.all([
  OutsideLan.build(namespace, home, [first, second]),
  startPod(namespace, 'bridged', home, { container: IDLE, annotations: { [ANNOTATIONS.extraLabels]: NAME } }),
]);
const podIp = await addressesOf(pod, 'net1');
const last = podIp[4].endsWith('.200') || podIp[6].endsWith('::200') ? 201 : 200;
const hostIp = { 4: `10.201.70.${last}`, 6: `fd00:201:70::${last}` };

const vlans = (...forwarders: string[]) => [{ vlan: 10, label: NAME, untagged: true, forwarders }];

async function expectForwarder(node: string): Promise<void> {
  await expect
    .poll(() => kubectl('get', 'appointments', NAME))
    .toMatch(new RegExp(`FORWARDING.*\\n${NAME} +True +True +Forwarding +${node}: VLAN 10 `));
  for (const family of FAMILIES) {
    await expect.poll(() => pings(pod, hostIp[family])).toBe(true);
    await expect.poll(async () => (await lan.onHost('ping', '-c1', '-W4', podIp[family])).ok).toBe(true);
  }
}

test("an applied Appointment lets a pod and the LAN's host reach each other", async () => {
  for (const address of [`${hostIp[4]}/24`, `${hostIp[6]}/64`])
    expect(await lan.onHost('ip', 'address', 'add', address, 'dev', 'lan')).toMatchObject({ ok: true });
  const spec = {
    ports: [first, second].map(({ name }) => ({ node: name, interface: LAN_INTERFACE })),
    vlans: vlans(first.name, second.name),
    holdingTimeMilliseconds: 3000,
  };
  const appointment = { apiVersion: API_VERSION, kind: 'Appointment', metadata: { name: NAME }, spec };
  await kubectl('apply', '-f', temporaryFile(Buffer.from(JSON.stringify(appointment))));
  await expectForwarder(first.name);
});

test('an edit hands the VLAN over, and it comes back when its new forwarder loses the interface', async () => {
  const flow = await keepPinging(pod, hostIp[4]);
  const patch = JSON.stringify({ spec: { vlans: vlans(second.name, first.name) } });
  await kubectl('patch', 'appointment', NAME, '--type=merge', '--patch', patch);
  await expectForwarder(second.name);

  await kubectl('delete', 'pod', '--namespace', namespace, lan.cables.get(second)!.name, '--wait=false');
  await expectForwarder(first.name);
  await eventually(async () =>
    expect(await kubectl('describe', 'appointment', NAME)).toMatch(/Reason: +PortDown/),
  );
  console.log(`${(await flow.lost()).length} pings, at ten a second, were lost in the two takeovers`);
  expect(await sh(pod, 'cat /tmp/*-*')).not.toContain('DUP');
});
