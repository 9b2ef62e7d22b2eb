// What our Hellos say beyond the RFCs. Type 250 is by custom vendor-private, and starts with an organisation's ID.

import { isSet } from '../reader.ts';
import { flag } from '../writer.ts';
import type { Codecs } from './family.ts';
import type { Tlv } from './types.ts';

const VENDOR_PRIVATE = 250;
/** A locally administered ID, and the version of what follows. */
const PREFIX = Buffer.from('02747201', 'hex');
const FLAG = { wholeClaims: 0x80, lastResort: 0x40 };

export const PORT_DETAILS_TLVS: Codecs<Tlv, 'port-details'> = {
  'port-details': {
    type: VENDOR_PRIVATE,
    read(reader) {
      const start = reader.offset;
      if (reader.remaining < PREFIX.length || !reader.bytes(PREFIX.length).equals(PREFIX)) {
        reader.offset = start;
        return { kind: 'unknown', type: VENDOR_PRIVATE, value: reader.bytes() };
      }
      const holdingTime = reader.uint(4);
      const flags = reader.uint(1);
      // Later versions may append fields.
      reader.skip(reader.remaining);
      return {
        kind: 'port-details',
        holdingTime,
        wholeClaims: isSet(flags, FLAG.wholeClaims),
        lastResort: isSet(flags, FLAG.lastResort),
      };
    },
    write(writer, { holdingTime, wholeClaims, lastResort }) {
      const flags = flag(wholeClaims, FLAG.wholeClaims) | flag(lastResort, FLAG.lastResort);
      writer.bytes(PREFIX).uint(4, holdingTime, 'a Holding Time').uint(1, flags, 'flags');
    },
  },
};
