// examples/office-lan.yaml, with timers that a busy machine can keep. Each test starts where the last one ended.
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { metrics as metricsAt } from '../../dataplane/agent/api-client.ts';
import { replaceFile } from '../../dataplane/linux/replace-file.ts';
import { Lab } from '../../lab/lab.ts';
import { parseLab } from '../../lab/plan.ts';
import { resource } from '../crds/documents.ts';

const PRINTER_MAC = '02:00:00:00:00:c8';
const name = `t${randomBytes(4).toString('hex')}`;
const listed = `{label: blue, mac: "${PRINTER_MAC}", ips: [10.10.0.200], node: b, port: office}`;
const file = readFileSync('examples/office-lan.yaml', 'utf8')
  .replace('name: printer,', `name: printer, mac: "${PRINTER_MAC}",`)
  .replace('      nodes: [b, c]\n', '$&      mtu: 1480\n')
  .concat('  holdingTimeMilliseconds: 3000\n---\n', resource('InterfaceAddress', 'printer', listed));
let lab: Lab;

beforeAll(async () => void (lab = await Lab.up({ ...parseLab(file), name })));
afterAll(() => Lab.down(name));

const pings = async (from: string, ip: string) =>
  (await lab.exec(from, ['ping', '-c1', '-W2', ip])).status === 0;
const vlansOn = async (node: string) => (await lab.show(node, 'appointments'))[0]?.ports[0]?.vlans;
const problemsOn = async (node: string) => (await lab.show(node, 'status')).problems;
const printerNode = async () =>
  (await lab.show('a', 'directory')).labels
    .flatMap(({ entries }) => entries)
    .find(({ mac }) => mac === PRINTER_MAC)?.node;
const metricsOf = (node: string) => metricsAt(lab.node(node).socket);
function edit(node: string, from: string, to: string): void {
  const { resources } = lab.node(node);
  replaceFile(resources, readFileSync(resources, 'utf8').replace(from, to), {});
}

test('once the lab is up, pods reach an untagged and a tagged host through the preferred forwarders', async () => {
  expect(await vlansOn('b')).toMatchObject([
    { vlan: 10, labelName: 'blue', untagged: true, forwarder: 'b', role: 'forwarding', inhibited: [] },
    { vlan: 20, labelName: 'plant', untagged: false, forwarder: 'c', role: 'standby' },
  ]);
  expect(await pings('web', '10.10.0.200')).toBe(true);
  expect(await pings('printer', 'fd10::11')).toBe(true);
  expect(await pings('plc', '10.20.0.11')).toBe(true);
  expect(await lab.show('c', 'stations')).toContainEqual(
    expect.objectContaining({ mac: lab.lanPort('office', 'plc').mac, interface: 'office', vlan: 20 }),
  );
});

test('show and the metrics say who forwards, and a small LAN leaves the fabric its MTU', async () => {
  const shown = await lab.run('printer', ['trill', 'show', 'appointments']);
  expect(shown).toMatch(/^office: access port office, serving, DRB [bc], no spanning tree\n/);
  expect(shown).toMatch(/10 \(untagged\) +blue +b +b, c +forwarding +-\n +20 +plant +c +c, b +standby +-\n/);
  expect(await lab.run('a', ['trill', 'show', 'appointments'])).toContain('Ask on b, c');
  expect(await lab.show('b', 'status')).toMatchObject({ fabricMtu: 1500, problems: [] });
  const metrics = await metricsOf('b');
  expect(metrics).toContain(
    'trill_forwarder_state{appointment="office",port="office",vlan="10",role="forwarding"} 1',
  );
  expect(metrics).toMatch(/^trill_drops_total\{plane="data",reason="[\w-]+"\} \d+$/m);
});

test('a lasting difference between two nodes is a problem and a metric', async () => {
  edit('c', 'fgl: 70000', 'fgl: 70001');
  await expect
    .poll(() => problemsOn('b'))
    .toContainEqual(
      expect.stringMatching(/VLAN 20 is bridged to fgl 70000 here, but VLAN 20 to fgl 70001 on c/),
    );
  expect(await metricsOf('b')).toMatch(/^trill_mapping_mismatches\{.*\} [1-9]/m);
  edit('c', 'fgl: 70001', 'fgl: 70000');
  await expect.poll(() => problemsOn('b')).toEqual([]);
});

test("a stopping agent hands over, and a listed host's entry follows the forwarder", async () => {
  expect(await printerNode()).toBe('b');
  await lab.stopAgent('b');
  await expect
    .poll(() => readFileSync(lab.node('c').log, 'utf8'))
    .toContain('a neighbour has shut its port down');
  await expect.poll(() => vlansOn('c')).toMatchObject([{ role: 'forwarding' }, { role: 'forwarding' }]);
  await expect.poll(() => pings('web', '10.10.0.200')).toBe(true);
  await expect.poll(printerNode).toBe('c');
  await expect.poll(async () => (await lab.show('c', 'audit')).differences).toEqual([]);
});

test('in a Complete label, the listed host is reached through each forwarder in turn', async () => {
  for (const node of lab.spec.nodes) edit(node, '  vlan: 10\n', '  vlan: 10\n  directory: Complete\n');
  await expect.poll(async () => (await lab.show('a', 'status')).labels[0]?.directory).toBe('complete');
  await expect.poll(() => pings('web', '10.10.0.200')).toBe(true);
  await lab.startAgent('b');
  await expect.poll(printerNode).toBe('b');
  await expect.poll(() => pings('web', '10.10.0.200')).toBe(true);
});

test('an interface that is down or missing is reported, and is left as it is', async () => {
  await lab.setLanPort('office', 'c', 'down');
  await expect
    .poll(() => problemsOn('c'))
    .toContain('Appointment "office": office is down: bring it up, as with `ip link set office up`');
  await lab.run('c', ['ip', 'link', 'delete', 'office']);
  await expect
    .poll(() => problemsOn('c'))
    .toEqual(['Appointment "office": this node has no interface office: correct spec.ports']);
});
