// Each TLV and sub-TLV, as bytes written from its RFC's figure and as the structure that they mean.

import type {
  CapabilitySubTlv,
  GroupAddresses,
  GroupRecord,
  PortSubTlv,
  Tlv,
} from '../../dataplane/wire/tlv/types.ts';
import { branded } from './plain.ts';
import type { Plain } from './plain.ts';

export interface Example {
  readonly name: string;
  readonly bytes: string;
  readonly tlv: Tlv;
}

const capability = (...subTlvs: Plain<CapabilitySubTlv>[]) =>
  ({ kind: 'router-capability', routerId: 0, subTlvs }) as const;
const port = (...subTlvs: Plain<PortSubTlv>[]): Plain<Tlv> => ({
  kind: 'port-capability',
  topology: 0,
  subTlvs,
});
const groups = (kind: GroupAddresses['kind'], label: number, ...records: GroupRecord[]): Plain<Tlv> => ({
  kind: 'group-addresses',
  subTlvs: [{ kind, topology: 3, label, records }],
});
const interest = {
  nickname: 0,
  ipv4MulticastRouter: false,
  ipv6MulticastRouter: false,
  lostCounter: 0,
  rootBridges: [],
};
const vlanFlags = {
  kind: 'vlan-flags',
  portId: 0x0123,
  nickname: 0xffde,
  appointedForwarder: false,
  accessPort: false,
  vlanMapping: false,
  bypassPseudonode: false,
  trunkPort: false,
  outerVlan: 10,
  designatedVlan: 0xabc,
} as const;

const examples = {
  'Area Addresses': ['01 06 01 00 03 490001', { kind: 'area-addresses', areas: ['00', '490001'] }],
  Padding: ['08 03 000000', { kind: 'padding', length: 3 }],
  'LSP Entries': [
    '09 10 04b0 3003300330030109 fedcba98 1234',
    {
      kind: 'lsp-entries',
      entries: [{ lifetime: 1200, id: '3003.3003.3003.01-09', sequence: 0xfedcba98, checksum: 0x1234 }],
    },
  ],
  'a cleartext password': ['0a 03 01 7077', { kind: 'authentication', authType: 1, data: Buffer.from('pw') }],
  CRYPTO_AUTH: [
    '0a 05 03 0102 aabb',
    { kind: 'authentication', authType: 3, keyId: 258, data: Buffer.of(0xaa, 0xbb) },
  ],
  'Purge Originator': ['0d 07 01 300330033003', { kind: 'purge-originator', originator: '3003.3003.3003' }],
  'a relayed Purge Originator': [
    '0d 0d 02 300330033003 444444444444',
    { kind: 'purge-originator', originator: '3003.3003.3003', receivedFrom: '4444.4444.4444' },
  ],
  originatingLSPBufferSize: ['0e 02 05be', { kind: 'lsp-buffer-size', size: 1470 }],
  'Protocols Supported': ['81 02 c0 cc', { kind: 'protocols-supported', nlpids: [0xc0, 0xcc] }],
  'Dynamic Hostname': ['89 06 6e6f64652d61', { kind: 'hostname', name: 'node-a' }],
  'Three-Way with a state alone': ['f0 01 02', { kind: 'three-way', state: 'down' }],
  'Three-Way with a circuit': [
    'f0 05 01 00000000',
    { kind: 'three-way', state: 'initializing', circuitId: 0 },
  ],
  'Three-Way with a neighbour': [
    'f0 0f 00 00000005 444444444444 00000009',
    { kind: 'three-way', state: 'up', circuitId: 5, neighbor: '4444.4444.4444', neighborCircuitId: 9 },
  ],
  'Restart Request': ['d3 01 01', { kind: 'restart', signal: 'RR' }],
  'a planned restart': ['d3 03 08 003c', { kind: 'restart', signal: 'PR', remainingTime: 60 }],
  'Restart Acknowledgement': [
    'd3 09 02 001b 444444444444',
    { kind: 'restart', signal: 'RA', remainingTime: 27, neighbor: '4444.4444.4444' },
  ],
  'BFD-Enabled': ['94 03 0000 c0', { kind: 'bfd-enabled', protocols: [{ topology: 0, nlpid: 0xc0 }] }],
  'Scope Flooding Support': ['f3 02 40 42', { kind: 'flooding-scopes', scopes: [64, 66] }],
  'an unknown TLV': ['fb 03 010203', { kind: 'unknown', type: 251, value: Buffer.of(1, 2, 3) }],

  'Extended IS Reachability': [
    '16 1b 44444444444400 004e20 05 1c03 80 05be  30033003300301 fffffe 00',
    {
      kind: 'is-reachability',
      neighbors: [
        { id: '4444.4444.4444.00', metric: 20_000, subTlvs: [{ kind: 'mtu', failed: true, mtu: 1470 }] },
        { id: '3003.3003.3003.01', metric: 0xfffffe, subTlvs: [] },
      ],
    },
  ],
  'MT-ISN': [
    'de 15 0005 44444444444400 00000a 08 1c03 00 2328 fa01 ee',
    {
      kind: 'mt-is-reachability',
      topology: 5,
      neighbors: [
        {
          id: '4444.4444.4444.00',
          metric: 10,
          subTlvs: [
            { kind: 'mtu', failed: false, mtu: 9000 },
            { kind: 'unknown', type: 250, value: Buffer.of(0xee) },
          ],
        },
      ],
    },
  ],
  'TRILL Neighbor': [
    '91 13 80  80 0000 00005e0053e3  40 2328 00005e0053e4',
    {
      kind: 'trill-neighbors',
      smallest: true,
      largest: false,
      neighbors: [
        { mac: '00:00:5e:00:53:e3', mtu: 0, failed: true, oomf: false },
        { mac: '00:00:5e:00:53:e4', mtu: 9000, failed: false, oomf: true },
      ],
    },
  ],
  'TRILL Neighbor with no one': [
    '91 01 c0',
    { kind: 'trill-neighbors', smallest: true, largest: true, neighbors: [] },
  ],
  'TRILL Neighbor with EUI-64': [
    '91 0c 48  00 05dc 00005eef10000001',
    {
      kind: 'trill-neighbors',
      smallest: false,
      largest: true,
      snpaSize: 8,
      neighbors: [{ mac: '00:00:5e:ef:10:00:00:01', mtu: 1500, failed: false, oomf: false }],
    },
  ],

  'GMAC-ADDR': [
    '8e 1b 01 19 0003 000a 02  00 01005e000001  01 333300000001 00005e005301',
    groups(
      'group-mac',
      10,
      { group: '01:00:5e:00:00:01', sources: [] },
      { group: '33:33:00:00:00:01', sources: ['00:00:5e:00:53:01'] },
    ),
  ],
  'GIP-ADDR': [
    '8e 10 02 0e 0003 000b 01  01 e9fc0001 c0000207',
    groups('group-ipv4', 11, { group: '233.252.0.1', sources: ['192.0.2.7'] }),
  ],
  'GIPV6-ADDR': [
    '8e 28 03 26 0003 000c 01  01 ff0200000000000000000000000000fb 20010db8000000010000000000000000',
    groups('group-ipv6', 12, { group: 'ff02::fb', sources: ['2001:db8:0:1::'] }),
  ],
  'GLMAC-ADDR': [
    '8e 0f 04 0d 0003 123456 01  00 01005e000001',
    groups('group-labeled-mac', 0x123456, { group: '01:00:5e:00:00:01', sources: [] }),
  ],
  'GLIP-ADDR': [
    '8e 0d 05 0b 0003 123456 01  00 e9fc0001',
    groups('group-labeled-ipv4', 0x123456, { group: '233.252.0.1', sources: [] }),
  ],
  'GLIPV6-ADDR': [
    '8e 19 06 17 0003 123456 01  00 ff050000000000000000000000010003',
    groups('group-labeled-ipv6', 0x123456, { group: 'ff05::1:3', sources: [] }),
  ],

  'VLAN-FLAGS with AF and VM': [
    '8f 0c 0000 01 08 0123 ffde a00a 0abc',
    port({ ...vlanFlags, appointedForwarder: true, vlanMapping: true }),
  ],
  'VLAN-FLAGS with AC and VM': [
    '8f 0c 0000 01 08 0123 ffde 600a 0abc',
    port({ ...vlanFlags, accessPort: true, vlanMapping: true }),
  ],
  'VLAN-FLAGS with BY and TR': [
    '8f 0c 0000 01 08 0123 ffde 100a 8abc',
    port({ ...vlanFlags, bypassPseudonode: true, trunkPort: true }),
  ],
  'Enabled-VLANs': ['8f 08 0000 02 04 000a c1 40', port({ kind: 'enabled-vlans', vlans: [10, 11, 17, 19] })],
  AppointedFwrdrs: [
    '8f 10 0000 03 0c 1234 0001 0ffe  5678 0014 0014',
    port({
      kind: 'appointed-forwarders',
      appointments: [
        { nickname: 0x1234, start: 1, end: 4094 },
        { nickname: 0x5678, start: 20, end: 20 },
      ],
    }),
  ],
  'PORT-TRILL-VER': [
    '8f 09 0000 07 05 01 80000000',
    port({ kind: 'port-trill-version', maxVersion: 1, capabilities: 0x8000_0000 }),
  ],
  'VLANs-Appointed': ['8f 07 0000 08 03 0ffe 80', port({ kind: 'appointed-vlans', vlans: [4094] })],

  NICKNAME: [
    'f2 11 00000000 00 06 0a 40 8000 1234  c1 0001 ffbf',
    capability({
      kind: 'nicknames',
      records: [
        { priority: 0x40, treeRootPriority: 0x8000, nickname: 0x1234 },
        { priority: 0xc1, treeRootPriority: 1, nickname: 0xffbf },
      ],
    }),
  ],
  TREES: [
    'f2 0d 00000000 00 07 06 0002 0008 0001',
    capability({ kind: 'trees', toCompute: 2, maximum: 8, toUse: 1 }),
  ],
  'TREE-RT-IDs': [
    'f2 0d 00000000 00 08 06 0001 1234 5678',
    capability({ kind: 'tree-roots', firstTree: 1, nicknames: [0x1234, 0x5678] }),
  ],
  'TREE-USE-IDs': [
    'f2 0b 00000000 00 09 04 0002 5678',
    capability({ kind: 'trees-used', firstTree: 2, nicknames: [0x5678] }),
  ],
  'INT-VLAN': [
    'f2 17 00000000 00 0a 10 1234 800a 0014 00000007 00005e005301',
    capability({
      ...interest,
      kind: 'interested-vlans',
      nickname: 0x1234,
      ipv4MulticastRouter: true,
      start: 10,
      end: 20,
      lostCounter: 7,
      rootBridges: ['00:00:5e:00:53:01'],
    }),
  ],
  'INT-VLAN with M6, ES and PUL': [
    'f2 11 00000000 00 0a 0a 0000 5001 2001 00000000',
    capability({
      ...interest,
      kind: 'interested-vlans',
      start: 1,
      end: 1,
      ipv6MulticastRouter: true,
      esadi: true,
      pullDirectory: true,
    }),
  ],
  'TRILL-VER': [
    'f2 0c 00000000 00 0d 05 00 48000000',
    capability({ kind: 'trill-version', maxVersion: 0, capabilities: 0x4800_0000 }),
  ],
  'VLAN-GROUP': [
    'f2 0d 00000000 00 0e 06 000a 000b 0ffe',
    capability({ kind: 'vlan-group', primary: 10, secondaries: [11, 4094] }),
  ],
  'INT-LABEL with a range': [
    'f2 1a 00000000 00 0f 13 1234 41 123456 123460 00000002 00005e005301',
    capability({
      ...interest,
      kind: 'interested-labels',
      nickname: 0x1234,
      ipv6MulticastRouter: true,
      noData: true,
      start: 0x123456,
      end: 0x123460,
      lostCounter: 2,
      rootBridges: ['00:00:5e:00:53:01'],
    }),
  ],
  'INT-LABEL with a bit-map': [
    'f2 14 00000000 00 0f 0d 0000 20 001000 c00001 00000000',
    capability({ ...interest, kind: 'interested-labels', start: 4096, bitmap: 0xc00001 }),
  ],
  // The shorter of the two encodings in RFC 7176 §2.3.9.
  RBCHANNELS: [
    'f2 0d 00000000 00 10 06 0200 40 0204 80',
    capability({ kind: 'channel-protocols', protocols: [1, 32] }),
  ],
  AFFINITY: [
    'f2 13 00000000 00 11 0c 1234 00 02 0001 0003  5678 00 00',
    capability({
      kind: 'affinity',
      records: [
        { nickname: 0x1234, trees: [1, 3] },
        { nickname: 0x5678, trees: [] },
      ],
    }),
  ],
  'LABEL-GROUP': [
    'f2 0d 00000000 00 12 06 123456 ffffff',
    capability({ kind: 'label-group', primary: 0x123456, secondaries: [0xffffff] }),
  ],
  'Router Capability with an unknown sub-TLV': [
    'f2 08 c0000207 01 63 01 ee',
    {
      ...capability({ kind: 'unknown', type: 99, value: Buffer.of(0xee) }),
      routerId: 0xc0000207,
      domainWide: true,
    },
  ],
  'MT-Capability': [
    '90 0a 8005 07 06 0002 0008 0001',
    {
      kind: 'mt-capability',
      topology: 5,
      overload: true,
      subTlvs: [{ kind: 'trees', toCompute: 2, maximum: 8, toUse: 1 }],
    },
  ],
} satisfies Record<string, [string, Plain<Tlv>]>;

export const TLV_EXAMPLES: Example[] = Object.entries(examples).map(([name, [bytes, tlv]]) => ({
  name,
  bytes,
  tlv: branded<Tlv>(tlv),
}));

export function exampleTlvs(...names: (keyof typeof examples)[]): Tlv[] {
  return names.map((name) => branded<Tlv>(examples[name][1]));
}
