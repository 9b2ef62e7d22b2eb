// What LAN and point-to-point Hellos have in common (RFC 7177 §8).
import type { Mac } from '../../wire/ids.ts';
import { isVlanId } from '../../wire/label.ts';
import { E_L1CS, E_L1FS } from '../../wire/pdu-layout.ts';
import type { Hello } from '../../wire/pdu.ts';
import { isSet } from '../../wire/reader.ts';
import { portSubTlvsIn } from '../../wire/tlv/port-capability.ts';
import { HELLO_REDUCTION, TRILL_AREA, TRILL_NLPID } from '../../wire/tlv/types.ts';
import type { PortDetails, Tlv, VlanFlags } from '../../wire/tlv/types.ts';
import { SECOND } from '../clock.ts';
import type { Refusal } from '../refusals.ts';
import { CONDITION_OF } from '../restart/presence.ts';
import type { Neighbor } from './adjacency.ts';

/** Every Hello and every LSP number zero starts with these (RFC 7176 §4.2 and §4.3). */
export const TRILL_IDENTITY_TLVS: readonly Tlv[] = [
  { kind: 'area-addresses', areas: [TRILL_AREA] },
  { kind: 'protocols-supported', nlpids: [TRILL_NLPID] },
];

export const BFD_ENABLED: Tlv = { kind: 'bfd-enabled', protocols: [{ topology: 0, nlpid: TRILL_NLPID }] };

export function helloTlvs(flags: Omit<VlanFlags, 'kind'>, details: Omit<PortDetails, 'kind'>): Tlv[] {
  return [
    ...TRILL_IDENTITY_TLVS,
    {
      kind: 'port-capability',
      topology: 0,
      subTlvs: [
        { kind: 'vlan-flags', ...flags },
        { kind: 'port-trill-version', maxVersion: 0, capabilities: HELLO_REDUCTION },
      ],
    },
    { kind: 'flooding-scopes', scopes: [E_L1CS, E_L1FS] },
    { kind: 'port-details', ...details },
  ];
}

/** Applies the tests of RFC 7177 §8.3, and gives what the Hello says of its sender. */
export function readHello(hello: Hello, mac: Mac): Neighbor | Refusal {
  const { tlvs } = hello;
  if (hello.circuitType !== 1) return 'hello-bad-circuit-type';
  const areas = tlvs.filter((tlv) => tlv.kind === 'area-addresses').flatMap((tlv) => tlv.areas);
  if (hello.maxAreaAddresses !== 1 || areas.length !== 1 || areas[0] !== TRILL_AREA) return 'hello-bad-area';
  const protocols = tlvs.filter((tlv) => tlv.kind === 'protocols-supported');
  if (protocols.length > 0 && !protocols.some(({ nlpids }) => nlpids.includes(TRILL_NLPID))) {
    return 'hello-not-trill';
  }
  const subTlvs = portSubTlvsIn(tlvs);
  const flags = subTlvs.find((subTlv) => subTlv.kind === 'vlan-flags');
  if (!flags || !isVlanId(flags.designatedVlan)) return 'hello-incomplete';

  const { portId, nickname, designatedVlan: desiredVlan, bypassPseudonode: bypass } = flags;
  const details = tlvs.find((tlv) => tlv.kind === 'port-details');
  const versions = subTlvs.filter((subTlv) => subTlv.kind === 'port-trill-version');
  const restart = tlvs.find((tlv) => tlv.kind === 'restart');
  const bfd = tlvs.filter((tlv) => tlv.kind === 'bfd-enabled').flatMap((tlv) => tlv.protocols);
  const neighbor: { -readonly [Field in keyof Neighbor]: Neighbor[Field] } = {
    mac,
    system: hello.source,
    portId,
    nickname,
    desiredVlan,
    holdingTime: Math.min(hello.holdingTime * SECOND, details?.holdingTime ?? Infinity),
    access: flags.accessPort,
    trunk: flags.trunkPort,
    scopes: tlvs.find((tlv) => tlv.kind === 'flooding-scopes')?.scopes ?? [],
    // RFC 7176 §2.2.4
    reducesHellos:
      versions.length > 0 && versions.every(({ capabilities }) => isSet(capabilities, HELLO_REDUCTION)),
    details,
    bfd: bfd.some(({ topology, nlpid }) => topology === 0 && nlpid === TRILL_NLPID),
    condition: restart && CONDITION_OF[restart.signal],
  };
  if (hello.kind === 'lan-hello') {
    neighbor.lan = { priority: hello.priority, lanId: hello.lanId, bypass };
    return neighbor;
  }
  const circuitId = tlvs.find((tlv) => tlv.kind === 'three-way')?.circuitId;
  return circuitId === undefined ? 'hello-incomplete' : { ...neighbor, circuitId };
}
