import { E_L1CS, E_L1FS } from '../../dataplane/wire/pdu-layout.ts';
import { TRILL_NLPID } from '../../dataplane/wire/tlv/types.ts';
import type {
  Authentication,
  IsNeighbor,
  LspEntry,
  Tlv,
  TrillNeighbors,
} from '../../dataplane/wire/tlv/types.ts';
import { geninfoFields, macReachabilityFields } from './directory.ts';
import { counted, hex, listed, spaced } from './phrases.ts';
import type { Field } from './report.ts';
import { opaqueField, subTlvFields } from './sub-tlv.ts';

const RESTART_SIGNALS = {
  none: 'supported',
  RR: 'requested',
  RA: 'acknowledged',
  SA: 'suppress adjacency',
  'RR+SA': 'requested, suppress adjacency',
  PR: 'planned',
  PA: 'plan acknowledged',
};

const NLPIDS: Partial<Record<number, string>> = { 0x8e: 'IPv6', [TRILL_NLPID]: 'TRILL', 0xcc: 'IPv4' };
const SCOPES: Partial<Record<number, string>> = { [E_L1CS]: 'E-L1CS', [E_L1FS]: 'E-L1FS' };
const AUTH_TYPES: Partial<Record<number, string>> = { 1: 'cleartext password', 54: 'HMAC-MD5' };
/** By the digest's length (RFC 5310 §3.4). */
const HASHES: Partial<Record<number, string>> = { 20: '1', 28: '224', 32: '256', 48: '384', 64: '512' };

export function scopeName(scope: number): string {
  return SCOPES[scope] ?? `scope-${scope}`;
}

export function entryField({ id, sequence, lifetime, checksum }: LspEntry): Field {
  return ['entry', `${id}, sequence ${sequence}, lifetime ${lifetime}s, checksum ${hex(checksum, 4)}`];
}

/** A line for each fact, whichever TLV holds it. All padding makes one line. */
export function tlvFields(tlvs: readonly Tlv[]): Field[] {
  const padding = tlvs.flatMap((tlv) => (tlv.kind === 'padding' ? [tlv.length] : []));
  const fields = tlvs.flatMap(fieldsOf);
  if (padding.length === 0) return fields;
  const total = padding.reduce((sum, length) => sum + length);
  return [...fields, ['padding', `${counted(total, 'byte')} in ${counted(padding.length, 'TLV')}`]];
}

function fieldsOf(tlv: Tlv): Field[] {
  switch (tlv.kind) {
    case 'padding':
      return [];
    case 'area-addresses':
      return [['area', spaced(tlv.areas)]];
    case 'lsp-entries':
      return tlv.entries.map(entryField);
    case 'authentication':
      return [['auth', describeAuthentication(tlv)]];
    case 'purge-originator':
      return [['purged by', listed(tlv.originator, tlv.receivedFrom && `received from ${tlv.receivedFrom}`)]];
    case 'lsp-buffer-size':
      return [['LSP buffer', counted(tlv.size, 'byte')]];
    case 'protocols-supported':
      return [['protocols', spaced(tlv.nlpids.map((nlpid) => NLPIDS[nlpid] ?? hex(nlpid, 2)))]];
    case 'hostname':
      return [['hostname', tlv.name]];
    case 'flooding-scopes':
      return [['scopes', spaced(tlv.scopes.map(scopeName))]];
    case 'extended-sequence':
      return [['sequence', `session 0x${tlv.session}, packet ${tlv.packet}`]];
    case 'port-details': {
      const flags = [tlv.wholeClaims && 'all claims listed', tlv.lastResort && 'last resort'];
      const topology = tlv.topology !== undefined && `topology ${hex(tlv.topology, 8)}`;
      const suspects = tlv.suspects ? `suspects ${tlv.suspects.join(' ')}` : false;
      return [['port details', listed(`holding time ${tlv.holdingTime} ms`, ...flags, topology, suspects)]];
    }
    case 'restart': {
      const time = tlv.remainingTime !== undefined && `${tlv.remainingTime} s left`;
      return [['restart', listed(RESTART_SIGNALS[tlv.signal], time, tlv.neighbor && `for ${tlv.neighbor}`)]];
    }
    case 'bfd-enabled':
      return tlv.protocols.map(({ topology, nlpid }) => [
        'bfd',
        `protocol ${hex(nlpid, 2)}, topology ${topology}`,
      ]);
    case 'three-way': {
      const circuit = (id: number | undefined): string | false => id !== undefined && `circuit ${id}`;
      const neighbor = tlv.neighbor && `neighbor ${tlv.neighbor}`;
      return [
        ['three-way', listed(tlv.state, circuit(tlv.circuitId), neighbor, circuit(tlv.neighborCircuitId))],
      ];
    }
    case 'trill-neighbors':
      return trillNeighborFields(tlv);
    case 'is-reachability':
      return tlv.neighbors.flatMap(isNeighborFields);
    case 'mt-is-reachability':
      return inTopology(tlv.topology, tlv.neighbors.flatMap(isNeighborFields));
    case 'group-addresses':
      return tlv.subTlvs.flatMap(subTlvFields);
    case 'port-capability':
      return inTopology(tlv.topology, tlv.subTlvs.flatMap(subTlvFields));
    case 'mt-capability': {
      const overload: Field[] = tlv.overload ? [['overload', 'set']] : [];
      return inTopology(tlv.topology, [...overload, ...tlv.subTlvs.flatMap(subTlvFields)]);
    }
    case 'router-capability': {
      const id: Field[] = tlv.routerId === 0 ? [] : [['router ID', hex(tlv.routerId, 8)]];
      return [...id, ...tlv.subTlvs.flatMap(subTlvFields)];
    }
    case 'geninfo':
      return geninfoFields(tlv);
    case 'mac-reachability':
      return macReachabilityFields(tlv);
    case 'unknown':
    case 'ignored':
      return [opaqueField('TLV', tlv)];
  }
}

function inTopology(topology: number, fields: Field[]): Field[] {
  return topology === 0 ? fields : fields.map(([name, text]) => [name, `${text}, topology ${topology}`]);
}

function describeAuthentication({ authType, keyId, data }: Authentication): string {
  if (keyId === undefined) return AUTH_TYPES[authType] ?? `type ${authType}`;
  const hash = HASHES[data.length];
  return listed(hash && `HMAC-SHA-${hash}`, `key ${keyId}`, `digest ${data.toString('hex', 0, 8)}...`);
}

function describeMtu({ mtu, failed }: { mtu: number; failed: boolean }): string {
  return listed(mtu === 0 ? !failed && 'MTU untested' : `MTU ${mtu}`, failed && 'MTU test failed');
}

function trillNeighborFields({ smallest, largest, neighbors }: TrillNeighbors): Field[] {
  const part = smallest ? 'start' : largest ? 'end' : 'middle';
  return [
    ['neighbors', `${neighbors.length}, the ${smallest && largest ? 'whole' : `${part} of the`} list`],
    ...neighbors.map((each): Field => ['', listed(each.mac, describeMtu(each), each.oomf && 'OOMF offered')]),
  ];
}

function isNeighborFields({ id, metric, subTlvs }: IsNeighbor): Field[] {
  const mtus = subTlvs.filter((subTlv) => subTlv.kind === 'mtu');
  const others = subTlvs.filter((subTlv) => subTlv.kind !== 'mtu');
  return [
    ['neighbor', listed(id, `metric ${metric}`, ...mtus.map(describeMtu))],
    ...others.flatMap(subTlvFields),
  ];
}
