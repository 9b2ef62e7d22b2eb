// The TLVs that TRILL takes unchanged from IS-IS.

import { Unusable } from '../reader.ts';
import type { Reader } from '../reader.ts';
import { within } from '../writer.ts';
import type { Writer } from '../writer.ts';
import type { Codecs } from './family.ts';
import type { LspEntry, Tlv } from './types.ts';

/** RFC 5310 §3.1. */
export const CRYPTO_AUTH = 3;
export const LSP_ENTRY_SIZE = 16;
const THREE_WAY_STATES = ['up', 'initializing', 'down'] as const;

/** An LSP's header holds these fields in the same order. */
export function readLspEntry(reader: Reader): LspEntry {
  return { lifetime: reader.uint(2), id: reader.lspId(), sequence: reader.uint(4), checksum: reader.uint(2) };
}

export function writeLspEntry(writer: Writer, entry: LspEntry): void {
  writer.uint(2, entry.lifetime, 'a remaining lifetime').id(8, entry.id);
  writer.uint(4, entry.sequence, 'a sequence number').uint(2, entry.checksum, 'a checksum');
}

export const BASE_TLVS = {
  'area-addresses': {
    type: 1,
    read: (reader) => ({
      kind: 'area-addresses',
      areas: reader.list(() => reader.bytes(reader.uint(1)).toString('hex')),
    }),
    write(writer, { areas }) {
      for (const area of areas) writer.counted(1, 'an area length', () => writer.id(area.length >> 1, area));
    },
  },
  padding: {
    type: 8,
    read: (reader) => ({ kind: 'padding', length: reader.bytes().length }),
    write: (writer, { length }) => writer.zeros(within(length, 0, 0xffff, 'the length of padding')),
  },
  'lsp-entries': {
    type: 9,
    read: (reader) => ({ kind: 'lsp-entries', entries: reader.list(() => readLspEntry(reader)) }),
    write: (writer, { entries }) => entries.forEach((entry) => writeLspEntry(writer, entry)),
  },
  authentication: {
    type: 10,
    read(reader) {
      const authType = reader.uint(1);
      const key = authType === CRYPTO_AUTH && { keyId: reader.uint(2) };
      return { kind: 'authentication', authType, ...key, data: reader.bytes() };
    },
    write(writer, { authType, keyId, data }) {
      if ((authType === CRYPTO_AUTH) !== (keyId !== undefined)) {
        throw new RangeError(`authentication type ${CRYPTO_AUTH}, and no other, has a key ID`);
      }
      writer.uint(1, authType, 'an authentication type');
      if (keyId !== undefined) writer.uint(2, keyId, 'a key ID');
      writer.bytes(data);
    },
  },
  'purge-originator': {
    type: 13,
    read(reader) {
      const count = reader.uint(1);
      if (count !== 1 && count !== 2) throw new Unusable('tlv-bad-value', `it counts ${count} System IDs`);
      const originator = reader.systemId();
      return {
        kind: 'purge-originator',
        originator,
        ...(count === 2 && { receivedFrom: reader.systemId() }),
      };
    },
    write(writer, { originator, receivedFrom }) {
      writer.uint(1, receivedFrom ? 2 : 1, 'a count').id(6, originator);
      if (receivedFrom) writer.id(6, receivedFrom);
    },
  },
  'lsp-buffer-size': {
    type: 14,
    read: (reader) => ({ kind: 'lsp-buffer-size', size: reader.uint(2) }),
    write: (writer, { size }) => writer.uint(2, size, 'an LSP buffer size'),
  },
  'protocols-supported': {
    type: 129,
    read: (reader) => ({ kind: 'protocols-supported', nlpids: [...reader.bytes()] }),
    write: (writer, { nlpids }) => nlpids.forEach((nlpid) => writer.uint(1, nlpid, 'an NLPID')),
  },
  hostname: {
    type: 137,
    read(reader) {
      const bytes = reader.bytes();
      if (bytes.length === 0) throw new Unusable('tlv-bad-length', 'it is empty');
      const name = bytes.toString();
      if (!bytes.equals(Buffer.from(name))) throw new Unusable('tlv-bad-value', 'it is not UTF-8');
      return { kind: 'hostname', name };
    },
    write(writer, { name }) {
      if (name === '') throw new RangeError('a hostname cannot be empty');
      writer.bytes(Buffer.from(name));
    },
  },
  // RFC 5303 §3.1.
  'three-way': {
    type: 240,
    read(reader) {
      const number = reader.uint(1);
      const state = THREE_WAY_STATES[number];
      if (!state) throw new Unusable('tlv-bad-value', `there is no state ${number}`);
      return {
        kind: 'three-way',
        state,
        ...(reader.remaining > 0 && { circuitId: reader.uint(4) }),
        ...(reader.remaining > 0 && { neighbor: reader.systemId() }),
        ...(reader.remaining > 0 && { neighborCircuitId: reader.uint(4) }),
      };
    },
    write(writer, { state, circuitId, neighbor, neighborCircuitId }) {
      if (neighbor ? circuitId === undefined : neighborCircuitId !== undefined) {
        throw new RangeError('a field of the three-way TLV needs the fields before it');
      }
      writer.uint(1, THREE_WAY_STATES.indexOf(state), 'a three-way state');
      if (circuitId !== undefined) writer.uint(4, circuitId, 'a circuit ID');
      if (neighbor) writer.id(6, neighbor);
      if (neighborCircuitId !== undefined) writer.uint(4, neighborCircuitId, 'a circuit ID');
    },
  },
  // RFC 7602 §3.
  'extended-sequence': {
    type: 11,
    read: (reader) => ({
      kind: 'extended-sequence',
      session: reader.bytes(8).toString('hex'),
      packet: reader.uint(4),
    }),
    write: (writer, { session, packet }) =>
      writer.bytes(Buffer.from(session, 'hex')).uint(4, packet, 'a packet number'),
  },
  // RFC 7356 §11.
  'flooding-scopes': {
    type: 243,
    read(reader) {
      if (reader.remaining === 0) throw new Unusable('tlv-bad-length', 'it is empty');
      return { kind: 'flooding-scopes', scopes: reader.list(() => reader.uint(1) & 0x7f) };
    },
    write(writer, { scopes }) {
      if (scopes.length === 0) throw new RangeError('a list of flooding scopes cannot be empty');
      for (const scope of scopes) writer.uint(1, within(scope, 0, 127, 'a scope'), 'a scope');
    },
  },
} satisfies Partial<Codecs<Tlv>>;
