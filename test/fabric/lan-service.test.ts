// What a bridged LAN's hosts and the pods of another node can do with each other.
import { describe, expect, onTestFinished, test } from 'vitest';
import { internetChecksum } from '../../dataplane/wire/checksum.ts';
import { ALL_ISIS_RBRIDGES, filler, hex, ipv4, OPAQUE, udp } from '../datapath/frames.ts';
import { temporaryFile, tshark, under } from '../wire/capture-files.ts';
import { capture, dissect } from './capture.ts';
import { allBy, BLUE_VLAN, LanLab, SHARED } from './lan-lab.ts';
import { learnedBehind } from './lan-switch.ts';
import { answers } from './pings.ts';
import { dropCounts } from './reports.ts';
import { marked, newMark, probeOn } from './tracers.ts';

const site = new LanLab();

test('a pod gets a DHCP lease from a server on the LAN', async () => {
  const { lab } = site;
  const leases = temporaryFile(Buffer.alloc(0));
  const pool = [
    'interface eth0',
    'start 10.0.0.4',
    'end 10.0.0.4',
    `lease_file ${leases}`,
    `pidfile ${leases}.pid`,
  ];
  const config = temporaryFile(Buffer.from(`${pool.join('\n')}\n`));
  const server = lab.spawn('server', ['busybox', 'udhcpd', '-f', '-a', '10', config], { stdio: 'ignore' });
  onTestFinished(() => void server.kill());
  const client = await lab.exec(
    'plain-4',
    'busybox udhcpc -i eth0 -f -n -q -t 20 -T 1 -s /bin/true'.split(' '),
  );
  expect(client.stderr).toContain('lease of 10.0.0.4 obtained from 10.0.0.21');
});

test.each([
  { lan: 'office', host: 'printer', pod: 'blue-1', how: 'access port, untagged, in a VLAN label' },
  { lan: 'office', host: 'plc', pod: 'green-2', how: 'access port, tagged, in a fine-grained label' },
  { lan: 'office', host: 'camera', pod: 'red-3', how: 'access port, tagged, in a VLAN label' },
  { lan: 'annex', host: 'server', pod: 'plain-4', how: 'mixed port, untagged, in a fine-grained label' },
  { lan: 'annex', host: 'robot', pod: 'green-2', how: 'mixed port, tagged, in a fine-grained label' },
  { lan: 'annex', host: 'door', pod: 'red-3', how: 'mixed port, tagged, in a VLAN label' },
])('a host and a pod exchange IPv4, IPv6 and other frames by the $how', async ({ lan, host, pod, how }) => {
  const { lab } = site;
  expect(how).toContain(`${(await site.portsOn('b', lan))[0]?.mode} port`);
  if (lab.pod(pod).ips.length === 0) {
    for (const ip of ['10.0.0.4/24', 'fd00::4/64 nodad'])
      await lab.run(pod, `ip address add ${ip} dev eth0`.split(' '));
  }
  const { mac, ips } = lab.lan(lan).hosts.find(({ name }) => name === host)!;
  const answered = ips.map((ip) => answers(lab, pod, ip.replace(/\/.*/, ''), '-W10', '-s1400'));
  expect(await Promise.all(answered)).toEqual([true, true]);

  const ends = [
    { mac, probe: probeOn(lab, host) },
    { mac: lab.pod(pod).mac!, probe: probeOn(lab, pod) },
  ] as const;
  for (const [from, to] of [ends, [ends[1], ends[0]] as const]) {
    const mark = newMark();
    const frame = hex(to.mac, from.mac, OPAQUE, filler(100), mark);
    from.probe.send(frame);
    await expect.poll(() => marked(to.probe, mark)).toEqual([frame]);
  }
});

test.each([
  { lan: 'office', ac: '1' },
  { lan: 'annex', ac: '0' },
])('tshark reads who forwards each VLAN of $lan in its Hellos', async ({ lan, ac }) => {
  const { lab } = site;
  const finish = await capture(lab, 'b', lan);
  const fromB = `ether dst ${ALL_ISIS_RBRIDGES} and ether src ${lab.lanPort(lan, 'b').mac} and not vlan`;
  await lab.run('c', ['tcpdump', '--immediate-mode', '-c5', '-i', lan, fromB]);
  const flags = ['nickname', 'af', 'ac', 'tr', 'vm'].map((flag) => `isis.hello.vlan_flags.${flag}`);
  const lists = ['nickname', 'start_vlan', 'end_vlan'].map((name) => `isis.hello.af.${name}`);
  const file = await finish();
  const hellos = dissect(file, 'isis.hello', ['vlan.id', '_ws.malformed', ...flags, ...lists]);
  const drb = (await site.portsOn('b', lan))[0]?.drb;

  for (const [node, nickname] of Object.entries({ b: '0x0b0b', c: '0x0c0c' })) {
    const own = hellos.filter((hello) => hello['isis.hello.vlan_flags.nickname'] === nickname);
    const vlanOf = (hello: Record<string, string>) => Number(hello['vlan.id'] || 10) as 10 | 20 | 30;
    for (const hello of own) {
      const af = SHARED[vlanOf(hello)] === node ? '1' : '0';
      expect(hello).toMatchObject({
        '_ws.malformed': '',
        ...under('isis.hello.vlan_flags', { af, ac, tr: '0', vm: '0' }),
      });
    }
    // RFC 6325 §4.4.3
    const due = ([10, 20, 30] as const).filter(
      (vlan) => node === drb || vlan === 10 || SHARED[vlan] === node,
    );
    expect(new Set(own.map(vlanOf))).toEqual(new Set(due));
    // tshark gives this list only as text.
    const text = tshark(file, '-Oisis.hello', '-Y', `isis.hello.vlan_flags.nickname == ${nickname}`);
    expect(new Set(text.match(/Enabled VLANs:.*/g))).toEqual(new Set(['Enabled VLANs: 10, 20, 30']));
    if (node !== drb) continue;
    const appointed = own.flatMap((hello) => {
      const [names = [], starts, ends] = lists.map((field) => hello[field]?.match(/\w+/g) ?? []);
      return names.map((name, at) => `${name}: ${starts?.[at]}-${ends?.[at]}`);
    });
    expect(appointed).toEqual(
      expect.arrayContaining(node === 'b' ? ['0x0c0c: 30-30'] : ['0x0b0b: 10-10', '0x0b0b: 20-20']),
    );
  }
});

test('multicast streams cross between the LAN and a listening pod, before a takeover and after', async () => {
  const { lab } = site;
  const printer = { name: 'printer', mac: lab.lanPort('office', 'printer').mac, ip: '10.0.0.11' };
  const pod = { name: 'blue-1', mac: lab.pod('blue-1').mac!, ip: '10.0.0.1' };
  const streams = [
    { from: printer, to: pod, group: '239.1.2.3', groupMac: '01:00:5e:01:02:03' },
    { from: pod, to: printer, group: '239.1.2.4', groupMac: '01:00:5e:01:02:04' },
  ];
  for (const { to, group } of streams)
    await lab.run(to.name, `ip address add ${group}/32 dev eth0 autojoin`.split(' '));

  for (const forwarder of ['b', 'c']) {
    site.edit({ office: allBy(forwarder) });
    await site.forwardedBy('office', allBy(forwarder));
    for (const { from, to, group, groupMac } of streams) {
      const [sender, listener, bystander] = [
        probeOn(lab, from.name),
        probeOn(lab, to.name),
        probeOn(lab, 'quiet-pod'),
      ];
      let mark = newMark();
      const copiesOfLast = () => {
        const copies = [listener, bystander].map((probe) => marked(probe, mark).length);
        mark = newMark();
        const packet = Buffer.from(ipv4(from.ip, group, '11', udp(5000, 5000, mark)), 'hex');
        // With br_netfilter loaded, a Linux bridge checks the header.
        packet.writeUInt16BE(internetChecksum(packet.subarray(2, 22)), 12);
        sender.send(hex(groupMac, from.mac, packet.toString('hex')));
        return copies;
      };
      await expect.poll(copiesOfLast, { message: `${group} by ${forwarder}` }).toEqual([1, 0]);
    }
  }
});

describe('no broadcast is delivered twice, and all flow again, when', () => {
  /** Two stations in VLAN 10 speak once. Only the new forwarder can then tell anyone that they have moved. */
  async function expectRelearning(from: string, to: string, takeover: () => Promise<void>): Promise<void> {
    const { lab } = site;
    const [podMac, hostMac] = [lab.pod('quiet-pod').mac!, lab.lanPort('office', 'quiet-host').mac];
    const places = async () => ({
      pod: learnedBehind(lab, 'office', podMac),
      host: (await lab.show('a', 'stations')).find(({ mac }) => mac === hostMac)?.node,
    });
    probeOn(lab, 'quiet-pod').send(hex(hostMac, podMac, OPAQUE));
    probeOn(lab, 'quiet-host').send(hex(podMac, hostMac, OPAQUE));
    await expect.poll(places).toEqual({ pod: from, host: from });
    await takeover();
    await expect.poll(places).toEqual({ pod: to, host: undefined });
  }

  const takenOver = async () => {
    for (const lan of ['office', 'annex']) await site.forwardedBy(lan, allBy('c'), ['c']);
  };

  test('the Appointment is edited, which the lost counter in the LSPs records', async () => {
    const finish = await capture(site.lab, 'a', 'up0');
    const move = (from: string, to: string) =>
      expectRelearning(from, to, () => {
        site.edit({ office: allBy(to) });
        return site.forwardedBy('office', allBy(to));
      });
    await move('b', 'c');
    await move('c', 'b');
    await move('b', 'c');
    await site.lab.converge();
    const fields = ['vlan_start_id', 'afs_lost_counter'].map(
      (name) => `isis.lsp.rt_capable.interested_vlans.${name}`,
    );
    const counters = dissect(await finish(), 'isis.lsp.hostname == "b"', fields).map((lsp) => {
      const [vlans, counts] = fields.map((field) => lsp[field]?.split(',').map(Number));
      return counts?.[vlans?.indexOf(BLUE_VLAN) ?? -1] ?? NaN;
    });
    expect(Math.max(...counters)).toBeGreaterThan(Math.min(...counters));
  });

  test('the DRB changes, and the forwarders stay', async () => {
    const drbs = () =>
      Promise.all(['b', 'c'].map(async (node) => (await site.portsOn(node, 'annex'))[0]?.drb));
    expect(await drbs()).toEqual(['c', 'c']);
    site.edit({ annexDrb: 'b' });
    await expect.poll(drbs).toEqual(['b', 'b']);
    await site.forwardedBy('annex', SHARED);
  });

  test.each(['stopAgent', 'killAgent'] as const)('a forwarder ends by %s, and comes back', async (end) => {
    await expectRelearning('b', 'c', () => site.lab[end]('b').then(takenOver));
    await site.lab.startAgent('b');
    await site.restore();
  });

  test('a forwarder is frozen, so that its kernel stops by itself, and is thawed', async () => {
    const { lab } = site;
    const expired = async () => (await dropCounts(lab, 'b'))['permission_expired'] ?? 0;
    const [before, pid] = [await expired(), lab.node('b').pid!];
    onTestFinished(() => void process.kill(pid, 'SIGCONT'));
    await expectRelearning('b', 'c', () => {
      process.kill(pid, 'SIGSTOP');
      return takenOver();
    });
    process.kill(pid, 'SIGCONT');
    await site.restore();
    expect(await expired()).toBeGreaterThan(before);
  });

  test('a forwarder loses its link, and listens as a trunk port once it is back', async () => {
    const { lab } = site;
    await lab.setLanPort('office', 'b', 'down');
    await site.forwardedBy('office', allBy('c'));
    const finish = await capture(lab, 'c', 'office');
    await lab.setLanPort('office', 'b', 'up');
    await site.restore();
    const fields = ['tr', 'af'].map((flag) => `isis.hello.vlan_flags.${flag}`);
    const hellos = dissect(await finish(), 'isis.hello.vlan_flags.nickname == 0x0b0b && !vlan', fields);
    expect(hellos[0]).toEqual(under('isis.hello.vlan_flags', { tr: '1', af: '0' }));
    expect(hellos.at(-1)).toEqual(under('isis.hello.vlan_flags', { tr: '0', af: '1' }));
  });
});
