import { rmSync } from 'node:fs';
import { beforeEach, expect, test } from 'vitest';
import { metrics as metricsAt } from '../../dataplane/agent/api-client.ts';
import { mapsFolder } from '../../dataplane/agent/datapath/pins.ts';
import type { MapName } from '../../dataplane/agent/datapath/table.ts';
import { MAPS } from '../../dataplane/bpf/layout.ts';
import type { Lab } from '../../lab/lab.ts';
import { fillMap, strayKey, withMap } from '../datapath/pinned.ts';
import { configure, namespaceOf, sharedLab } from './labs.ts';
import { answers, unreachable } from './pings.ts';
import { logOf, nextHops } from './reports.ts';
import { at, FAMILIES, nodeIn, podIn, routedLabel } from './routed-lab.ts';

const nodes = ['a', 'b'];
const RESOURCES = [routedLabel('red', { vlan: 20 }), nodeIn('a', ['red']), nodeIn('b', ['red'])];
let lab: Lab;
sharedLab(
  { nodes, links: [nodes], pods: [podIn('red-a', 'a', 'red', 11), podIn('red-b', 'b', 'red', 12)] },
  RESOURCES,
  (up) => (lab = up),
);

const audit = () => lab.show('a', 'audit');
const differences = async () => (await audit()).differences;
const host = () => namespaceOf(lab, 'a');
const linkNamed = (prefix: string): string =>
  new RegExp(`${prefix}\\w{12}`).exec(host().ip('-brief link'))?.[0] ?? '';
const metrics = () => metricsAt(lab.node('a').socket);

async function expectWhole(): Promise<void> {
  await expect.poll(differences).toEqual([]);
  await expect.poll(() => unreachable(lab)).toEqual([]);
  for (const family of FAMILIES) await expect.poll(() => answers(lab, 'a', at('red', 12, family))).toBe(true);
}

beforeEach(() => expect.poll(differences).toEqual([]));

test('a node that is left alone has nothing to repair', async () => {
  await expectWhole();
  expect(Object.values((await audit()).repairs).filter(Boolean)).toEqual([]);
});

test.for<[string, string]>([
  ['program', 'tc qdisc del dev POD clsact'],
  ['program', 'tc filter del dev PORT ingress'],
  ['gateway', 'ip route flush dev DEVICE'],
  ['gateway', 'ip route flush dev DEVICE table all'],
  ['gateway', 'ip route replace 10.2.0.0/24 dev up0'],
  ['gateway', 'ip address flush dev DEVICE'],
  ['gateway', 'ip link set DEVICE mtu 1300 address 02:00:00:00:ee:01'],
  ['gateway', 'ip link set PORT down name other'],
  ['gateway', 'ip link delete DEVICE'],
  ['gateway', 'sysctl -qw net.ipv4.conf.DEVICE.rp_filter=1'],
  ['sysctl', 'sysctl -qw net.ipv6.conf.all.forwarding=0'],
  ['nftables', 'nft flush ruleset'],
  ['nftables', 'nft flush table inet trill'],
])('a repair of kind %s follows %s', async ([kind, command]) => {
  const state = (): string =>
    host()
      .run(
        'sh',
        '-c',
        'nft -s list ruleset; ip -4 route | cut -d" " -f1-3; sysctl -ar "conf.(all|trg.*).(forwarding|rp_filter)"',
      )
      .trim();
  const [before, count] = [state(), (await audit()).repairs[kind] ?? NaN];
  const names: Record<string, string> = {
    POD: linkNamed('trl'),
    PORT: linkNamed('trh'),
    DEVICE: linkNamed('trg'),
  };
  host().run(...command.replace(/POD|PORT|DEVICE/, (word) => names[word] ?? word).split(' '));
  await expect.poll(async () => (await audit()).repairs[kind]).toBeGreaterThan(count);
  await expect.poll(state).toBe(before);
  await expectWhole();
  expect(logOf(lab, 'a')).toContainEqual(expect.objectContaining({ kind, count: count + 1 }));
});

test('tampered entries and pins are listed by the audit, and mended in a round', async () => {
  const { state } = lab.node('a');
  // A round may come between the damage and the audit.
  const tamper = (): Promise<string[]> => {
    for (const name of ['routes', 'directory', 'bindings'] satisfies MapName[]) {
      withMap(state, name, (map) => {
        const [first, second] = map.entries();
        if (first) map.delete(first[0]);
        if (second) map.set(second[0], Buffer.alloc(second[1].length, 2));
        map.set(strayKey(name, 0), Buffer.alloc(MAPS[name].value.size));
      });
    }
    rmSync(`${mapsFolder(state)}/learned`, { force: true });
    return differences().then((all) =>
      [
        ...new Set(
          all.map(({ check, fault }) => `${check} ${/missing|not be/.exec(fault)?.[0] ?? 'altered'}`),
        ),
      ].sort(),
    );
  };
  const faults = ['altered', 'missing', 'not be'];
  const expected = [
    ...['bindings', 'directory'].flatMap((map) => faults.map((fault) => `${map} ${fault}`)),
    'pins missing',
    'routes missing',
    'routes not be',
  ];
  await expect.poll(tamper).toEqual(expect.arrayContaining(expected));
  await expectWhole();
  expect(await metrics()).toMatch(/^trill_repairs_total\{kind="entry"\} [1-9]/m);
});

test('a full map shows in the status and the metrics, and its entries are written once there is room', async () => {
  const { state } = lab.node('a');
  const more = [...RESOURCES, routedLabel('blue', { vlan: 30 })];
  // The agent takes the filling for damage, so it goes in just after a round, which removes this stray.
  withMap(state, 'subnets', (map) => map.set(strayKey('subnets', 0), Buffer.alloc(MAPS.subnets.value.size)));
  await expect.poll(differences).toEqual([]);
  fillMap(state, 'subnets');
  configure(lab, 'a', more);
  await expect
    .poll(async () => (await lab.show('a', 'status')).problems)
    .toContainEqual(expect.stringContaining("the kernel's subnets map is full at 2048 entries"));
  expect(await metrics()).toMatch(/^trill_map_refusals_total\{map="subnets"\} [1-9]/m);
  expect(await unreachable(lab)).toEqual([]);
  await expect
    .poll(async () => (await audit()).maps)
    .toContainEqual(expect.objectContaining({ map: 'subnets', entries: 4 }));
  configure(lab, 'a', RESOURCES);
  await expect.poll(async () => (await lab.show('a', 'status')).problems).toEqual([]);
});

test('an uplink is followed through a new name, MAC, MTU and index', async () => {
  const [a, b] = [host(), namespaceOf(lab, 'b')];
  a.ip('link set up0 down');
  a.ip('link set up0 name up7 address 02:00:00:00:ee:07 up');
  await expect.poll(() => nextHops(lab, 'a', 'b')).toEqual(['b on up7']);
  await expectWhole();

  a.ip('link delete up7');
  a.ip(`link add up8 mtu 1700 up type veth peer name up0 mtu 1700 netns ${b.name}`);
  b.ip('link set up0 up');
  await expect.poll(() => nextHops(lab, 'a', 'b')).toEqual(['b on up8']);
  for (const [node, link] of [
    [a, 'up8'],
    [b, 'up0'],
  ] as const)
    node.ip(`link set ${link} mtu 1600`);
  await expect.poll(() => namespaceOf(lab, 'red-a').ip('link show eth0')).toContain('mtu 1576');
  await expectWhole();
});
