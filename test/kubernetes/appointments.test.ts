// The operator and two agents on a real API server. One cable is their fabric, and another the LAN.
import '../require-root.ts';
import { execFileSync } from 'node:child_process';
import { afterAll, beforeAll, expect, onTestFailed, test } from 'vitest';
import { APPOINTMENTS, RBRIDGES } from '../../crds/client/kinds.ts';
import { toolPath } from '../cluster/tools.ts';
import { Namespaces } from '../namespaces.ts';
import { Cluster, reasons } from '../operator/cluster.ts';
import { TestNode } from './node.ts';

const namespaces = new Namespaces();
let cluster: Cluster;
let a: TestNode;
let b: TestNode;

beforeAll(async () => {
  cluster = await Cluster.start();
  a = await TestNode.create('a', namespaces.create('a'), cluster.api);
  b = await TestNode.create('b', namespaces.create('b'), cluster.api);
  for (const link of ['up0', 'office']) {
    a.namespace.ip(`link add ${link} type veth peer name ${link} netns ${b.namespace.name}`);
    for (const { namespace } of [a, b]) namespace.ip(`link set ${link} up`);
  }
  for (const node of [a, b]) {
    await cluster.nodes.create({ metadata: { name: node.name, labels: { lan: 'office' } } });
    await cluster.setReady(node.name, 'True');
    node.start('--uplink=up0', '--secondary');
  }
});

afterAll(async () => {
  await Promise.all([a?.close(), b?.close()]);
  namespaces.destroy();
  await cluster?.close();
});

const roleOn = async (node: TestNode) => (await node.show('appointments'))[0]?.ports[0]?.vlans[0]?.role;

test('an Appointment is bridged, reported, taken over, and kept through a bad edit and an outage', async () => {
  onTestFailed(() => console.error(a.log.slice(-2000), b.log.slice(-2000)));
  cluster.operator();
  const appointments = cluster.client.of(APPOINTMENTS);
  const forwarding = async () => (await appointments.get('office'))?.status?.forwarding;
  await cluster.addLabel('blue', { subnets: ['10.10.0.0/24'] });
  await cluster.addEntry('printer', 'blue', { node: 'b', port: 'office', ips: ['10.10.0.200'] });
  const vlans = [{ vlan: 10, label: 'blue', untagged: true, forwarders: ['a', 'b'] }];
  const ports = [{ nodeSelector: { matchLabels: { lan: 'office' } }, interface: 'office' }];
  await appointments.create({
    metadata: { name: 'office' },
    spec: { ports, vlans, holdingTimeMilliseconds: 3000 },
  });

  await expect.poll(forwarding).toBe('a: VLAN 10');
  await expect
    .poll(() => reasons(appointments.get('office')))
    .toMatchObject({ Ready: 'Forwarding', MappingConsistent: 'Consistent', PortsUp: 'PortsUp' });
  const table = execFileSync(toolPath('kubectl'), [
    '--kubeconfig',
    cluster.api.kubeconfig,
    'get',
    'appointments',
  ]);
  expect(table.toString()).toMatch(/office +True +True +Forwarding +a: VLAN 10 /);
  await expect
    .poll(async () => (await b.show('directory')).labels)
    .toMatchObject([{ state: 'partial', entries: [{ ips: ['10.10.0.200'], node: 'a' }] }]);
  expect(await a.probe('/metrics')).toContain('vlan="10",role="forwarding"} 1');

  const lansOf = async (node: string) => (await cluster.client.of(RBRIDGES).get(node))?.status?.lans;
  await expect.poll(() => lansOf('a')).toMatchObject([{ forwarding: [10], neighbors: ['b'] }]);
  await a.stop('SIGKILL');
  await expect.poll(forwarding).toBe('b: VLAN 10');
  expect(await lansOf('a')).toMatchObject([{ forwarding: [10] }]);
  await expect.poll(() => cluster.warnings('office')).toContainEqual(expect.stringContaining('AgentDown'));

  await appointments.patch('office', { spec: { vlans: [{ vlan: 10, label: 'none' }] } });
  await expect.poll(() => reasons(appointments.get('office'))).toMatchObject({ Accepted: 'LabelNotFound' });
  a.start('--uplink=up0', '--secondary');
  await expect.poll(forwarding).toBe('a: VLAN 10');

  await b.stop();
  b.proxy.silence();
  b.start('--uplink=up0', '--secondary');
  await appointments.delete('office');
  await expect.poll(() => lansOf('a')).toEqual([]);
  expect((await a.show('status')).ports.map(({ name }) => name)).toEqual(['up0']);
  await expect.poll(() => roleOn(b)).toBe('forwarding');
});
