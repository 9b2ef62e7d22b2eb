// The Restart TLV (RFC 8706 §3.2) and the BFD-Enabled TLV (RFC 6213 §6).

import { Unusable } from '../reader.ts';
import type { Codecs } from './family.ts';
import type { RestartSignal, Tlv } from './types.ts';

const FLAGS: Readonly<Record<RestartSignal, number>> = {
  none: 0,
  RR: 0x01,
  RA: 0x02,
  SA: 0x04,
  'RR+SA': 0x05,
  PR: 0x08,
  PA: 0x10,
};
const DEFINED_FLAGS = 0x1f;
const SIGNALS = Object.keys(FLAGS) as RestartSignal[];
const TIMED: readonly RestartSignal[] = ['RA', 'PR', 'PA'];

export const LIVENESS_TLVS: Codecs<Tlv, 'restart' | 'bfd-enabled'> = {
  restart: {
    type: 211,
    read(reader) {
      const flags = reader.uint(1) & DEFINED_FLAGS;
      const signal = SIGNALS.find((each) => FLAGS[each] === flags);
      if (!signal)
        throw new Unusable('tlv-bad-value', `its flags 0x${flags.toString(16)} do not go together`);
      if (!TIMED.includes(signal)) {
        return { kind: 'restart', signal, ...(reader.remaining > 0 && { unused: reader.bytes() }) };
      }
      const remainingTime = reader.uint(2);
      const neighbor = reader.remaining > 0 && { neighbor: reader.systemId() };
      return { kind: 'restart', signal, remainingTime, ...neighbor };
    },
    write(writer, { signal, remainingTime, neighbor, unused }) {
      if (TIMED.includes(signal) ? remainingTime === undefined : (remainingTime ?? neighbor) !== undefined)
        throw new RangeError('RA, PR and PA have a Remaining Time, and the other restart signals no fields');
      writer.uint(1, FLAGS[signal], 'restart flags');
      if (remainingTime !== undefined) writer.uint(2, remainingTime, 'a Remaining Time');
      if (neighbor) writer.id(6, neighbor);
      if (unused) writer.bytes(unused);
    },
  },
  'bfd-enabled': {
    type: 148,
    read: (reader) => ({
      kind: 'bfd-enabled',
      protocols: reader.list(() => ({ topology: reader.uint12(), nlpid: reader.uint(1) })),
    }),
    write(writer, { protocols }) {
      for (const { topology, nlpid } of protocols)
        writer.uint12(topology, 'a topology').uint(1, nlpid, 'an NLPID');
    },
  },
};
