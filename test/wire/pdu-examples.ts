// Whole PDUs and frames as literal bytes. The LSP checksums were found outside this project, by searching for
// the two octets that bring both of ISO 8473's sums to zero.
//
// RFC 7780 appendix B has slips that are corrected here: a header length of 8, a 7-byte source in the Hello,
// a two-byte length in TLV 143, and no router ID in TLV 242.

import type { LanHello, Lsp, Pdu } from '../../dataplane/wire/pdu.ts';
import type { OfKind } from '../../dataplane/wire/tlv/types.ts';
import { ofKind } from './decoded.ts';
import { hex } from './hex.ts';
import { branded } from './plain.ts';

const source = '3003.3003.3003';
const entry = { lifetime: 1200, id: '4444.4444.4444.00-00', sequence: 7, checksum: 0xbeef };
const wholeRange = { start: '0000.0000.0000.00-00', end: 'ffff.ffff.ffff.ff-ff' };

export const LAN_HELLO = {
  bytes: hex(
    '83 1b 01 06 0f 01 00 01  01 300330033003 0009 0041 40 44444444444400',
    '01 02 01 00',
    '8f 11 0000  01 08 0123 ffde 0001 0001  02 03 0001 80',
    '91 0a c0  00 2328 00005e0053e3',
    'f3 01 40',
  ),
  pdu: branded<LanHello>({
    kind: 'lan-hello',
    level: 1,
    maxAreaAddresses: 1,
    circuitType: 1,
    source,
    holdingTime: 9,
    priority: 64,
    lanId: '4444.4444.4444.00',
    tlvs: [
      { kind: 'area-addresses', areas: ['00'] },
      {
        kind: 'port-capability',
        topology: 0,
        subTlvs: [
          {
            kind: 'vlan-flags',
            portId: 0x0123,
            nickname: 0xffde,
            appointedForwarder: false,
            accessPort: false,
            vlanMapping: false,
            bypassPseudonode: false,
            trunkPort: false,
            outerVlan: 1,
            designatedVlan: 1,
          },
          { kind: 'enabled-vlans', vlans: [1] },
        ],
      },
      {
        kind: 'trill-neighbors',
        smallest: true,
        largest: true,
        neighbors: [{ mac: '00:00:5e:00:53:e3', mtu: 9000, failed: false, oomf: false }],
      },
      { kind: 'flooding-scopes', scopes: [64] },
    ],
  }),
};

/** As fragment zero, the only one where its TRILL-VER counts. */
export const LSP = {
  bytes: hex(
    '83 1b 01 06 12 01 00 01  0030 0123 3003300330030000 00001234 065d 01',
    'f2 13 00000000 00  06 05 33 1234 ffde  0d 05 00 40000000',
  ),
  pdu: branded<Lsp>({
    kind: 'lsp',
    level: 1,
    lifetime: 0x123,
    id: `${source}.00-00`,
    sequence: 0x1234,
    checksum: 0x065d,
    overload: false,
    isType: 1,
    tlvs: [
      {
        kind: 'router-capability',
        routerId: 0,
        subTlvs: [
          { kind: 'nicknames', records: [{ priority: 0x33, treeRootPriority: 0x1234, nickname: 0xffde }] },
          { kind: 'trill-version', maxVersion: 0, capabilities: 0x4000_0000 },
        ],
      },
    ],
  }),
};

/** Its originatingLSPBufferSize has one byte. A hostname follows. */
export const LSP_WITH_BAD_TLV = hex(
  '83 1b 01 06 12 01 00 01  0021 04b0 3003300330030000 00000001 0163 01  0e 01 05  89 01 61',
);

export const PDU_EXAMPLES = branded<{ name: string; bytes: Buffer; pdu: Pdu }[]>([
  { name: 'the LAN Hello of RFC 7780 B.1', ...LAN_HELLO },
  { name: 'the LSP of RFC 7780 B.2', ...LSP },
  {
    name: 'a P2P Hello',
    bytes: hex('83 14 01 06 11 01 00 01  01 300330033003 001e 0017 07  f0 01 02'),
    pdu: {
      kind: 'p2p-hello',
      maxAreaAddresses: 1,
      circuitType: 1,
      source,
      holdingTime: 30,
      localCircuitId: 7,
      tlvs: [{ kind: 'three-way', state: 'down' }],
    },
  },
  {
    name: 'a Level 2 LSP with its flags set',
    bytes: hex('83 1b 01 06 14 01 00 01  001b 04b0 3003300330030100 00000001 f5de 8f'),
    pdu: {
      kind: 'lsp',
      level: 2,
      lifetime: 1200,
      id: `${source}.01-00`,
      sequence: 1,
      checksum: 0xf5de,
      partitionRepair: true,
      attached: 1,
      overload: true,
      isType: 3,
      tlvs: [],
    },
  },
  {
    name: 'a CSNP',
    bytes: hex(
      '83 21 01 06 18 01 00 01  0033 30033003300300 0000000000000000 ffffffffffffffff',
      '09 10 04b0 4444444444440000 00000007 beef',
    ),
    pdu: { kind: 'csnp', level: 1, source: `${source}.00`, ...wholeRange, entries: [entry], tlvs: [] },
  },
  {
    name: 'a PSNP',
    bytes: hex('83 11 01 06 1a 01 00 01  0023 30033003300300  09 10 04b0 4444444444440000 00000007 beef'),
    pdu: { kind: 'psnp', level: 1, source: `${source}.00`, entries: [entry], tlvs: [] },
  },
  {
    name: 'an MTU-probe',
    bytes: hex('83 1c 01 06 17 01 00 01  0021 800100000002 300330033003 000000000000  08 03 000000'),
    pdu: { kind: 'mtu-probe', size: 33, probeId: 0x8001_0000_0002, probeSource: source, tlvs: [] },
  },
  {
    name: 'an MTU-ack',
    bytes: hex('83 1c 01 06 1c 01 00 01  001e 800100000002 300330033003 444444444444  08 00'),
    pdu: {
      kind: 'mtu-ack',
      size: 30,
      probeId: 0x8001_0000_0002,
      probeSource: source,
      ackSource: '4444.4444.4444',
      tlvs: [],
    },
  },
  {
    name: 'an FS-LSP with standard TLVs',
    bytes: hex('83 1b 01 06 0a 01 00 03  001e 04b0 3003300330030102 00000007 ea84 01  89 01 61'),
    pdu: {
      kind: 'lsp',
      level: 1,
      scope: 3,
      lifetime: 1200,
      id: `${source}.01-02`,
      sequence: 7,
      checksum: 0xea84,
      overload: false,
      isType: 1,
      tlvs: [{ kind: 'hostname', name: 'a' }],
    },
  },
  {
    name: 'an FS-LSP with extended TLVs and sub-TLVs',
    bytes: hex(
      '83 1b 01 06 0a 01 00 c2  0034 04b0 3003300330030102 00000007 e586 05',
      '00f2 000f 00000000 00  0007 0006 0002 0004 0001',
      '0123 0002 beef',
    ),
    pdu: {
      kind: 'lsp',
      level: 1,
      scope: 66,
      highPriority: true,
      lifetime: 1200,
      id: `${source}.01-02`,
      sequence: 7,
      checksum: 0xe586,
      overload: true,
      isType: 1,
      tlvs: [
        {
          kind: 'router-capability',
          routerId: 0,
          subTlvs: [{ kind: 'trees', toCompute: 2, maximum: 4, toUse: 1 }],
        },
        { kind: 'unknown', type: 0x123, value: hex('beef') },
      ],
    },
  },
  {
    name: 'an FS-CSNP',
    bytes: hex(
      '83 21 01 06 0b 01 00 40  0035 30033003300300 0000000000000000 ffffffffffffffff',
      '0009 0010 04b0 4444444444440000 00000007 beef',
    ),
    pdu: {
      kind: 'csnp',
      level: 1,
      scope: 64,
      source: `${source}.00`,
      ...wholeRange,
      entries: [entry],
      tlvs: [],
    },
  },
  {
    name: 'an FS-PSNP for an unsupported scope',
    bytes: hex('83 11 01 06 0c 01 00 85  0011 30033003300300'),
    pdu: {
      kind: 'psnp',
      level: 1,
      scope: 5,
      unsupported: true,
      source: `${source}.00`,
      entries: [],
      tlvs: [],
    },
  },
]);

export function examplePdu<Kind extends Pdu['kind']>(kind: Kind): OfKind<Pdu, Kind> {
  const [first] = ofKind(
    PDU_EXAMPLES.map(({ pdu }) => pdu),
    kind,
  );
  if (!first) throw new Error(`there is no example of a ${kind}`);
  return first;
}

/** RFC 7780 B.1. */
export const HELLO_FRAME = Buffer.concat([hex('0180c2000041 00005e0053de 8100 e001 22f4'), LAN_HELLO.bytes]);

/** RFC 7780 B.3, without the four bytes that its IP header length does not count. */
export const ECHO_REQUEST = hex('4500 001c 3579 0000 1101 0000 c0000207 c000020d  0800 0000 87654321');
export const UNICAST_FRAME = Buffer.concat([
  hex('00005e0053e3 00005e0053de 8100 0001 22f3  000e ffdf ffdc  00005e005322 00005e005344 8100 0022 0800'),
  ECHO_REQUEST,
]);

/** RFC 7780 B.4, from the TRILL header on. */
export const ARP_REQUEST = hex('0001 0800 06 04 0001 00005e005344 c0000207 000000000000 c000020d');
export const BROADCAST_PACKET = Buffer.concat([
  hex('080d ffdd ffdc  ffffffffffff 00005e005344 8100 0022 0806'),
  ARP_REQUEST,
]);
