// Other implementations' packets, from the folder that ISIS_CAPTURES names. They are not ours to distribute.

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readCapture } from '../../cmd/decode/capture.ts';
import { decodePdu } from '../../dataplane/wire/decode-pdu.ts';
import { encodePdu } from '../../dataplane/wire/encode-pdu.ts';
import { decodeFrame } from '../../dataplane/wire/ethernet.ts';
import { systemOf } from '../../dataplane/wire/ids.ts';
import type { Csnp, Hello, Lsp, Pdu, Psnp } from '../../dataplane/wire/pdu.ts';
import { encodeTlv } from '../../dataplane/wire/tlv/codec.ts';
import type { Tlv } from '../../dataplane/wire/tlv/types.ts';
import { tsharkFields, under } from './capture-files.ts';
import { decoded, ofKind } from './decoded.ts';

const folder = process.env.ISIS_CAPTURES;
const names = folder ? readdirSync(folder, { recursive: true, encoding: 'utf8' }) : [];
const captures = names.filter((name) => /\.pcap(ng)?$/.test(name));

/** What we read, under tshark's names. */
type Reading = Record<string, unknown>;

function tlvReading(tlvs: readonly Tlv[]): Reading {
  const areas = ofKind(tlvs, 'area-addresses').flatMap((tlv) => tlv.areas);
  return {
    'clv.type': tlvs.map((tlv) => encodeTlv(tlv)[0]),
    'clv.length': tlvs.map((tlv) => encodeTlv(tlv)[1]),
    'clv_nlpid.nlpid': ofKind(tlvs, 'protocols-supported').flatMap((tlv) => tlv.nlpids),
    area_address: areas.map((area) => (area.length / 2).toString(16).padStart(2, '0') + area),
  };
}

function helloReading(pdu: Hello): Reading {
  const [threeWay] = ofKind(pdu.tlvs, 'three-way');
  return under('isis.hello', {
    ...tlvReading(pdu.tlvs),
    circuit_type: pdu.circuitType,
    source_id: pdu.source,
    holding_timer: pdu.holdingTime,
    ...(pdu.kind === 'lan-hello'
      ? { priority: pdu.priority, lan_id: pdu.lanId }
      : { local_circuit_id: pdu.localCircuitId }),
    adjacency_state: threeWay && ['up', 'initializing', 'down'].indexOf(threeWay.state),
    extended_local_circuit_id: threeWay?.circuitId,
    neighbor_systemid: threeWay?.neighbor,
    neighbor_extended_local_circuit_id: threeWay?.neighborCircuitId,
    mtid: ofKind(pdu.tlvs, 'port-capability').map((tlv) => tlv.topology),
  });
}

function lspReading(pdu: Lsp): Reading {
  const neighbors = pdu.tlvs.flatMap((tlv) =>
    tlv.kind === 'is-reachability' || tlv.kind === 'mt-is-reachability' ? tlv.neighbors : [],
  );
  const topologies = ofKind(pdu.tlvs, 'mt-capability');
  return under('isis.lsp', {
    ...tlvReading(pdu.tlvs),
    lsp_id: pdu.id,
    remaining_life: pdu.lifetime,
    sequence_number: pdu.sequence,
    checksum: pdu.checksum,
    att: pdu.attached ?? 0,
    overload: [pdu, ...topologies].map(({ overload }) => Number(overload)),
    is_type: pdu.isType,
    hostname: ofKind(pdu.tlvs, 'hostname').map((tlv) => tlv.name),
    originating_lsp_buffer_size: ofKind(pdu.tlvs, 'lsp-buffer-size').map((tlv) => tlv.size),
    'rt_capable.router_id': ofKind(pdu.tlvs, 'router-capability').map((tlv) => tlv.routerId),
    'mt_cap.mtid': topologies.map((tlv) => tlv.topology),
    'ext_is_reachability.is_neighbor_id': neighbors.map(({ id }) => id),
    'ext_is_reachability.metric': neighbors.map(({ metric }) => metric),
  });
}

function snpReading(pdu: Csnp | Psnp): Reading {
  return {
    [`isis.${pdu.kind}.source_id`]: systemOf(pdu.source),
    // tshark gives a PSNP's entries these names too.
    ...under('isis.csnp', {
      ...(pdu.kind === 'csnp' && { start_lsp_id: pdu.start, end_lsp_id: pdu.end }),
      lsp_id: pdu.entries.map(({ id }) => id),
      lsp_seq_num: pdu.entries.map(({ sequence }) => sequence),
      lsp_remain_life: pdu.entries.map(({ lifetime }) => lifetime),
      lsp_checksum: pdu.entries.map(({ checksum }) => checksum),
    }),
  };
}

function readingOf(pdu: Pdu): Reading {
  if (pdu.kind === 'lsp') return lspReading(pdu);
  if (pdu.kind === 'csnp' || pdu.kind === 'psnp') return snpReading(pdu);
  if (pdu.kind === 'lan-hello' || pdu.kind === 'p2p-hello') return helloReading(pdu);
  throw new Error(`tshark cannot read an ${pdu.kind}`);
}

/** For each frame that tshark takes for IS-IS, its index and the bytes after its LLC header. */
function isisFrames(file: string): { index: number; type: number; bytes: Buffer }[] {
  const rows = tsharkFields(file, ['frame.number', 'isis.type']);
  const packets = [...readCapture(readFileSync(file), file)];
  expect(packets).toHaveLength(rows.length);
  return packets.flatMap((packet, index) => {
    const type = rows[index]?.['isis.type'];
    const result = decodeFrame(packet.bytes);
    if (!result.ok) throw new Error(result.detail);
    return type ? [{ index, type: Number(type), bytes: result.frame.payload.subarray(3) }] : [];
  });
}

describe.skipIf(!folder && process.env.CI !== 'true')('captures from other implementations', () => {
  test('are in the folder that ISIS_CAPTURES names', () => expect(captures).not.toEqual([]));

  test.each(captures)('%s reads as tshark reads it, and encodes to the same bytes', (name) => {
    const file = join(folder ?? '', name);
    const frames = isisFrames(file);
    expect(frames).not.toEqual([]);
    const fields = new Set(frames.flatMap(({ bytes }) => Object.keys(readingOf(decoded(bytes)))));
    const theirs = tsharkFields(file, [...fields]);

    for (const { index, type, bytes } of frames) {
      expect(decodePdu(bytes)).toMatchObject({ ignored: [] });
      for (const [field, ours] of Object.entries(readingOf(decoded(bytes)))) {
        const inDecimal = theirs[index]?.[field]?.replace(/0x[\da-f]+/g, (number) => String(Number(number)));
        expect([ours].flat().join(), `${field} in frame ${index + 1}`).toBe(inDecimal);
      }
      // The ID length and Maximum Area Addresses of the common header are the sender's choice.
      const encoded = encodePdu(decoded(bytes));
      expect([encoded[4], encoded.subarray(8)]).toEqual([type, bytes.subarray(8, encoded.length)]);
    }
  });
});
