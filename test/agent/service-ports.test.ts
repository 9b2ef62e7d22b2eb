import { expect, test } from 'vitest';
import { DEFAULT_UPLINK } from '../../crds/rbridge.ts';
import { wantedServices } from '../../dataplane/agent/service-ports.ts';
import { choosePorts, findUplinks } from '../../dataplane/agent/uplinks.ts';
import { ARPHRD_ETHER, type Link } from '../../dataplane/linux/netlink/links.ts';
import { resource, resourcesOf } from '../crds/documents.ts';

const LINKS = ['fabric', 'cable', 'spare', 'bond', 'member', 'tunnel'].map(
  (name, index) =>
    ({
      name,
      index,
      mac: `02:00:00:00:00:0${index}`,
      mtu: 1500,
      up: true,
      carrier: true,
      running: true,
      hardwareType: name === 'tunnel' ? 0xfffe : ARPHRD_ETHER,
      master: name === 'member' ? 3 : undefined,
    }) as Link,
);
const UPLINKS = [
  { ...DEFAULT_UPLINK, name: 'fabric', cost: 1 },
  { ...DEFAULT_UPLINK, name: 'cable', cost: 1, pointToPoint: true },
];

function serve(port: string, ids = [30, 20], untagged?: number) {
  const vlans = ids.map((id) => `{vlan: ${id}, label: l${id}, untagged: ${id === untagged}}`);
  const documents = [
    resource('Appointment', 'office', `{ports: [{node: a, ${port}}], vlans: [${vlans.join()}]}`),
    ...ids.map((id) => resource('DataLabel', `l${id}`, `{vlan: ${id}}`)),
  ];
  const { byInterface } = wantedServices('a', resourcesOf(documents.join('---\n')));
  const { ports, lanProblems } = choosePorts(
    LINKS,
    findUplinks(LINKS, UPLINKS, []),
    byInterface,
    [],
    () => 1000,
  );
  return { port: ports.find(({ service }) => service), problems: lanProblems.map(({ problem }) => problem) };
}

test.each([
  ['interface: fabric', false, 64],
  ['interface: spare', true, 48],
  ['interface: fabric, access: true', true, 48],
  ['interface: spare, access: false', false, 64],
])('the port {%s} has access %s', (port, access, drbPriority) => {
  expect(serve(port)).toMatchObject({ port: { drbPriority, service: { access } }, problems: [] });
});

test("an access port's Hellos go untagged if that VLAN is bridged, and else on the lowest", () => {
  expect(serve('interface: spare').port).toMatchObject({ designatedVlan: 20, service: { untaggedVlan: 1 } });
  expect(serve('interface: spare', [30, 20], 30).port).toMatchObject({
    designatedVlan: 30,
    service: { untaggedVlan: 30 },
  });
});

test('Hellos are never reduced unasked', () => {
  const vlans = Array.from({ length: 100 }, (_, n) => n + 2);
  expect(serve('interface: spare', vlans).port?.service?.helloReduction).toBe(false);
});

test.each([
  ['cable', 'is a point-to-point uplink'],
  ['member', 'is a member of bond'],
  ['tunnel', 'is not an Ethernet interface'],
  ['none', 'has no interface none'],
])('the interface %s cannot serve, and says why', (name, problem) => {
  expect(serve(`interface: ${name}`)).toEqual({
    port: undefined,
    problems: [expect.stringContaining(problem)],
  });
});
