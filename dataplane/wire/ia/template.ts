// The Template field (RFC 7961 §2, and §2 of the draft).

import { Unusable } from '../reader.ts';
import type { Reader } from '../reader.ts';
import { within } from '../writer.ts';
import type { Writer } from '../writer.ts';
import { AFN, repeated } from './afn.ts';
import type { IaDialect, InterfaceAddresses } from './types.ts';

export const MOST_AFNS = 31;
const FIRST_WELL_KNOWN = 32;
const DRAFT_THREE_BYTES = 255;

/** K = 32 + v4 + 2·v6 + 4·P */
function rfcTemplate(bits: number): number[] {
  return [AFN.mac48, ...[AFN.ipv4, AFN.ipv6, AFN.port].filter((_, bit) => bits & (1 << bit))];
}

/** K = 31 + M + 3·v4 + 9·v6 + 36·P */
function draftTemplate(sum: number): number[] {
  return [
    ...[AFN.mac48, AFN.mac24].filter((_, index) => sum % 3 === index + 1),
    ...repeated(AFN.ipv4, Math.floor(sum / 3) % 3),
    ...repeated(AFN.ipv6, Math.floor(sum / 9) % 4),
    ...repeated(AFN.port, Math.floor(sum / 36)),
  ];
}

/** From K = 32 up. */
const WELL_KNOWN: Record<IaDialect, readonly (readonly number[])[]> = {
  rfc7961: Array.from({ length: 8 }, (_, index) => rfcTemplate(index)),
  draft: Array.from({ length: 71 }, (_, index) => draftTemplate(index + 1)),
};

/** The K that stands for these AFNs, if there is one. */
export function wellKnownValue(template: readonly number[], dialect: IaDialect): number | undefined {
  const index = WELL_KNOWN[dialect].findIndex(
    (known) => known.length === template.length && known.every((afn, at) => afn === template[at]),
  );
  return index < 0 ? undefined : FIRST_WELL_KNOWN + index;
}

/** The reader ends where Addr Sets End points. */
export function readTemplate(
  reader: Reader,
  dialect: IaDialect,
): Pick<InterfaceAddresses, 'template' | 'explicit'> {
  const k = reader.uint(1);
  const rest = k <= MOST_AFNS ? 2 * k : dialect === 'draft' && k === DRAFT_THREE_BYTES ? 2 : 0;
  if (rest > reader.remaining) {
    throw new Unusable('ia-bad-sets-end', `Addr Sets End points inside the ${1 + rest}-byte template`);
  }
  if (k >= 1 && k <= MOST_AFNS) {
    return { template: Array.from({ length: k }, () => reader.uint(2)), explicit: true };
  }
  const template = WELL_KNOWN[dialect][k - FIRST_WELL_KNOWN];
  if (template) return { template, explicit: false };
  const value = rest > 0 ? `${k}/${reader.uint(2)}` : k;
  const text = dialect === 'draft' ? 'the draft' : 'RFC 7961';
  throw new Unusable('ia-unknown-template', `template ${value} has no meaning in ${text}`);
}

export function writeTemplate(writer: Writer, { template, explicit, dialect }: InterfaceAddresses): void {
  if (explicit) {
    writer.uint(1, within(template.length, 1, MOST_AFNS, 'the number of AFNs'), 'a template');
    for (const afn of template) writer.uint(2, afn, 'an AFN');
    return;
  }
  const k = wellKnownValue(template, dialect);
  if (k === undefined) throw new RangeError(`AFNs ${template.join(' ')} need an explicit template`);
  writer.uint(1, k, 'a template');
}
