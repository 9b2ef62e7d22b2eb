// What our Hellos say beyond the RFCs. Type 250 is by custom vendor-private, and starts with an organisation's ID.

import { isSet } from '../reader.ts';
import { flag } from '../writer.ts';
import type { Codecs } from './family.ts';
import type { Tlv } from './types.ts';

export const VENDOR_PRIVATE = 250;
/** A locally administered ID, and the version of what follows. */
export const OUR_PREFIX = Buffer.from('02747201', 'hex');
const FLAG = { wholeClaims: 0x80, lastResort: 0x40, topology: 0x20, suspects: 0x10 };

export const PORT_DETAILS_TLVS: Codecs<Tlv, 'port-details'> = {
  'port-details': {
    type: VENDOR_PRIVATE,
    read(reader) {
      const start = reader.offset;
      if (reader.remaining < OUR_PREFIX.length || !reader.bytes(OUR_PREFIX.length).equals(OUR_PREFIX)) {
        reader.offset = start;
        return { kind: 'unknown', type: VENDOR_PRIVATE, value: reader.bytes() };
      }
      const holdingTime = reader.uint(4);
      const flags = reader.uint(1);
      const topology = isSet(flags, FLAG.topology) && { topology: reader.uint(4) };
      const count = isSet(flags, FLAG.suspects) ? reader.uint(1) : 0;
      const suspects = Array.from({ length: count }, () => reader.mac());
      // Later versions may append fields.
      reader.skip(reader.remaining);
      return {
        kind: 'port-details',
        holdingTime,
        wholeClaims: isSet(flags, FLAG.wholeClaims),
        lastResort: isSet(flags, FLAG.lastResort),
        ...topology,
        ...(count > 0 && { suspects }),
      };
    },
    write(writer, { holdingTime, wholeClaims, lastResort, topology, suspects = [] }) {
      const flags =
        flag(wholeClaims, FLAG.wholeClaims) |
        flag(lastResort, FLAG.lastResort) |
        flag(topology !== undefined, FLAG.topology) |
        flag(suspects.length > 0, FLAG.suspects);
      writer.bytes(OUR_PREFIX).uint(4, holdingTime, 'a Holding Time').uint(1, flags, 'flags');
      if (topology !== undefined) writer.uint(4, topology, 'a digest');
      if (suspects.length > 0) writer.uint(1, suspects.length, 'a count');
      for (const mac of suspects) writer.id(6, mac);
    },
  },
};
