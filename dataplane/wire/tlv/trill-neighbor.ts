// The TRILL Neighbor TLV of LAN Hellos (RFC 7176 §2.5).

import type { Mac } from '../ids.ts';
import { isSet, Unusable } from '../reader.ts';
import type { Reader } from '../reader.ts';
import { flag, within } from '../writer.ts';
import type { Codecs } from './family.ts';
import type { Tlv, TrillNeighbor } from './types.ts';

const SMALLEST = 0x80;
const LARGEST = 0x40;
const SIZE = 0x1f;
const FAILED = 0x80;
const OOMF = 0x40;
const MAC_SIZE = 6;

/** On Ethernet. The TLV itself takes three bytes more. */
export const TRILL_NEIGHBOR_SIZE = 3 + MAC_SIZE;
export const TRILL_NEIGHBORS_PER_TLV = Math.floor(254 / TRILL_NEIGHBOR_SIZE);

function readNeighbor(reader: Reader, size: number): TrillNeighbor {
  const flags = reader.uint(1);
  const mtu = reader.uint(2);
  const mac =
    size === 0
      ? reader.mac()
      : (reader
          .bytes(size)
          .toString('hex')
          .replace(/..(?!$)/g, '$&:') as Mac);
  return { mac, mtu, failed: isSet(flags, FAILED), oomf: isSet(flags, OOMF) };
}

export const TRILL_NEIGHBOR_TLVS: Codecs<Tlv, 'trill-neighbors'> = {
  'trill-neighbors': {
    type: 145,
    read(reader) {
      const flags = reader.uint(1);
      // Six bytes are written as zero, which is also what RFC 6326 sends in these bits.
      const size = flags & SIZE;
      if (size === MAC_SIZE) throw new Unusable('tlv-reserved-snpa-size', 'a SIZE of 6 is reserved');
      return {
        kind: 'trill-neighbors',
        smallest: isSet(flags, SMALLEST),
        largest: isSet(flags, LARGEST),
        ...(size !== 0 && { snpaSize: size }),
        neighbors: reader.list(() => readNeighbor(reader, size)),
      };
    },
    write(writer, { smallest, largest, snpaSize = MAC_SIZE, neighbors }) {
      const size = snpaSize === MAC_SIZE ? 0 : within(snpaSize, 1, SIZE, 'an SNPA size');
      writer.uint(1, flag(smallest, SMALLEST) | flag(largest, LARGEST) | size, 'flags');
      for (const { mac, mtu, failed, oomf } of neighbors) {
        writer.uint(1, flag(failed, FAILED) | flag(oomf, OOMF), 'flags');
        writer.uint(2, mtu, 'an MTU').id(snpaSize, mac);
      }
    },
  },
};
