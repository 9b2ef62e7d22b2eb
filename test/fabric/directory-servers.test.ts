import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import type { Lab } from '../../lab/lab.ts';
import { BROADCAST, hex, OPAQUE } from '../datapath/frames.ts';
import { advertisement, arpPacket } from '../datapath/resolution-frames.ts';
import { directoryOf, entryOf, serve } from './entries.ts';
import { kernelDirectory } from './kernel-maps.ts';
import { dataLabel, podOnEach, rbridge, sharedLab, wired } from './labs.ts';
import { resolutionHeard, whoHas } from './neighbors.ts';
import { dropCounts } from './reports.ts';
import { marked, newMark, probeOn } from './tracers.ts';

/** In an order that their System IDs would not give. */
const servers = ['b', 'a', 'c'];
const clients = ['d', 'e'];
const nodes = ['a', 'b', 'c', ...clients];
const uplinks = [{ name: 'up*', helloIntervalSeconds: 1, holdingTimeSeconds: 4 }];
let lab: Lab;
sharedLab(
  { nodes, links: wired('abcde'), pods: podOnEach(clients) },
  [
    dataLabel('blue', { vlan: 10 }, { directoryServers: servers }),
    ...nodes.map((node) => rbridge(node, { uplinks })),
  ],
  (up) => (lab = up),
);

const PRINTER = { mac: '02:00:00:00:00:c8', ips: ['10.0.0.200', 'fd00::200'], node: 'e' };
/** Enough to fill several fragments. */
const OTHERS = Array.from({ length: 200 }, (_, nth) => ({
  mac: `02:00:00:00:01:${nth.toString(16).padStart(2, '0')}`,
  ips: [`fd00::1:${nth}`],
  node: clients[nth % 2],
}));
const ASKER = '02:00:00:00:00:01';

const serversSeenBy = async (node: string) =>
  (await directoryOf(lab, node))!.servers.map((server) => `${server.node} ${server.status}`);

/** Sends one unknown unicast and one ARP request for nobody from d, and says what became of them. */
async function fateOfUnknowns(): Promise<object> {
  const [sender, receiver] = [probeOn(lab, 'blue-1'), probeOn(lab, 'blue-2')];
  const [before, mark, last] = [await dropCounts(lab, 'd'), newMark(), newMark()];
  sender.send(hex('02:00:00:00:00:99', ASKER, OPAQUE, mark));
  sender.send(whoHas('10.0.0.99', ASKER, '10.0.0.1'));
  sender.send(hex(BROADCAST, ASKER, OPAQUE, last));
  await expect.poll(() => marked(receiver, last)).toHaveLength(1);
  const after = await dropCounts(lab, 'd');
  return {
    flooded: [marked(receiver, mark).length, resolutionHeard(receiver).length],
    dropped: ['unknown_unicast', 'unanswerable_arp'].map((reason) => after[reason]! - before[reason]!),
  };
}
const FLOODED = { flooded: [1, 1], dropped: [0, 0] };
const DROPPED = { flooded: [0, 0], dropped: [1, 1] };

test("an entry in the servers' folders alone is answered by ARP, NS and RARP on every node", async () => {
  for (const server of servers) serve(lab, server, [PRINTER, ...OTHERS]);
  for (const { node } of lab.spec.pods)
    await expect.poll(() => entryOf(lab, node, PRINTER.mac)).toBeDefined();
  await lab.converge();

  for (const host of [1, 2]) {
    const [mac, ipv4, ipv6] = [`02:00:00:00:00:0${host}`, `10.0.0.${host}`, `fd00::${host}`];
    const [probe, rarpServer] = [probeOn(lab, `blue-${host}`), 'fe:ff:ff:ff:ff:ff'];
    probe.send(whoHas('10.0.0.200', mac, ipv4));
    probe.send(whoHas('fd00::200', mac, ipv6));
    probe.send(hex(BROADCAST, mac, arpPacket(3, [mac, '0.0.0.0'], [PRINTER.mac, '0.0.0.0'])));
    await expect
      .poll(() => resolutionHeard(probe))
      .toEqual([
        hex(mac, PRINTER.mac, arpPacket(2, [PRINTER.mac, '10.0.0.200'], [mac, ipv4])),
        hex(mac, PRINTER.mac, advertisement('fd00::200', ipv6, '60', `0201 ${PRINTER.mac}`)),
        hex(mac, rarpServer, arpPacket(4, [rarpServer, '0.0.0.0'], [PRINTER.mac, '10.0.0.200'])),
      ]);
  }
});

test('the first two servers push, the first is believed, and the third stands by', async () => {
  const disputed = '02:00:00:00:00:d0';
  const own = { b: 'd', a: 'e', c: 'e' };
  const standbys = { mac: '02:00:00:00:00:d1', node: 'd' };
  for (const server of servers) {
    const extra = [{ mac: disputed, node: own[server] }, ...(server === 'c' ? [standbys] : [])];
    serve(lab, server, [PRINTER, ...OTHERS, ...extra]);
  }
  for (const node of clients) {
    await expect.poll(() => serversSeenBy(node)).toEqual(['b complete', 'a complete', 'c stand-by']);
    await expect
      .poll(async () => (await directoryOf(lab, node))!.conflicts)
      .toMatchObject([{ address: disputed, winner: { by: 'b', node: 'd' }, loser: { by: 'a', node: 'e' } }]);
    expect(await entryOf(lab, node, standbys.mac)).toBeUndefined();
  }
  for (const server of servers) serve(lab, server, [PRINTER, ...OTHERS]);
  for (const node of clients) await expect.poll(() => entryOf(lab, node, disputed)).toBeUndefined();
  await lab.converge();
});

/** The whole node, whose kernel would otherwise keep it in the fabric. */
async function kill(node: string): Promise<void> {
  await lab.killAgent(node);
  await lab.cut(node, 'd');
}

test('while the agent of the preferred server is down, the edits of the next are believed', async () => {
  await lab.stopAgent('b');
  for (const node of ['d', 'e']) {
    serve(lab, 'a', [{ ...PRINTER, node }, ...OTHERS]);
    await expect.poll(() => entryOf(lab, 'd', PRINTER.mac)).toMatchObject({ node, by: 'a' });
  }
  await lab.startAgent('b');
  await expect.poll(() => entryOf(lab, 'd', PRINTER.mac)).toMatchObject({ by: 'b' });
  expect(await serversSeenBy('d')).toEqual(['b complete', 'a complete', 'c stand-by']);
});

test.each([
  ['b', 'a', ['a complete', 'c complete']],
  ['a', 'c', ['c complete']],
])('killing the preferred server %s loses no entry at any moment', async (victim, heir, survivors) => {
  const held = () => clients.map((node) => kernelDirectory(lab, node).join('\n'));
  const states = new Set([held().join('\n\n')]);
  expect(kernelDirectory(lab, 'd')).toHaveLength(2 * OTHERS.length + 3 * 3);
  const watch = setInterval(() => states.add(held().join('\n\n')), 2);
  try {
    await kill(victim);
    for (const node of clients) await expect.poll(() => serversSeenBy(node)).toEqual(survivors);
    await lab.converge();
  } finally {
    clearInterval(watch);
  }
  expect(states.size).toBe(1);
  expect(await entryOf(lab, 'd', PRINTER.mac)).toMatchObject({ source: 'configured', by: heir });
});

test('a complete label drops unknown unicast and unanswerable ARP, and floods them once no server is left', async () => {
  expect(await directoryOf(lab, 'd')).toMatchObject({ state: 'complete' });
  expect(await fateOfUnknowns()).toEqual(DROPPED);
  await kill('c');
  for (const node of clients)
    await expect.poll(() => directoryOf(lab, node)).toMatchObject({ state: 'incomplete', servers: [] });
  await lab.converge();
  expect(await fateOfUnknowns()).toEqual(FLOODED);
});

test('the label floods while a new server is only active, and drops once it is complete', async () => {
  // With its identity it would be the old server, and carry on as complete.
  rmSync(join(lab.node('c').state, 'identity.json'));
  await lab.mend('c', 'd');
  const started = lab.startAgent('c');
  await expect.poll(() => serversSeenBy('d')).toEqual(['c active']);
  expect(await fateOfUnknowns()).toEqual(FLOODED);
  await started;
  await expect.poll(() => directoryOf(lab, 'd')).toMatchObject({ state: 'complete' });
  expect(await fateOfUnknowns()).toEqual(DROPPED);
});
