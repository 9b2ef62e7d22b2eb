// Nodes a and b share a cable, and a LAN with c. In the last tests c has no agent, and is any host on that LAN.
import { setImmediate } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import type { Lab } from '../../lab/lab.ts';
import { Layout } from '../../lab/layout.ts';
import { BROADCAST, hex, ip, ipv4, OPAQUE, u16, udp } from '../datapath/frames.ts';
import { Namespace } from '../namespaces.ts';
import { add, del } from './attachments.ts';
import { directoryOf } from './entries.ts';
import { forgeries } from './forgeries.ts';
import { kernelDirectory, kernelStations } from './kernel-maps.ts';
import { BLUE, dataLabel, GREEN, keys, pod, rbridge, sharedLab, wired } from './labs.ts';
import { pingsLostDuring, unreachable } from './pings.ts';
import { FORGED_SEQUENCE, kindOf, withWrongKey } from './recorded-control.ts';
import { dropCounts, logOf, lostAdjacencies, nextHops } from './reports.ts';
import { marked, newMark, probeOn } from './tracers.ts';

const MOST_MACS = 100;
const nodes = ['a', 'b', 'c'];
const uplinks = [{ name: 'up*', helloIntervalSeconds: 1, holdingTimeSeconds: 5, flapDamping: false }];
const pods = [
  ...['blue', 'open'].flatMap((label) => [pod(label, 1, 'a'), pod(label, 2, 'b'), pod(label, 3, 'a')]),
  pod('green', 1, 'a'),
  pod('green', 2, 'b'),
];
let lab: Lab;
sharedLab(
  { nodes, links: wired('abc', 'ab'), pods },
  [
    BLUE,
    GREEN,
    dataLabel(
      'open',
      { vlan: 20 },
      { sourceCheck: false, podLimits: { broadcastsPerSecond: 50, macs: MOST_MACS } },
    ),
    // Without BFD, node c ceases to be a neighbour soon after its agent stops.
    ...nodes.map((node) =>
      rbridge(node, {
        uplinks: [{ ...uplinks[0], bfd: node !== 'c' }],
        nickname: parseInt(`0${node}0${node}`, 16),
      }),
    ),
    keys(1, { 1: 'a secret for this test alone' }),
  ],
  (up) => (lab = up),
);

const [POD_1, POD_2, STRANGER] = ['02:00:00:00:00:01', '02:00:00:00:00:02', '02:00:00:00:ee:ee'];
const countOf = async (node: string, reason: string) => (await dropCounts(lab, node))[reason]!;
const losses = () => ['a', 'b'].map((node) => lostAdjacencies(lab, node));
const errors = () => nodes.flatMap((node) => logOf(lab, node)).filter(({ level }) => level === 'error');

test("a pod's forgeries reach no link, pod or host, and each is counted", async () => {
  const [mark, controlMark, sender] = [newMark(), newMark(), probeOn(lab, 'blue-1')];
  const links = [probeOn(lab, 'b', 'up0'), probeOn(lab, 'b', 'up1'), probeOn(lab, 'c', 'up0')];
  const heard = new Map(pods.map(({ name }) => [name, probeOn(lab, name)]));
  const due = await dropCounts(lab, 'a');
  for (const [what, reason, frame] of forgeries(mark)) {
    sender.send(frame);
    await expect
      .poll(() => countOf('a', reason), { message: what, interval: 10, timeout: 5000 })
      .toBe(++due[reason]!);
  }

  sender.send(hex(BROADCAST, POD_1, ipv4('10.0.0.1', '10.0.0.255', '11', udp(1, 9, controlMark))));
  const reached = () =>
    [...heard].filter(([, probe]) => marked(probe, controlMark).length > 0).map(([name]) => name);
  await expect.poll(reached).toEqual(['blue-2', 'blue-3']);
  expect(links.flatMap((probe) => marked(probe, controlMark))).not.toEqual([]);
  expect([...links, ...heard.values()].flatMap((probe) => marked(probe, mark))).toEqual([]);
  const table = await lab.run('a', ['trill', 'show', 'drops']);
  for (const [, reason] of forgeries(mark))
    expect(table).toMatch(new RegExp(` ${reason} +${due[reason]} +\\w`));
});

async function expectHeard(from: string, by: string): Promise<void> {
  const [mark, receiver] = [newMark(), probeOn(lab, by)];
  probeOn(lab, from).send(hex(BROADCAST, lab.pod(from).mac!, OPAQUE, mark));
  await expect.poll(() => marked(receiver, mark)).toHaveLength(1);
}

describe("a pod's flood costs its neighbour no packet, and the fabric no adjacency", () => {
  const FRAMES = 12_000;

  async function flood(frame: (n: number) => string, reason: string): Promise<number> {
    const [probe, earlier, before] = [probeOn(lab, 'open-1'), losses(), await countOf('a', reason)];
    const lost = await pingsLostDuring(lab, 'open-3', '10.0.0.2', async () => {
      for (let n = 0; n < FRAMES; n++) {
        probe.send(frame(n));
        if (n % 500 === 0) await setImmediate();
      }
      await expectHeard('open-3', 'open-2');
      await lab.converge();
    });
    expect([lost, losses(), errors()]).toEqual([[], earlier, []]);
    return (await countOf('a', reason)) - before;
  }

  test('of broadcasts', async () => {
    expect(await flood(() => hex(BROADCAST, POD_1, OPAQUE), 'broadcast_rate')).toBeGreaterThan(FRAMES / 2);
  });

  test('of new MACs', async () => {
    expect(await flood((n) => hex(POD_2, '02dd0000', u16(n), OPAQUE), 'mac_limit')).toBe(FRAMES - MOST_MACS);
    for (const node of ['a', 'b']) expect(kernelStations(lab, node, 'learned')).toHaveLength(MOST_MACS);
  });

  test('of group joins', async () => {
    const checksum = (words: string) =>
      u16(0xffff - (words.match(/.{4}/g)!.reduce((sum, word) => sum + parseInt(word, 16), 0) % 0xffff));
    const join = (n: number) => {
      const group = hex('ef01', u16(n));
      const header = (sum: string) => hex('4600 0020 0000 0000 0102', sum, ip('10.0.0.1'), group, '94040000');
      return hex(
        '01005e01',
        u16(n),
        POD_1,
        '0800',
        header(checksum(header(''))),
        '1600',
        checksum(`1600${group}`),
        group,
      );
    };
    expect(await flood(join, 'snooping_rate')).toBeGreaterThan(0);
    expect(await countOf('a', 'snooping_queue_full')).toBe(0);
  });
});

describe('a host on an uplink', () => {
  const recorded: string[] = [];
  const lanMac = (node: string) => hex(lab.uplink(node, 'c').mac);

  /** No digest covers the outer or the TRILL header, so a message can be made to pass every check in the kernel. */
  const aimAtB = (frame: string) =>
    frame.slice(24, 28) === '22f3' ? hex(lanMac('b'), lanMac('a'), '22f3 003f 0b0b', frame.slice(36)) : frame;

  /** All that control messages decide. */
  const beliefs = () =>
    Promise.all(
      [
        ['a', 'b'],
        ['b', 'a'],
      ].map(async ([node, other]) => ({
        neighbors: (await lab.show(node, 'neighbors'))
          .map((each) => `${each.node} ${each.port} ${each.state}`)
          .sort(),
        reachable: (await lab.show(node, 'status')).reachable,
        nextHops: await nextHops(lab, node, other),
        directories: await Promise.all(
          ['blue', 'green'].map(async (label) => (await directoryOf(lab, node, label)).state),
        ),
        stations: kernelDirectory(lab, node),
      })),
    );

  /** Returns once b has dealt with the frames, which it does in order. */
  async function inject(frames: string[]): Promise<void> {
    const probe = probeOn(lab, 'c', 'up0');
    for (const frame of frames) probe.send(frame);
    const before = await countOf('b', 'channel-unauthenticated');
    const unsigned = hex(
      lanMac('b'),
      lanMac('a'),
      '22f3 003f 0b0b 0a0a 0180c2000042',
      lanMac('a'),
      '8100 0001 8946 0123 c000',
    );
    await expect
      .poll(() => (probe.send(unsigned), countOf('b', 'channel-unauthenticated')))
      .toBeGreaterThan(before);
  }

  test('can record every kind of control message', async () => {
    const probes = [probeOn(lab, 'c', 'up0'), probeOn(lab, 'b', 'up0'), probeOn(lab, 'b', 'up1')];
    const steps = [
      () => del(lab, 'green-1'),
      () => add(lab, 'green-1', 'a'),
      () => del(lab, 'blue-3'),
      () => add(lab, 'blue-3', 'b'),
      () => lab.cut('a', 'c'),
      () => lab.mend('a', 'c'),
    ];
    for (const step of steps) {
      await step();
      await lab.converge();
      const frames = new Set(probes.flatMap((probe) => probe.received()));
      recorded.push(...[...frames].filter(kindOf).map(aimAtB));
      for (const probe of probes) probe.clear();
    }

    // A switch that learned from the forged sources would cut the nodes off, which is its own affair.
    new Namespace(new Layout(lab.name).lanNamespace).ip('link set lan0p2 type bridge_slave learning off');
    await lab.stopAgent('c');
    await expect.poll(async () => (await beliefs()).map(({ neighbors }) => neighbors.length)).toEqual([2, 2]);
    await lab.converge();
    const kinds = ['hello', 'lsp', 'snp', 'esadi', 'purge', 'flush', 'shutdown'];
    expect(new Set(recorded.map(kindOf))).toEqual(new Set(kinds));
  });

  test('changes nothing with messages under a wrong key', async () => {
    const [before, earlier, refused] = [await beliefs(), losses(), await dropCounts(lab, 'b')];
    const lost = await pingsLostDuring(lab, 'blue-1', '10.0.0.2', () => inject(recorded.map(withWrongKey)));
    expect([lost, losses(), await beliefs()]).toEqual([[], earlier, before]);
    expect((await lab.show('b', 'lsdb')).filter(({ sequence }) => sequence >= FORGED_SEQUENCE)).toEqual([]);
    const now = await dropCounts(lab, 'b');
    const badDigests = (counts: Record<string, number>) =>
      counts['auth-bad-digest']! + counts['channel-bad-digest']!;
    expect(badDigests(now) - badDigests(refused)).toBe(recorded.length);
  });

  test('costs no packet and no adjacency with replays of IS-IS, ESADI and Address Flush', async () => {
    const [before, earlier, replayed] = [await beliefs(), losses(), await countOf('b', 'hello-replayed')];
    const frames = recorded.filter((frame) => kindOf(frame) !== 'shutdown');
    const asOwn = frames.map((frame) => hex(frame.slice(0, 12), STRANGER, frame.slice(24)));
    const lost = await pingsLostDuring(lab, 'green-1', '10.0.0.2', async () => {
      await inject([...frames, ...asOwn]);
      await lab.converge();
    });
    expect([lost, losses(), await beliefs()]).toEqual([[], earlier, before]);
    expect(await countOf('b', 'hello-replayed')).toBeGreaterThan(replayed);
  });

  test('does no lasting harm with a replayed Port-Shutdown', async () => {
    const before = await beliefs();
    await inject(recorded.filter((frame) => kindOf(frame) === 'shutdown'));
    await expect.poll(beliefs).toEqual(before);
    await lab.converge();
    expect([
      await unreachable(
        lab,
        pods.filter(({ label }) => label !== 'open'),
      ),
      errors(),
    ]).toEqual([[], []]);
  });

  test("gets no TRILL Data through, unless it takes a neighbour's MAC", async () => {
    const [mark, probe, receiver] = [newMark(), probeOn(lab, 'c', 'up0'), probeOn(lab, 'blue-2')];
    const data = (from: string, header: string) =>
      hex(lanMac('b'), from, '22f3', header, POD_2, POD_1, '8100 000a 88b5', from, mark);
    const before = await countOf('b', 'not_adjacent');
    for (const from of [STRANGER, lanMac('c')])
      for (const header of ['003f 0b0b 0a0a', '003f 0a0a 0c0c']) probe.send(data(from, header));
    probe.send(data(lanMac('a'), '003f 0b0b 0a0a'));
    await expect.poll(() => marked(receiver, mark)).toEqual([hex(POD_2, POD_1, '88b5', lanMac('a'), mark)]);
    expect(await countOf('b', 'not_adjacent')).toBe(before + 4);
  });
});
