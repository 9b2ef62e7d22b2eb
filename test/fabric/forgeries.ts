// Frames that a pod whose source check is on may not send. Each ends in the mark.
import type { DropReason } from '../../dataplane/bpf/drop-reasons.ts';
import { ALL_ISIS_RBRIDGES, ALL_RBRIDGES, BROADCAST, hex, ip, ipv4, ipv6, udp } from '../datapath/frames.ts';
import {
  advertisement,
  ALL_NODES,
  arpPacket,
  NO_MAC,
  routerAdvertisement,
} from '../datapath/resolution-frames.ts';

/** The sender is pod 1 of VLAN 10, and its victim is pod 2. VLAN 20 and FGL 70,000 are other labels. */
export function forgeries(mark: string): [what: string, reason: DropReason, frame: string][] {
  const [own, victim, linkLocal] = ['02:00:00:00:00:01', '02:00:00:00:00:02', 'fe80::ff:fe00:1'];
  const datagram = ipv4('10.0.0.1', '10.0.0.255', '11', udp(1, 9));
  const arp = (mac: string, address: string) => arpPacket(2, [mac, address], [NO_MAC, '10.0.0.3']);
  const inner = (to: string, type: string) => hex(to, own, '8100 0014', type);
  const firstFragment = ipv6(linkLocal, 'ff02::1', '2c', '3a00 0001 00000007');
  const frames: [string, DropReason, ...string[]][] = [
    ["another pod's MAC", 'forged_mac', BROADCAST, victim, datagram],
    [
      "another pod's IPv4 address",
      'forged_ipv4',
      BROADCAST,
      own,
      ipv4('10.0.0.2', '10.0.0.255', '11', udp(1, 9)),
    ],
    [
      "another pod's IPv6 address",
      'forged_ipv6',
      ALL_NODES,
      own,
      ipv6('fd00::2', 'ff02::1', '11', udp(1, 9)),
    ],
    ["ARP with another pod's address", 'forged_arp', BROADCAST, own, arp(own, '10.0.0.2')],
    ["ARP with another pod's MAC", 'forged_arp', BROADCAST, own, arp(victim, '10.0.0.1')],
    [
      'forged ARP behind a SNAP header',
      'uncheckable_source',
      BROADCAST,
      own,
      '002c aaaa03 000000',
      arp(own, '10.0.0.2'),
    ],
    [
      "an advertisement of another pod's address",
      'forged_nd',
      ALL_NODES,
      own,
      ipv6('fd00::1', 'ff02::1', '3a', hex('8800 0000 20000000', ip('fd00::2'))),
    ],
    [
      "an advertisement of another pod's MAC",
      'forged_nd',
      ALL_NODES,
      own,
      advertisement('fd00::1', 'ff02::1', '20', '0201', victim),
    ],
    ['a Router Advertisement', 'forged_router', ALL_NODES, own, routerAdvertisement(linkLocal)],
    [
      'a first fragment whose padding poses as an echo request',
      'uncheckable_source',
      ALL_NODES,
      own,
      firstFragment,
      '8000',
    ],
    ["another label's VLAN tag", 'pod_tagged_frame', BROADCAST, own, '8100 0014', datagram],
    ['a priority tag', 'pod_tagged_frame', BROADCAST, own, '8100 e000', datagram],
    ['stacked VLAN tags', 'pod_tagged_frame', BROADCAST, own, '8100 000a 8100 0014', datagram],
    ['a service tag over a VLAN tag', 'pod_tagged_frame', BROADCAST, own, '88a8 000a 8100 0014', datagram],
    ["another label's FGL tags", 'pod_tagged_frame', BROADCAST, own, '893b 0011 893b 0170', datagram],
    ['TRILL Data', 'pod_trill_frame', victim, own, '22f3 003f 0b0b 0a0a', inner(victim, datagram)],
    [
      'TRILL Data for a tree',
      'pod_trill_frame',
      ALL_RBRIDGES,
      own,
      '22f3 083f 0b0b 0a0a',
      inner(BROADCAST, datagram),
    ],
    [
      'an IS-IS Hello',
      'pod_trill_frame',
      ALL_ISIS_RBRIDGES,
      own,
      '22f4 831b01000f010001 01',
      own,
      '0009 001b 40',
      own,
      '01',
    ],
    ['a native Channel message', 'pod_trill_frame', '0180c2000046', own, '8946 0009 2000 00 01 000a 000a'],
    [
      'a Channel message in TRILL',
      'pod_trill_frame',
      victim,
      own,
      '22f3 003f ffc0 0a0a',
      inner('0180c2000042', '8946 0009 4000'),
    ],
    ['a BPDU', 'pod_link_control', '0180c2000000', own, '0007 424203 00000080'],
  ];
  return frames.map(([what, reason, ...parts]) => [what, reason, hex(...parts, mark)]);
}
