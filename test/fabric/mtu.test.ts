import { describe, expect, test } from 'vitest';
import type { Lab } from '../../lab/lab.ts';
import { Layout } from '../../lab/layout.ts';
import { linkOf } from '../datapath/rig.ts';
import { Namespace } from '../namespaces.ts';
import { BLUE, GREEN, namespaceOf, pod, podOnEach, sharedLab, wired } from './labs.ts';
import { answers, unreachable } from './pings.ts';
import { nextHops, statusText } from './reports.ts';
import { expectExactBroadcasts } from './tracers.ts';

/** What IP and ICMP add to the size that ping is given. */
const HEADERS = { '10.0.0.3': 28, 'fd00::3': 48 };

describe('in a jumbo ring', () => {
  const nodes = ['a', 'b', 'c', 'd'];
  const links = wired('ab', 'bc', 'cd', 'da').map((ends) => ({ nodes: ends, mtu: 9000, offloads: false }));
  const pods = [...podOnEach(nodes), pod('green', 1, 'a'), pod('green', 3, 'c')];
  let lab: Lab;
  sharedLab({ nodes, links, pods }, [BLUE, GREEN], (up) => (lab = up));

  function setCableMtu(mtu: number): void {
    namespaceOf(lab, 'b').ip(`link set ${lab.uplink('b', 'c').name} mtu ${mtu}`);
    namespaceOf(lab, 'c').ip(`link set ${lab.uplink('c', 'b').name} mtu ${mtu}`);
  }

  async function expectPodsToFit(fabricMtu: number): Promise<void> {
    const mtuOf = (label: string) => fabricMtu - (label === 'blue' ? 24 : 28);
    await expect
      .poll(() => pods.map(({ name }) => linkOf(namespaceOf(lab, name), 'eth0').mtu))
      .toEqual(pods.map(({ label }) => mtuOf(label)));
    await lab.converge();
    for (const label of ['blue', 'green']) {
      for (const [address, headers] of Object.entries(HEADERS)) {
        const ping = (size: number) =>
          lab.exec(`${label}-1`, ['ping', '-c1', '-W2', '-Mdo', `-s${size - headers}`, address]);
        expect(await ping(mtuOf(label))).toMatchObject({ status: 0 });
        expect((await ping(mtuOf(label) + 1)).stderr).toMatch(/message too long/i);
      }
    }
  }

  test('a packet of the pod MTU passes, and one byte more gets an error', () => expectPodsToFit(9000));

  test('pods everywhere follow when one transit link is lowered', async () => {
    setCableMtu(4000);
    await expectPodsToFit(4000);
    expect(await nextHops(lab, 'b', 'c')).toEqual(['c on up1']);
  });

  test('a port below the minimum is kept out, and status says so', async () => {
    setCableMtu(1400);
    await expect.poll(() => nextHops(lab, 'b', 'c')).toEqual(['a on up0']);
    expect(await statusText(lab, 'b')).toContain(
      "up1: not used, since its MTU of 1400 is below TRILL's minimum",
    );
    await expectPodsToFit(9000);
    expect(await unreachable(lab)).toEqual([]);
  });

  test('the port is used again once it is raised', async () => {
    setCableMtu(9000);
    await expect.poll(() => nextHops(lab, 'b', 'c')).toEqual(['c on up1']);
    expect(await statusText(lab, 'b')).toContain('No problems.');
  });
});

// Node c is the LAN's DRB, and the small port's node has a cable to b as well.
describe.each([
  { whose: 'a member', small: 'a', port: 'lan0p0', other: 'c' },
  { whose: 'the DRB', small: 'c', port: 'lan0p2', other: 'a' },
])('when the switch port of $whose is too small', ({ small, port, other }) => {
  const nodes = ['a', 'b', 'c'];
  let lab: Lab;
  sharedLab({ nodes, links: wired('abc', `${small}b`), pods: podOnEach(nodes) }, [BLUE], (up) => (lab = up));

  test('that link is kept out, both ends say so, and full-size packets go round it', async () => {
    await lab.cut(small, other);
    new Namespace(new Layout(lab.name).lanNamespace).ip(`link set ${port} mtu 1400`);
    await lab.mend(small, other);

    const complaint = /up0: the link to \S+ is left out of the topology, since it does not carry 1470 bytes/;
    await expect.poll(() => statusText(lab, small)).toMatch(complaint);
    await expect.poll(() => statusText(lab, other)).toMatch(complaint);
    await expect.poll(() => nextHops(lab, small, other)).toEqual(['b on up1']);
    await expect.poll(() => nextHops(lab, other, small)).toEqual(['b on up0']);
    await lab.converge();
    expect(await answers(lab, 'blue-1', '10.0.0.3', '-Mdo', '-s1448')).toBe(true);
    expect(await unreachable(lab)).toEqual([]);
    await expectExactBroadcasts(lab);
  });
});
