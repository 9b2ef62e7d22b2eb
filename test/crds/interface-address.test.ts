import { expect, test } from 'vitest';
import { problemsOf, resource, resourcesOf } from './documents.ts';

const BLUE = resource('DataLabel', 'blue', '{subnets: [10.10.0.0/23, "fd10::/63"]}');
const REQUIRED = { label: 'blue', mac: '02:ab:00:00:00:01', node: 'a' };
const entry = (fields: object, name = 'e') =>
  resource('InterfaceAddress', name, JSON.stringify({ ...REQUIRED, ...fields }));
const read = (fields: object, label = BLUE) =>
  resourcesOf(`${entry(fields)}---\n${label}`).interfaceAddresses.get('e');

test('an entry needs only a label, a MAC and a node', () => {
  expect(read({})).toEqual({ ...REQUIRED, ips: [], confidence: 254, notify: false });
});

test.each(['02-AB-00-00-00-01', '02ab.0000.0001', '02AB00000001'])('the MAC %s is put in one form', (mac) => {
  expect(read({ mac })?.mac).toBe(REQUIRED.mac);
});

test("addresses are put in one form, and lie in the label's subnets or are link-local", () => {
  const ips = ['10.10.1.255', 'FD10:0:0:0001:0:0:0:0001', 'fe80::0.0.0.1'];
  expect(read({ ips })?.ips).toEqual(['10.10.1.255', 'fd10:0:0:1::1', 'fe80::1']);
});

test('a label with no subnets admits any address', () => {
  expect(read({ ips: ['192.0.2.1'] }, resource('DataLabel', 'blue'))?.ips).toEqual(['192.0.2.1']);
});

test.each([
  [{ label: 'red' }, 'b.yaml:4:16: spec.label: no DataLabel is named "red"'],
  [{ node: undefined }, 'spec.node: is missing'],
  [{ mac: '01:00:5e:00:00:01' }, 'spec.mac: "01:00:5e:00:00:01" is not a unicast MAC'],
  [{ mac: '00:00:00:00:00:00' }, 'is not a unicast MAC'],
  [{ mac: 220000000001 }, 'put it in quotes'],
  [{ ips: ['10.10.0.1', '10.10.2.0'] }, 'b.yaml:4:79: spec.ips[1]: 10.10.2.0 is outside the subnets'],
  [{ ips: ['fd10:0:0:2::'] }, 'is outside the subnets'],
  [{ ips: ['a0a::1'] }, 'is outside the subnets'],
  [{ ips: ['10.10.0.1/23'] }, 'leave out the prefix length'],
  [{ ips: ['10.10.0.01'] }, 'is not an IP address'],
  [{ ips: ['fe80::1%eth0'] }, 'is not an IP address'],
  [{ ips: ['fd10::1', 'FD10::01'] }, 'spec.ips[1]: "fd10::1" is listed twice'],
  [{ ips: Array.from({ length: 33 }, (_, n) => `10.10.0.${n}`) }, 'may have at most 32 items'],
  [{ port: 'sixteen-letters-' }, 'is not an interface name'],
  [{ confidence: 255 }, '255 is not a confidence (0 to 254)'],
])('an entry with %j is refused', (fields, problem) => {
  expect(problemsOf(BLUE, entry(fields))).toEqual([expect.stringContaining(problem)]);
});

test.each([
  '0.0.0.0',
  '127.0.0.1',
  '224.0.0.1',
  '255.255.255.255',
  '::',
  '::1',
  'ff02::1',
  '::ffff:10.0.0.1',
])("%s is no station's address", (ip) => {
  expect(problemsOf(BLUE, entry({ ips: [ip] }))).toEqual([expect.stringContaining('give a unicast address')]);
});

test('two entries may share addresses, and not a name', () => {
  const ips = ['10.10.0.1'];
  expect(problemsOf(BLUE, entry({ ips }), entry({ ips }, 'f'))).toEqual([]);
  expect(problemsOf(BLUE, entry({}), entry({}))).toEqual([
    'c.yaml:3:18: metadata.name: InterfaceAddress "e" is already defined at b.yaml:3:18: keep one of them',
  ]);
});

test('a fault in a label is not blamed on its entries', () => {
  expect(problemsOf(resource('DataLabel', 'blue', '{vlan: 0}'), entry({}))).toEqual([
    expect.stringContaining('spec.vlan'),
  ]);
});
