import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import type { Lab } from '../../lab/lab.ts';
import { outcomeOf } from '../../lab/tools.ts';
import { checksumErrors, echoOverTcp } from '../datapath/transfer.ts';
import { BLUE, configure, namespaceOf, podOnEach, rbridge, sharedLab, wired } from './labs.ts';
import { addressesOf, unreachable } from './pings.ts';
import { agentCommand, nextHops, statusText } from './reports.ts';
import { expectExactBroadcasts, probeOn } from './tracers.ts';

describe('on a cable', () => {
  const nodes = ['a', 'b'];
  let lab: Lab;
  sharedLab({ nodes, links: [{ nodes, mtu: 1600 }], pods: podOnEach(nodes) }, [BLUE], (up) => {
    lab = up;
    for (const [index, node] of nodes.entries()) {
      namespaceOf(lab, node).ip(`address add 192.0.2.${index + 1}/24 dev up0`);
      namespaceOf(lab, node).ip(`address add 2001:db8::${index + 1}/64 dev up0 nodad`);
    }
  });

  async function expectTcp(from: string, to: string, addresses = addressesOf(lab, to)): Promise<void> {
    const ends = [namespaceOf(lab, from), namespaceOf(lab, to)] as const;
    const earlier = ends.map(checksumErrors);
    expect(await echoOverTcp(...ends, addresses)).toEqual(['intact', 'intact']);
    expect(ends.map(checksumErrors)).toEqual(earlier);
  }
  const expectHostTraffic = () => expectTcp('a', 'b', ['192.0.2.2', '2001:db8::2']);

  test("the hosts' own IPv4 and IPv6 pass", expectHostTraffic);

  test('an agent told to attach by clsact does, and carries pods and the host alike', async () => {
    await lab.stopAgent('a');
    const agent = lab.spawn('a', agentCommand(lab, 'a', '--attach', 'clsact'));
    const ended = outcomeOf(agent);
    try {
      await expect.poll(() => lab.show('a', 'status')).toMatchObject({ settled: true, reachable: 2 });
      expect(await lab.run('a', ['tc', 'filter', 'show', 'dev', 'up0', 'ingress'])).toContain('from_uplink');
      expect(readdirSync(join(lab.node('a').state, 'bpf', 'links'))).toEqual([]);
      await expect.poll(() => unreachable(lab)).toEqual([]);
      await expectExactBroadcasts(lab);
      await expectHostTraffic();
    } finally {
      agent.kill();
      await ended;
      await lab.startAgent('a');
    }
    expect(await unreachable(lab)).toEqual([]);
  });

  test('a VXLAN device can take its place as the uplink', async () => {
    for (const [index, node] of nodes.entries()) {
      namespaceOf(lab, node).ip(
        `link add vx0 up type vxlan id 5 dstport 4789 dev up0 remote 192.0.2.${2 - index}`,
      );
      configure(lab, node, [BLUE, rbridge(node, { uplinks: [{ name: 'vx0' }] })]);
    }
    await expect.poll(() => nextHops(lab, 'a', 'b')).toEqual(['b on vx0']);
    await expect.poll(() => nextHops(lab, 'b', 'a')).toEqual(['a on vx0']);
    for (const { name } of lab.spec.pods) {
      await expect.poll(() => namespaceOf(lab, name).ip('link show eth0')).toContain(`mtu ${1600 - 50 - 24}`);
    }
    expect(await unreachable(lab)).toEqual([]);
    await expectExactBroadcasts(lab);
    await expectTcp('blue-1', 'blue-2');
  });
});

describe('on a LAN whose DRB designates VLAN 7', () => {
  const nodes = ['a', 'b', 'c'];
  const member = (node: string, vlans: number[]) => rbridge(node, { uplinks: [{ name: 'up0', vlans }] });
  const drb = rbridge('c', { uplinks: [{ name: 'up0', designatedVlan: 7, vlans: [1] }] });
  let lab: Lab;
  sharedLab(
    { nodes, links: wired('abc'), pods: podOnEach(nodes) },
    [BLUE, member('a', [7]), member('b', [7]), drb],
    (up) => (lab = up),
  );

  test('every node follows, and data crosses under that tag alone', async () => {
    for (const node of nodes)
      expect((await lab.show(node, 'status')).ports).toMatchObject([{ designatedVlan: 7 }]);
    const link = probeOn(lab, 'b', 'up0');
    expect(await unreachable(lab)).toEqual([]);
    await expectExactBroadcasts(lab);
    const data = link.received().flatMap((frame) => /^.{24}((?:8100.{4})?22f3)/.exec(frame)?.[1] ?? []);
    const withoutPriority = data.map((header) => header.replace(/^8100./, '81000'));
    expect(new Set(withoutPriority)).toEqual(new Set(['8100000722f3']));
  });

  test('a node that lacks the VLAN says which to add', async () => {
    configure(lab, 'a', [BLUE, member('a', [])]);
    await expect.poll(() => statusText(lab, 'a')).toContain("up0: the link's DRB designates VLAN 7: add it");
  });
});
