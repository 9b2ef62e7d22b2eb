import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import type { Lab } from '../../lab/lab.ts';
import { silence } from '../datapath/rig.ts';
import { type Namespace, Namespaces } from '../namespaces.ts';
import { BLUE, configure, namespaceOf, podOnEach, rbridge, sharedLab, wired } from './labs.ts';
import { pingsLostDuring, unreachable } from './pings.ts';
import { lostAdjacencies, nextHops, statusText } from './reports.ts';
import { expectExactBroadcasts, pathsOfFlows } from './tracers.ts';

const nodes = ['a', 'b', 'c', 'd'];
const pods = podOnEach(nodes);
const uplinks = [{ name: 'up*', helloIntervalSeconds: 1, holdingTimeSeconds: 4, flapDamping: false }];
const resources = [BLUE, ...nodes.map((node) => rbridge(node, { uplinks }))];

async function expectWhole(lab: Lab, among = lab.spec.pods): Promise<void> {
  await lab.converge();
  expect(await unreachable(lab, among)).toEqual([]);
  await expectExactBroadcasts(lab, among);
}

describe('in a ring', () => {
  let lab: Lab;
  sharedLab({ nodes, links: wired('ab', 'bc', 'cd', 'da'), pods }, resources, (up) => (lab = up));

  test('traffic goes round a cut cable, and returns when it is mended', async () => {
    await expectWhole(lab);
    await lab.cut('a', 'b');
    await expectWhole(lab);
    expect(await nextHops(lab, 'a', 'b')).toEqual(['d on up1']);

    await lab.mend('a', 'b');
    await expectWhole(lab);
    expect(await nextHops(lab, 'a', 'b')).toEqual(['b on up0']);
  });

  test('overload drains transit from a node, whose own pod stays in reach', async () => {
    const taken = async () => new Set((await pathsOfFlows(lab, 'blue-1', 'blue-3')).flat());
    const lostWhile = (overload: boolean, hops: string[]) =>
      pingsLostDuring(lab, 'blue-1', '10.0.0.3', async () => {
        configure(lab, 'b', [BLUE, rbridge('b', { uplinks, overload })]);
        await expect.poll(() => nextHops(lab, 'a', 'c')).toEqual(hops);
        await lab.converge();
      });
    expect(await lostWhile(true, ['d on up1'])).toEqual([]);
    await expectWhole(lab);
    expect(await taken()).toEqual(new Set([lab.uplink('c', 'd').name]));
    expect(await statusText(lab, 'b')).toContain('overloaded');

    expect(await lostWhile(false, ['b on up0', 'd on up1'])).toEqual([]);
    expect(await taken()).toEqual(new Set(['up0', 'up1']));
  });
});

describe('in a triangle with a repeater in one cable', () => {
  const corners = nodes.slice(0, 3);
  const namespaces = new Namespaces();
  let lab: Lab;
  let repeater: Namespace;
  afterAll(() => namespaces.destroy());
  sharedLab(
    { nodes: corners, links: wired('ab', 'bc', 'ca'), pods: pods.slice(0, 3) },
    resources.slice(0, 4),
    (up) => (lab = up),
  );

  // Frames that tc redirects pass no nftables hook of their node, so they must be dropped between nodes.
  beforeAll(() => {
    repeater = silence(namespaces.create('repeater'));
    const b = namespaceOf(lab, 'b');
    b.ip(`link set up0 down netns ${repeater.name} name from-a address 02:00:00:00:ff:01`);
    b.ip(`link add up0 up address ${lab.uplink('b', 'a').mac} type veth peer from-b netns ${repeater.name}`);
    repeater.ip('link add wire up type bridge mcast_snooping 0');
    for (const port of ['from-a', 'from-b']) repeater.ip(`link set ${port} master wire up`);
  });

  test.each([
    ['both ways', 'failed the BFD test', '"from-a", "from-b"', true],
    ['one way', 'failed the BFD test', '"from-a"', true],
    ['one way, with BFD off at one end', 'fell silent', '"from-a"', false],
  ])('a cable that falls silent %s is given up as one that %s', async (_, cause, ports, bfd) => {
    configure(lab, 'a', [BLUE, rbridge('a', { uplinks: [{ ...uplinks[0], bfd }] })]);
    await expect
      .poll(async () => (await lab.show('b', 'neighbors')).find(({ node }) => node === 'a')?.bfd)
      .toBe(bfd ? 'up' : null);
    await expect.poll(() => nextHops(lab, 'b', 'a')).toEqual(['a on up0']);
    await expectWhole(lab);
    const earlier = lostAdjacencies(lab, 'b').length;
    const hook = `type filter hook ingress devices = { ${ports} } priority 0; policy drop;`;
    repeater.run('nft', `table netdev cut { chain silence { ${hook} }; }`);

    await expect.poll(() => nextHops(lab, 'a', 'b')).toEqual(['c on up1']);
    await expect.poll(() => nextHops(lab, 'b', 'a')).toEqual(['c on up1']);
    await expect.poll(() => unreachable(lab)).toEqual([]);
    await expect.poll(() => lostAdjacencies(lab, 'b').slice(earlier)).toMatchObject([{ port: 'up0', cause }]);

    repeater.run('nft', 'delete table netdev cut');
    await expect.poll(() => nextHops(lab, 'a', 'b')).toEqual(['b on up0']);
    await expectWhole(lab);
  });
});

describe('on a shared LAN', () => {
  let lab: Lab;
  sharedLab({ nodes, links: wired('abcd'), pods }, resources, (up) => (lab = up));
  const drb = async () => (await lab.show('a', 'neighbors')).find((neighbor) => neighbor.drb)?.node;
  const pseudonode = async () => (await lab.show('a', 'status')).ports[0]?.pseudonode;

  test('the next node takes over when the DRB dies, and hands back when it returns', async () => {
    expect([await drb(), await pseudonode()]).toEqual(['d', '021a.0004.0000.01']);
    await lab.killAgent('d');
    await lab.cut('d', 'a');
    await expect.poll(pseudonode).toBe('021a.0003.0000.01');
    expect(await drb()).toBe('c');
    await expectWhole(lab, lab.spec.pods.slice(0, 3));

    await lab.mend('d', 'a');
    await lab.startAgent('d');
    expect(await drb()).toBe('d');
    await expectWhole(lab);
  });
});
