import { expect, test } from 'vitest';
import type { Lab } from '../../lab/lab.ts';
import { hex } from '../datapath/frames.ts';
import { ALL_NODES, routerAdvertisement } from '../datapath/resolution-frames.ts';
import { entryOf, serve } from './entries.ts';
import { dataLabel, podOnEach, sharedLab, wired } from './labs.ts';
import { announcement, cached, emptyCaches, resolutionHeard, trustCache } from './neighbors.ts';
import { answers } from './pings.ts';
import { marked, probeOn } from './tracers.ts';

const nodes = ['a', 'b', 'c'];
const pods = podOnEach(nodes);
let lab: Lab;
sharedLab(
  { nodes, links: wired('ab', 'bc'), pods },
  [dataLabel('blue', { vlan: 10 }, { sourceCheck: false, directoryServers: ['b'] })],
  (up) => (lab = up),
);

const [OLD, NEW] = ['02:00:00:00:aa:01', '02:00:00:00:aa:02'];
const addresses = (host: number) => [`10.0.0.${host}`, `fd00::${host}`];

async function push(entry): Promise<void> {
  serve(lab, 'b', [{ node: 'c', ...entry }]);
  for (const node of nodes)
    await expect.poll(() => entryOf(lab, node, entry.mac)).toMatchObject({ ips: entry.ips });
  await lab.converge();
}

/** Every pod has `OLD` cached for the addresses. Returns what each hears of the entry, and then believes. */
async function effectOf(entry) {
  const lines = entry.ips.map((ip) => `neigh replace ${ip} dev eth0 lladdr ${OLD} nud stale\n`);
  for (const { name } of pods) {
    await trustCache(lab, name);
    expect(await lab.exec(name, ['ip', '-batch', '-'], { input: lines.join('') })).toMatchObject({
      status: 0,
    });
  }
  const probes = pods.map(({ name }) => probeOn(lab, name));
  await push(entry);
  return Promise.all(
    pods.map(async ({ name }, at) => ({
      heard: resolutionHeard(probes[at]).sort(),
      cache: await Promise.all(entry.ips.map(async (ip) => (await cached(lab, name, ip)).lladdr)),
    })),
  );
}

const told = (ips: string[]) =>
  pods.map(() => ({ heard: ips.map((ip) => announcement(ip, NEW)).sort(), cache: [NEW, NEW] }));

test('a new entry without notify is announced to no pod', async () => {
  expect(await effectOf({ mac: NEW, ips: addresses(100) })).toEqual(
    pods.map(() => ({ heard: [], cache: [OLD, OLD] })),
  );
});

test('a new entry with notify is announced once to every pod, and corrects its caches', async () => {
  expect(await effectOf({ mac: NEW, ips: addresses(101), notify: true })).toEqual(told(addresses(101)));
});

test('a changed MAC is announced once to every pod, and corrects its caches', async () => {
  await push({ mac: OLD, ips: addresses(102) });
  expect(await effectOf({ mac: NEW, ips: addresses(102) })).toEqual(told(addresses(102)));
});

test("a router stays a router in replies and announcements that other nodes' kernels and agents make", async () => {
  const [router, linkLocal] = ['02:00:00:00:00:03', 'fe80::ff:fe00:3'];
  async function isRouter(address: string): Promise<boolean> {
    await emptyCaches(lab);
    const { replies } = await lab.show('a', 'directory');
    expect(await answers(lab, 'blue-1', `${address}%eth0`)).toBe(true);
    expect((await lab.show('a', 'directory')).replies['nd']).toBeGreaterThan(replies['nd']!);
    return 'router' in (await cached(lab, 'blue-1', address));
  }
  const defaultRoutes = () => lab.run('blue-1', ['ip', '-6', 'route', 'show', 'default']);
  expect(await isRouter(linkLocal)).toBe(false);

  probeOn(lab, 'blue-3').send(hex(ALL_NODES, router, routerAdvertisement(linkLocal)));
  await expect.poll(defaultRoutes).toContain(`via ${linkLocal}`);
  expect(await isRouter(linkLocal)).toBe(true);
  expect(await isRouter('fe80::ff:fe00:2')).toBe(false);
  expect(await defaultRoutes()).toContain(`via ${linkLocal}`);

  const probe = probeOn(lab, 'blue-1');
  serve(lab, 'b', [{ mac: router, ips: ['fd00::103'], node: 'c', notify: true }]);
  await expect.poll(() => marked(probe, hex(router))).toContain(announcement('fd00::103', router, 'a0'));
});
