// LANs that are joined, misconfigured or cabled twice. No test here may leave a broadcast delivered twice.
import { expect, onTestFinished, test } from 'vitest';
import { capture, dissect } from './capture.ts';
import { NUMBERED_ETHERTYPE } from './lan-broadcasts.ts';
import { allBy, LanLab, SHARED } from './lan-lab.ts';
import { misconfigure, switchesOf } from './lan-switch.ts';

const site = new LanLab();

const portOf = async (node: string, lan = 'office') => (await site.portsOn(node, lan))[0];
const bridgePort = (node: string, lan = 'office') => site.lab.lanPort(lan, node).port;

test('on a one-way link, the node that hears both claims is inhibited (RFC 8139 Appendix A)', async () => {
  const repair = misconfigure(site.lab, bridgePort('c'), 'drop-trill', 'egress');
  await site.forwardedBy('office', allBy('c'));
  expect((await portOf('b'))?.vlans).toMatchObject(
    [10, 20, 30].map((vlan) => ({
      vlan,
      inhibited: expect.arrayContaining([expect.objectContaining({ cause: 'vlan', claimant: 'c' })]),
    })),
  );
  repair();
  await site.restore();
});

test('two LANs that map VLANs to each other each get a single forwarder (RFC 8139 Appendix B)', async () => {
  const finish = await capture(site.lab, 'b', 'office');
  const repairs: (() => void)[] = [];
  // Until a Hello has crossed it, a mapping joins the two labels. On both LANs at once, that is the appendix's loop.
  for (const lan of ['office', 'annex']) {
    repairs.push(misconfigure(site.lab, bridgePort('c', lan), 'swap-vlans', 'ingress', 'egress'));
    await site.forwardedBy(lan, allBy('b'));
  }
  expect(site.broadcasts.takeFaults('leaked')).toEqual([]);
  expect((await portOf('c'))?.mappedVlans.concat((await portOf('b'))?.mappedVlans ?? [])).toContainEqual([
    20, 30,
  ]);
  await site.broadcasts.flow();
  const flagged = dissect(await finish(), 'isis.hello.vlan_flags.vm == 1', ['eth.src']);
  expect(flagged).not.toEqual([]);
  for (const repair of repairs) repair();
  await site.restore();
});

test('of two ports of one node on a LAN, one forwards each VLAN, and each stands in for the other', async () => {
  const { lab } = site;
  const switches = switchesOf(lab);
  switches.ip(`link add spare index 900 type veth peer spare index 901 netns ${lab.node('b').namespace}`);
  onTestFinished(() => void switches.ip('link delete spare'));
  switches.ip(`link set spare up master ${lab.lan('office').bridge}`);
  await lab.run('b', ['ip', 'link', 'set', 'spare', 'up']);
  site.edit({ office: allBy('b'), morePorts: [{ node: 'b', interface: 'spare' }] });
  const states = async () => (await site.portsOn('b', 'office')).map(({ state }) => state);
  await expect.poll(states).toEqual(['serving', 'serving']);
  await site.forwardedBy('office', allBy('b'));

  await lab.setLanPort('office', 'b', 'down');
  await expect.poll(states).toContain('down');
  await site.forwardedBy('office', allBy('b'));
  await lab.setLanPort('office', 'b', 'up');
  await expect.poll(states).toEqual(['serving', 'serving']);
  await site.forwardedBy('office', allBy('b'));
  await site.restore();
});

test('two LANs that merge with no BPDUs loop until the first Hellos cross, and no longer', async () => {
  const { lab, broadcasts } = site;
  const switches = switchesOf(lab);
  const ports = ['b', 'c'].map((node) => bridgePort(node));
  switches.ip('link add apart up type bridge');
  onTestFinished(() => void switches.ip('link delete apart'));
  switches.ip(`link set ${bridgePort('c')} master apart`);
  await site.forwardedBy('office', { 10: 'b and c', 20: 'b and c', 30: 'b and c' });
  expect(broadcasts.takeFaults()).toEqual([]);

  // Slow ports keep the loop from taking all the processors. Holding the Hellos back makes sure that it is seen.
  for (const port of ports) {
    switches.run(...`tc qdisc add dev ${port} root tbf rate 1mbit burst 4k limit 16k`.split(' '));
    onTestFinished(() => void switches.run('tc', 'qdisc', 'del', 'dev', port, 'root'));
  }
  const releases = ports.map((port) => misconfigure(lab, port, 'drop-trill', 'ingress'));
  const finish = await capture(lab, 'printer', 'eth0');
  switches.ip(`link set ${bridgePort('c')} master ${lab.lan('office').bridge}`);
  const faults: string[] = [];
  await expect
    .poll(() => (faults.push(...broadcasts.takeFaults()), faults), { interval: 10 })
    .toEqual(expect.arrayContaining(['duplicate: blue-1 > printer', 'returned: printer > printer']));
  for (const release of releases) release();
  await site.forwardedBy('office', SHARED);
  broadcasts.takeFaults();

  const fields = ['eth.src', 'vlan.id', 'data.data', 'isis.hello.source_id'];
  const filter = `(isis.hello && !vlan) || eth.type == 0x${NUMBERED_ETHERTYPE} || vlan.etype == 0x${NUMBERED_ETHERTYPE}`;
  const frames = dissect(await finish(), filter, fields);
  const seen = new Set<string>();
  const repeated = frames.map(
    (frame) => frame['data.data'] !== '' && seen.size === seen.add(JSON.stringify(frame)).size,
  );
  expect(repeated).toContain(true);
  const duringLoop = frames
    .slice(0, repeated.lastIndexOf(true))
    .filter((frame) => frame['isis.hello.source_id']);
  const hellosBy = (node: string) =>
    duringLoop.filter((frame) => frame['eth.src'] === lab.lanPort('office', node).mac);
  // The node that stops may send one Hello before it reads the other's, and its answer as it does.
  expect(Math.min(hellosBy('b').length, hellosBy('c').length)).toBeLessThanOrEqual(2);
});

test('a new spanning-tree root inhibits the forwarders until they have heard from the LAN that it came from', async () => {
  const { lab } = site;
  const switches = switchesOf(lab);
  const [office, yard] = [lab.lan('office').bridge, lab.lan('yard').bridge];
  const roots = {
    [office]: { priority: 0x8000, mac: '02:00:00:00:b0:01' },
    [yard]: { priority: 0x1000, mac: '02:00:00:00:b0:02' },
  };
  const finish = await capture(lab, 'a', 'up0');
  for (const [bridge, { priority, mac }] of Object.entries(roots)) {
    switches.ip(`link set ${bridge} address ${mac}`);
    switches.ip(
      `link set ${bridge} type bridge priority ${priority} hello_time 100 forward_delay 200 stp_state 1`,
    );
  }
  const rootsSeen = async () =>
    (await Promise.all([portOf('a', 'yard'), portOf('b'), portOf('c')])).map((port) => port?.rootBridge);
  await expect.poll(rootsSeen).toEqual([roots[yard], roots[office], roots[office]]);
  await lab.converge();

  // BPDUs cross a new cable at once, and other frames after two forward delays. Node a forwards VLAN 10 beyond it.
  switches.ip('link add to-yard index 910 type veth peer to-office index 911');
  switches.ip(`link set to-yard up master ${office}`);
  switches.ip(`link set to-office up master ${yard}`);
  await expect
    .poll(() => lab.run('b', ['trill', 'show', 'appointments']))
    .toMatch(
      /root bridge 02:00:00:00:b0:02 \(priority 4096\)\n.*\n.*inhibited +for [\d.]+ s: the LAN's spanning tree has a new root/,
    );
  await expect
    .poll(async () => (await lab.show('b', 'neighbors')).filter(({ port }) => port === 'office'))
    .toHaveLength(2);
  // RFC 8139 §3.2.3: the timer, of 30 s, ends with a's first Hello.
  const causes = (await portOf('b'))?.vlans.flatMap(({ inhibited }) => inhibited.map(({ cause }) => cause));
  expect(causes).not.toContain('root-bridge');
  await site.broadcasts.flow();

  switches.ip('link delete to-yard');
  await site.restore();
  const advertised = dissect(await finish(), 'isis.lsp.hostname == "b"', ['isis.lsp.root.id']).flatMap(
    (lsp) => lsp['isis.lsp.root.id']?.match(/[^,]+/g) ?? [],
  );
  expect([...new Set(advertised)]).toEqual(['0200.0000.b001', '0200.0000.b002']);
});
