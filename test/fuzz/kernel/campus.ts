// What the fuzzed RBridge has been told: the LAN test bed, and this directory. MACs are in plain hex.
import { hex } from '../../datapath/frames.ts';
import { NIC, PRINTER } from '../../datapath/lan-bed.ts';
import { BLUE, FINE, LINKS, OPEN, RED, RED_TOO, REMOTE, type End } from '../../datapath/test-bed.ts';

/** A VLAN ID in three hex digits, or a fine-grained label in six. */
export type Label = string;
export const [VLAN_10, VLAN_20, FGL] = ['00a', '014', '00a00a'];
export const OWN_NICKNAME = '0a0a';
export const TREE_ROOT = '0b0b';
export const LEARNED_CONFIDENCE = 0x20;

export interface Pod {
  readonly end: End;
  readonly label: Label;
  readonly mac: string;
  /** Undefined if the source check is off. */
  readonly ips?: readonly string[];
}

export const PODS: readonly Pod[] = [
  { end: 'red', label: VLAN_10, mac: hex(RED), ips: ['10.0.0.1', '10.0.0.11', 'fd00::1'] },
  { end: 'redToo', label: VLAN_10, mac: hex(RED_TOO), ips: [] },
  { end: 'open', label: VLAN_10, mac: hex(OPEN) },
  { end: 'blue', label: VLAN_20, mac: hex(BLUE) },
  { end: 'fine', label: FGL, mac: hex(FINE), ips: [] },
];

export const NEIGHBORS = (['north', 'south', 'east'] as const).map((end) => {
  const { own, mac, nickname, designatedVlan } = LINKS[end];
  const fglSafe = end !== 'east';
  return {
    end,
    own: hex(own),
    mac: hex(mac),
    nickname: nickname.toString(16).padStart(4, '0'),
    designatedVlan,
    fglSafe,
  };
});
export type Neighbor = (typeof NEIGHBORS)[number];

export function branchesOf(label: Label): Neighbor[] {
  return label === VLAN_20 ? [] : NEIGHBORS.filter(({ end }) => label === VLAN_10 || end !== 'east');
}

export const LAN_VLANS = new Map([
  [100, VLAN_10],
  [200, VLAN_20],
  [300, FGL],
]);
export const LANS = [
  { end: 'lan', own: hex(NIC), untagged: 100, forwarding: true, vlans: LAN_VLANS },
  { end: 'lanToo', own: '020000000a05', untagged: 1, forwarding: false, vlans: new Map([[110, VLAN_10]]) },
] as const;
export type Lan = (typeof LANS)[number];

export type Place = { end: End } | { nickname: string } | 'any-port' | 'absent-port';

export interface Listing {
  readonly label: Label;
  readonly mac: string;
  readonly place: Place;
  readonly confidence: number;
  readonly ips: readonly string[];
}

const listed = (label: Label, mac: string, place: Place, ips: string[] = [], confidence = 0x80): Listing => ({
  label,
  mac: hex(mac),
  place,
  confidence,
  ips,
});

export const DIRECTORY = [
  listed(VLAN_10, RED, { end: 'red' }, ['10.0.0.1', 'fd00::1']),
  listed(VLAN_10, PRINTER, { end: 'lan' }, ['10.0.0.7', 'fd00::7']),
  listed(VLAN_10, REMOTE, { nickname: '0b0b' }, ['10.0.0.9', 'fd00::9']),
  listed(VLAN_10, '02bb00000002', { nickname: '0d0d' }),
  listed(VLAN_10, '02bb00000003', { nickname: '0f0f' }),
  listed(VLAN_10, '02bb00000004', { nickname: '0c0c' }, ['10.0.0.8', 'fd00::8'], 0x10),
  listed(VLAN_10, '02bb00000005', 'any-port'),
  listed(VLAN_10, '02bb00000006', 'absent-port'),
  listed(VLAN_20, REMOTE, { nickname: '0c0c' }, ['10.0.0.1']),
  listed(FGL, REMOTE, { nickname: '0c0c' }, ['fd00::9']),
  listed(FGL, '02bb00000002', { nickname: '0d0d' }),
];

export function listingOf(label: Label, mac: string): Listing | undefined {
  return DIRECTORY.find((entry) => entry.label === label && entry.mac === mac);
}

export function podWith(label: Label, mac: string): Pod | undefined {
  return PODS.find((pod) => pod.label === label && pod.mac === mac);
}
