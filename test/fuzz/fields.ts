// Edits to what a PDU says, which leave it well formed and so reach the logic behind the codec.
import type { Key } from '../../dataplane/wire/authentication.ts';
import { decodePdu } from '../../dataplane/wire/decode-pdu.ts';
import { encodePdu } from '../../dataplane/wire/encode-pdu.ts';
import { placesIn, type Random } from './mutate.ts';

const EDGES = [
  0, 1, 2, 127, 255, 1470, 4094, 4095, 0xffbf, 0xffc0, 0xffff, 0xff_fffe, 0xff_ffff, 0xffff_ffff,
];

/** Undefined if the seed does not decode, or the edit cannot be encoded. */
export function mutateFields(random: Random, seed: Buffer, key?: Key): Buffer | undefined {
  const decoded = decodePdu(seed);
  if (!decoded.ok) return undefined;
  const pdu = { ...decoded.pdu, tlvs: decoded.pdu.tlvs.filter(({ kind }) => kind !== 'authentication') };
  do {
    const places = placesIn(pdu).filter(([, name]) => name !== 'kind');
    const [holder, name] = random.pick(places);
    holder[name] = changed(
      random,
      holder[name],
      places.map(([other, field]) => other[field]),
    );
  } while (random() < 0.5);
  try {
    return encodePdu(pdu, key);
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

function changed(random: Random, value: unknown, others: unknown[]): unknown {
  if (typeof value === 'boolean') return !value;
  if (typeof value === 'number')
    return random.pick([
      value + 1,
      value - 1,
      random.pick(EDGES),
      random.pick(others.filter(Number.isInteger)),
    ]);
  // The digits that tell the fabric's nodes, ports, pseudonodes and fragments apart are small ones.
  if (typeof value === 'string' && /^[\da-f.:-]{14,}$/.test(value))
    return value.replace(/(?<=0)[\da-f]\b/g, (digit) => (random() < 0.3 ? String(random.below(5)) : digit));
  if (!Array.isArray(value) || value.length === 0) return value;
  return value.toSpliced(random.below(value.length), ...random.pick([[1], [0, random.pick(value)]]));
}
