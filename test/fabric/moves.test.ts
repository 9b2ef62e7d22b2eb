import { expect, test } from 'vitest';
import type { Lab } from '../../lab/lab.ts';
import { TRILL_EXECUTABLE } from '../../lab/layout.ts';
import { outcomeOf, startTool } from '../../lab/tools.ts';
import { add, del } from './attachments.ts';
import { directoryOf, entryOf } from './entries.ts';
import { dataLabel, pod, podOnEach, sharedLab, wired } from './labs.ts';
import { announcement, cached, resolutionHeard, trustCache, whoHas } from './neighbors.ts';
import { answers } from './pings.ts';
import { dropCounts } from './reports.ts';
import { probeOn } from './tracers.ts';

const nodes = ['a', 'b', 'c'];
const podsIn = (label: string) => nodes.map((node, at) => pod(label, at + 1, node));
let lab: Lab;
sharedLab(
  {
    nodes,
    links: wired('ab', 'bc', 'ca'),
    pods: [
      ...podOnEach(nodes),
      ...['open', 'closed'].flatMap(podsIn),
      { ...pod('blue', 4, 'b'), mac: undefined },
      pod('blue', 5, 'a'),
    ],
  },
  [
    dataLabel('blue', { vlan: 10 }),
    dataLabel('open', { vlan: 20 }, { sourceCheck: false }),
    dataLabel('closed', { vlan: 30 }, { sourceCheck: false, directory: 'Complete' }),
  ],
  (up) => (lab = up),
);

const macOf = (host: number) => `02:00:00:00:00:0${host}`;
const pings = (from: string, addresses: string[]) =>
  Promise.all(addresses.map((to) => answers(lab, from, to)));
const MOVED = ['10.0.0.4', 'fd00::4'];
const FLOATING = ['10.0.0.100', 'fd00::100'];

test('after trill lab move, every directory has the new place and a warm peer gets through', async () => {
  await trustCache(lab, 'blue-1');
  expect(await pings('blue-1', MOVED)).toEqual([true, true]);
  for (const node of ['c', 'a', 'b']) {
    const move = startTool(process.execPath, [TRILL_EXECUTABLE, 'lab', 'move', lab.name, 'blue-4', node]);
    expect(await outcomeOf(move)).toMatchObject({ status: 0, stderr: '' });
    expect(await pings('blue-1', MOVED)).toEqual([true, true]);
    for (const holder of nodes) {
      expect(await entryOf(lab, holder, lab.pod('blue-4').mac!)).toMatchObject({ node, ips: MOVED });
      expect((await lab.show(holder, 'status')).problems).toEqual([]);
    }
  }
});

test.each([
  ['the derived MAC', 'c', {}],
  ['another MAC', 'b', { mac: macOf(9) }],
])(
  'an address reused on another node with %s is reached by a peer that never asks again',
  async (_, node, changes) => {
    await trustCache(lab, 'blue-1');
    expect(await pings('blue-1', MOVED)).toEqual([true, true]);
    await del(lab, 'blue-4');
    await lab.converge();
    await add(lab, 'blue-4', node, changes);
    await lab.converge();
    for (const address of MOVED)
      expect(await cached(lab, 'blue-1', address)).toMatchObject({ lladdr: lab.pod('blue-4').mac });
    expect(await pings('blue-1', MOVED)).toEqual([true, true]);
  },
);

test('a floating address follows its announcements in a Partial label with the source check off', async () => {
  const change = async (verb: string, host: number) => {
    await lab.run(`open-${host}`, ['ip', 'address', verb, '10.0.0.100/24', 'dev', 'eth0']);
    await lab.run(`open-${host}`, ['ip', 'address', verb, 'fd00::100/64', 'dev', 'eth0', 'nodad']);
  };
  await trustCache(lab, 'open-1');
  for (const host of [2, 3, 2]) {
    await change('add', host);
    for (const address of FLOATING) probeOn(lab, `open-${host}`).send(announcement(address, macOf(host)));
    expect(await pings('open-1', FLOATING)).toEqual([true, true]);
    for (const address of FLOATING)
      expect(await cached(lab, 'open-1', address)).toMatchObject({ lladdr: macOf(host) });
    await change('delete', host);
  }
});

test.each([
  ['the source check', 'blue', ['forged_arp', 'forged_ipv6']],
  ['a complete directory', 'closed', ['gratuitous_arp', 'unsolicited_na']],
])('where %s forbids a floating address, a counter says so', async (_, label, reasons) => {
  await expect.poll(() => directoryOf(lab, 'c', label)).toMatchObject({ state: 'complete' });
  const [peer, before] = [probeOn(lab, `${label}-1`), await dropCounts(lab, 'c')];
  for (const address of FLOATING) probeOn(lab, `${label}-3`).send(announcement(address, macOf(3)));
  const due = Object.fromEntries(reasons.map((reason) => [reason, before[reason]! + 1]));
  await expect.poll(() => dropCounts(lab, 'c')).toMatchObject(due);
  expect(resolutionHeard(peer)).toEqual([]);
});

const probesFor = (host: number, mac: string) => [
  whoHas(`10.0.0.${host}`, mac, '0.0.0.0'),
  whoHas(`fd00::${host}`, mac, '::'),
];

test("a probe for a pod's own address gets no answer and no echo, and one for another's is answered", async () => {
  const [probe, before] = [probeOn(lab, 'blue-5'), (await dropCounts(lab, 'a'))['own_address']!];
  for (const frame of [...probesFor(5, macOf(5)), whoHas('fe80::ff:fe00:5', macOf(5), '::')])
    probe.send(frame);
  await expect.poll(() => dropCounts(lab, 'a')).toMatchObject({ own_address: before + 3 });
  expect(resolutionHeard(probe)).toEqual([]);

  for (const frame of probesFor(3, macOf(5))) probe.send(frame);
  const senders = () => resolutionHeard(probe).map((frame) => frame.slice(12, 24));
  await expect.poll(senders).toEqual(['020000000003', '020000000003']);
});

test('a probe for an address that no directory has reaches the others once, and never its sender', async () => {
  const [own, ...others] = [1, 2, 3].map((host) => probeOn(lab, `open-${host}`));
  const frames = probesFor(77, macOf(1));
  const copies = (probe) =>
    probe
      .received()
      .filter((frame) => frames.includes(frame))
      .sort();
  for (const frame of frames) own.send(frame);
  await lab.converge();
  expect(others.map(copies)).toEqual([frames.toSorted(), frames.toSorted()]);
  expect(resolutionHeard(own)).toEqual([]);
});

test("Linux's duplicate detection passes for a pod's own address, and fails for another pod's", async () => {
  await lab.run('blue-5', ['ip', 'address', 'delete', 'fd00::5/64', 'dev', 'eth0']);
  await lab.run('blue-5', ['sh', '-c', 'echo 1 > /proc/sys/net/ipv6/conf/eth0/accept_dad']);
  const before = (await dropCounts(lab, 'a'))['own_address']!;
  for (const address of ['fd00::5/64', 'fd00::3/64'])
    await lab.run('blue-5', ['ip', 'address', 'add', address, 'dev', 'eth0']);
  const shown = (flag: string) => lab.run('blue-5', ['ip', '-6', 'address', 'show', 'dev', 'eth0', flag]);
  await expect.poll(() => shown('-tentative')).toContain('fd00::5/64');
  await expect.poll(() => shown('dadfailed')).toContain('fd00::3/64');
  expect((await dropCounts(lab, 'a'))['own_address']).toBeGreaterThan(before);
});
