// What ESADI carries: Interface Addresses, ESADI parameters and reachable MACs.

import { AFN } from '../../dataplane/wire/ia/afn.ts';
import { decodeIa } from '../../dataplane/wire/ia/codec.ts';
import { addressSetsOf } from '../../dataplane/wire/ia/synthesis.ts';
import { wellKnownValue } from '../../dataplane/wire/ia/template.ts';
import type { Address, IaDialect, IaSubTlv, InterfaceAddresses } from '../../dataplane/wire/ia/types.ts';
import { formatNickname, NO_NICKNAME } from '../../dataplane/wire/ids.ts';
import type { Nickname } from '../../dataplane/wire/ids.ts';
import { formatLabel, isFgl, labelNumber } from '../../dataplane/wire/label.ts';
import { TLV_CORRUPTIONS } from '../../dataplane/wire/tlv/types.ts';
import type { AppSubTlv, Geninfo, MacReachability } from '../../dataplane/wire/tlv/types.ts';
import { forwarderFields } from './forwarder.ts';
import { counted, excerpt, listed } from './phrases.ts';
import { reportRejection } from './report.ts';
import type { Field, Report } from './report.ts';
import { opaqueField } from './sub-tlv.ts';

const AFN_NAMES: Partial<Record<number, string>> = {
  [AFN.ipv4]: 'IPv4',
  [AFN.ipv6]: 'IPv6',
  [AFN.mac48]: 'MAC',
  [AFN.mac64]: 'MAC-64',
  [AFN.oui]: 'OUI',
  [AFN.mac24]: 'MAC/24',
  [AFN.mac40]: 'MAC/40',
  [AFN.ipv6Prefix]: 'IPv6/64',
  [AFN.port]: 'port',
};
/** These need no name before them, and lead a set in this order. */
const PLAIN_AFNS: readonly number[] = [AFN.mac48, AFN.mac64, AFN.ipv4, AFN.ipv6];

export function reportIa(bytes: Buffer, dialect: IaDialect): Report {
  const name = `Interface Addresses (${dialect === 'draft' ? 'draft' : 'RFC 7961'})`;
  const result = decodeIa(bytes, dialect);
  if (!result.ok) return { ...reportRejection(name, result), heading: `unusable ${name}` };
  const { ia, ignored } = result;
  const subTlvs = ia.subTlvs.map((tlv) =>
    tlv.kind === 'data-label'
      ? { kind: tlv.kind, [isFgl(tlv.label) ? 'fgl' : 'vlan']: labelNumber(tlv.label) }
      : tlv,
  );
  return {
    heading: `${name}, ${counted(ia.sets.length, 'set')}`,
    fields: iaFields(ia),
    json: { ia: { ...ia, subTlvs }, addressSets: addressSetsOf(ia) },
    problems: ignored.filter(({ reason }) => TLV_CORRUPTIONS.some((corruption) => corruption === reason)),
  };
}

export function geninfoFields({ subTlvs, overrun }: Geninfo): Field[] {
  const rest: Field[] = overrun ? [['APPsub-TLV', `ignored (tlv-sub-tlv-overrun), ${excerpt(overrun)}`]] : [];
  return [...subTlvs.flatMap(appSubTlvFields), ...rest];
}

export function macReachabilityFields({ nickname, confidence, vlan, macs }: MacReachability): Field[] {
  return [
    ['reachable MACs', listed(via(nickname), `confidence ${confidence}`, vlan !== 0 && `vlan ${vlan}`)],
    ...macs.map((mac): Field => ['', mac]),
  ];
}

function via(nickname: Nickname): string {
  return `at ${nickname === NO_NICKNAME ? 'the originator' : formatNickname(nickname)}`;
}

function appSubTlvFields(tlv: AppSubTlv): Field[] {
  if (tlv.kind === 'interface-addresses') return iaFields(tlv);
  if (tlv.kind === 'unknown' || tlv.kind === 'ignored') return [opaqueField('APPsub-TLV', tlv)];
  if (tlv.kind !== 'esadi-parameters') return forwarderFields(tlv);
  const push =
    tlv.pushStatus !== 'none' && `Push Directory ${tlv.pushStatus} at priority ${tlv.pushPriority}`;
  const timing = `priority ${tlv.priority}, CSNP time ${tlv.csnpTime}s`;
  return [['ESADI', listed(timing, tlv.unicast && 'accepts unicast', push)]];
}

function iaFields(ia: InterfaceAddresses): Field[] {
  const flags = [ia.directory && 'directory', ia.local && 'local', ia.notify && 'notify'];
  const form = ia.explicit ? 'explicit' : wellKnownValue(ia.template, ia.dialect);
  return [
    ['interfaces', listed(via(ia.nickname), `confidence ${ia.confidence}`, ...flags)],
    ['template', `${form}: ${ia.template.map(afnName).join(', ')}`],
    ...ia.subTlvs.map(subSubTlvField),
    ...addressSetsOf(ia).map((set): Field => ['addresses', describeSet(set)]),
  ];
}

function afnName(afn: number): string {
  return AFN_NAMES[afn] ?? `AFN ${afn}`;
}

function describeSet(set: readonly Address[]): string {
  const plain = PLAIN_AFNS.flatMap((afn) => set.filter((each) => each.afn === afn));
  const named = set.filter(({ afn }) => !PLAIN_AFNS.includes(afn));
  const texts = [
    ...plain.map(({ address }) => address),
    ...named.map(({ afn, address }) => `${afnName(afn)} ${address}`),
  ];
  return texts.join(', ') || 'none';
}

function subSubTlvField(tlv: IaSubTlv): Field {
  switch (tlv.kind) {
    case 'afn-sizes':
      return [
        'sizes',
        tlv.sizes.map(({ afn, size }) => `${afnName(afn)} has ${counted(size, 'byte')}`).join(', '),
      ];
    case 'fixed-address':
      return ['in every set', `${afnName(tlv.afn)} ${tlv.address}`];
    case 'data-label':
      return ['label', formatLabel(tlv.label)];
    case 'topology':
      return ['topology', `${tlv.topology}`];
    case 'unknown':
    case 'ignored':
      return opaqueField('sub-sub-TLV', tlv);
  }
}
