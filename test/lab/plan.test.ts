import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parseLab, planLab, readLab } from '../../lab/plan.ts';
import { wiresOf } from '../../lab/wiring.ts';
import { resource, resourcesOf } from '../crds/documents.ts';

const BLUE = resource('DataLabel', 'blue', '{vlan: 10, subnets: [10.0.0.0/24, "fd10::/64"]}');
const lab = (spec: string, ...rest: string[]) => [resource('Lab', 'demo', spec), BLUE, ...rest].join('---\n');
const withPods = (...pods: string[]) =>
  lab(`{nodes: [a], pods: [${pods.map((pod) => `{${pod}}`).join(', ')}]}`);
const POD = 'name: p, node: a, label: blue';

test.each(readdirSync('examples').filter((name) => name.endsWith('.yaml')))(
  'examples/%s is valid',
  (name) => {
    expect(readLab(`examples/${name}`).spec.pods).not.toEqual([]);
  },
);

test('uplinks are numbered on each node in the order of the links', () => {
  const { spec } = parseLab(
    lab('{nodes: [a, b, c], links: [[a, b], {nodes: [c, b, a], mtu: 9000}, [b, a]]}'),
  );
  const wires = wiresOf(spec);
  expect(wires.map(({ mtu, ends }) => [mtu, ...ends.map(({ node, name }) => `${node}:${name}`)])).toEqual([
    [1500, 'a:up0', 'b:up0'],
    [9000, 'c:up0', 'b:up1', 'a:up1'],
    [1500, 'b:up2', 'a:up2'],
  ]);
  expect(new Set(wires.flatMap(({ ends }) => ends.map(({ mac }) => mac))).size).toBe(7);
});

test("a pod's MAC and addresses are put in one form", () => {
  const { spec } = parseLab(withPods(`${POD}, mac: 02-AB-00-00-00-01, ips: ["FD10:0:0::0011/64"]`));
  expect(spec.pods[0]).toMatchObject({ mac: '02:ab:00:00:00:01', ips: ['fd10::11/64'] });
});

test('the agents get the resources that follow the Lab, with the same meaning', () => {
  const keys =
    'apiVersion: v1\nkind: Secret\nmetadata: {name: trill-keys}\nstringData: {key-1: "00000000000000000001"}';
  expect(resourcesOf(parseLab(lab('{nodes: [a]}', keys)).resources)).toEqual(
    resourcesOf(`${BLUE}---\n${keys}`),
  );
});

test("the agents get a lab's InterfaceAddress entries", () => {
  const entry = resource('InterfaceAddress', 'e', '{label: blue, mac: "020000000001", node: a}');
  const { interfaceAddresses } = resourcesOf(parseLab(lab('{nodes: [a]}', entry)).resources);
  expect(interfaceAddresses.get('e')?.mac).toBe('02:00:00:00:00:01');
});

test('a lab made in code is checked as a file is', () => {
  const spec = { nodes: ['a'], pods: [{ name: 'p', node: 'a', label: 'plain' }] };
  expect(planLab('demo', spec, [{ kind: 'DataLabel', metadata: { name: 'plain' } }]).spec.pods).toHaveLength(
    1,
  );
  expect(() => planLab('demo', spec)).toThrow('no DataLabel named "plain"');
});

test.each(
  [
    ['', 'lab.yaml: holds no resource'],
    [BLUE, 'lab.yaml:2:7: kind: "DataLabel" is not Lab'],
    [resource('Lab', '../etc', '{nodes: [a]}'), '3:18: metadata.name: "../etc" is not a name'],
    [lab(''), 'spec.nodes: is missing'],
    [
      lab(
        '{nodes: [a]}',
        resource('InterfaceAddress', 'e', '{label: blue, mac: 02:00:00:00:00:01, node: z}'),
      ),
      '14:51: spec.node: "z" is not in the Lab',
    ],
    [
      lab('{nodes: [a]}', resource('DataLabel', 'red', '{directoryServers: [a, z]}')),
      'spec.directoryServers[1]: "z" is not in the Lab',
    ],
    [lab('{nodes: [a, a]}'), '4:19: spec.nodes[1]: "a" is listed twice'],
    [lab('{nodes: ["a b"]}'), '4:16: spec.nodes[0]: "a b" is not a name'],
    [lab('{nodes: [1]}'), 'put it in quotes'],
    [lab(`{nodes: [${'a'.repeat(33)}]}`), 'is not a name (up to 32'],
    [lab('{nodes: [a], links: [[a]]}'), '4:28: spec.links[0]: needs at least 2 items'],
    [lab('{nodes: [a], links: [[a, a]]}'), '4:32: spec.links[0][1]: "a" is listed twice'],
    [lab('{nodes: [a], links: [[a, z]]}'), '4:28: spec.links[0]: "z" is not in spec.nodes'],
    [lab('{nodes: [a, b], links: [a, b]}'), '4:31: spec.links[0]: "a" is not a list of nodes'],
    [lab('{nodes: [a, b], links: [{nodes: [a, b], mtu: 1}]}'), '4:52: spec.links[0].mtu: 1 is not an MTU'],
    [lab('{nodes: [a, b], links: [{nodes: [a, b], mut: 1}]}'), '4:47: spec.links[0].mut: unknown field'],
    [lab('{nodes: [a], lans: [{name: office}]}'), 'spec.lans[0].nodes: is missing'],
    [lab('{nodes: [a], lans: [{name: office, nodes: [z]}]}'), 'spec.lans[0].nodes: "z" is not in spec.nodes'],
    [lab('{nodes: [a], lans: [{name: upstairs, nodes: [a]}]}'), 'not starting with "up"'],
    [lab('{nodes: [a], lans: [{name: the-second-floor, nodes: [a]}]}'), 'give up to 15 characters'],
    [
      lab('{nodes: [a], lans: [{name: x, nodes: [a]}, {name: x, nodes: [a]}]}'),
      '"x" already names another LAN',
    ],
    [
      lab('{nodes: [a], lans: [{name: x, nodes: [a], hosts: [{name: a}]}]}'),
      'hosts[0].name: "a" already names a node',
    ],
    [
      lab('{nodes: [a], lans: [{name: x, nodes: [a], hosts: [{name: h, vlan: 4095}]}]}'),
      '4095 is not a VLAN ID',
    ],
    [
      lab(
        '{nodes: [a]}',
        resource('Appointment', 'x', '{ports: [{node: z, interface: x}], vlans: [{vlan: 2, label: blue}]}'),
      ),
      `spec.ports[0].node: "z" is not in the Lab's spec.nodes`,
    ],
    [lab('{nodes: [a]}', resource('Lab', 'second')), '12:7: kind: a Lab is not for an agent'],
    [
      lab('{nodes: [a]}', resource('RBridge', 'z')),
      `13:18: metadata.name: "z" is not in the Lab's spec.nodes`,
    ],
    [withPods('name: a, node: a, label: blue'), 'spec.pods[0].name: "a" already names a node'],
    [withPods(POD, POD), 'spec.pods[1].name: "p" already names another pod'],
    [withPods('name: p, node: z, label: blue'), 'spec.pods[0].node: "z" is not in spec.nodes'],
    [withPods('name: p, node: a, label: red'), 'spec.pods[0].label: this file has no DataLabel named "red"'],
    [withPods(POD), 'spec.pods[0].ips: give an address in the subnets of label "blue"'],
    [withPods(`${POD}, ips: [10.0.0.1]`), 'ips[0]: "10.0.0.1" is not an address with a prefix length'],
    [withPods(`${POD}, ips: [10.0.1.1/16]`), 'ips[0]: 10.0.1.1 is outside the subnets of label "blue"'],
    [withPods(`${POD}, mac: "01:00:5e:00:00:01"`), 'mac: "01:00:5e:00:00:01" is not a unicast MAC'],
    [
      withPods(`${POD}, ips: [10.0.0.1/24]`, 'name: q, node: a, label: blue, ips: [10.0.0.1/25]'),
      'spec.pods[1].ips[0]: 10.0.0.1 already belongs to pod "p"',
    ],
  ].map(([text = '', problem = '']) => ({ text, problem })),
)('a bad lab file is refused with $problem', ({ text, problem }) => {
  expect(() => parseLab(text)).toThrow(problem);
});

test('a file that is not there is named', () => {
  expect(() => readLab('examples/none.yaml')).toThrow(
    'examples/none.yaml: cannot be read: it does not exist',
  );
});
