// The GENINFO TLV (RFC 6823 §3.1) of the TRILL application (RFC 7357 §7.2).

import { IA_TYPE, readIa, writeIa } from '../ia/codec.ts';
import { isSet, Unusable } from '../reader.ts';
import type { Reader } from '../reader.ts';
import { flag, within } from '../writer.ts';
import { Family, fieldSize, nextTlv } from './family.ts';
import type { Codecs, Placement } from './family.ts';
import { FORWARDER_SUB_TLVS } from './forwarder.ts';
import type { AppSubTlv, Tlv } from './types.ts';

/** What an extended GENINFO TLV adds to its APPsub-TLVs: type, length, flags and application ID. */
export const EXTENDED_GENINFO_OVERHEAD = 7;
/** RFC 7357 §6.1 and RFC 8171 §7.1. */
export const ESADI_DEFAULTS = { priority: 0x40, csnpTime: 30, pushPriority: 0x3f } as const;

const GENINFO_TYPE = 251;
const TRILL_APPLICATION = 1;
const FLAG = { domainWide: 0x01, leakedDown: 0x02, ipv4: 0x04, ipv6: 0x08 };
const UNICAST = 0x80;
/** By the value of PDSS (RFC 8171 §2.3). */
const PUSH_STATUSES = ['none', 'stand-by', 'active', 'complete'] as const;
const PDSS_SHIFT = 5;

export const APP_SUB_TLVS = new Family<AppSubTlv>({
  'esadi-parameters': {
    type: 1,
    read(reader, { outsideFragmentZero }) {
      if (outsideFragmentZero) throw new Unusable('tlv-outside-lsp-zero', 'it belongs in fragment zero');
      const priority = reader.uint(1) & 0x7f;
      const csnpTime = reader.uint(1);
      const flags = reader.uint(1);
      // Whatever follows PushDirPriority is reserved for expansion.
      const [pushPriority = ESADI_DEFAULTS.pushPriority] = reader.bytes();
      const pushStatus = PUSH_STATUSES[(flags >> PDSS_SHIFT) & 3] ?? 'none';
      const unicast = isSet(flags, UNICAST);
      return { kind: 'esadi-parameters', priority, csnpTime, unicast, pushStatus, pushPriority };
    },
    write(writer, { priority, csnpTime, unicast, pushStatus, pushPriority }) {
      writer.uint(1, within(priority, 0, 127, 'a DRB priority'), 'a DRB priority');
      writer.uint(1, csnpTime, 'a CSNP time');
      writer.uint(1, flag(unicast, UNICAST) | (PUSH_STATUSES.indexOf(pushStatus) << PDSS_SHIFT), 'flags');
      if (pushStatus !== 'none' || pushPriority !== ESADI_DEFAULTS.pushPriority) {
        writer.uint(1, pushPriority, 'a Push Directory priority');
      }
    },
  },
  'interface-addresses': { type: IA_TYPE, read: readIa, write: writeIa },
  ...FORWARDER_SUB_TLVS,
});

export function appSubTlvsIn(tlvs: readonly Tlv[]): AppSubTlv[] {
  return tlvs.flatMap((tlv) => (tlv.kind === 'geninfo' ? tlv.subTlvs : []));
}

/** An APPsub-TLV that runs past the end is ignored, and those before it are not (RFC 7961 §2). */
function readAppSubTlvs(reader: Reader, placement: Placement): { subTlvs: AppSubTlv[]; overrun?: Buffer } {
  const start = reader.offset;
  let end = start;
  let fault: Unusable | undefined;
  try {
    for (; reader.remaining > 0; end = reader.offset) nextTlv(reader, placement.extended);
  } catch (error) {
    if (!(error instanceof Unusable)) throw error;
    fault = error;
  }
  reader.offset = start;
  const subTlvs = APP_SUB_TLVS.read(reader.part(end - start), placement);
  if (!fault) return { subTlvs };
  const overrun = reader.bytes();
  const size = fieldSize(placement.extended);
  placement.ignored.push({
    kind: 'ignored',
    type: overrun.readUIntBE(0, Math.min(size, overrun.length)),
    value: overrun.subarray(2 * size),
    reason: fault.reason,
    detail: `in geninfo, ${fault.message}`,
  });
  return { subTlvs, overrun };
}

export const GENINFO_TLVS: Codecs<Tlv, 'geninfo'> = {
  geninfo: {
    type: GENINFO_TYPE,
    read(reader, placement) {
      const start = reader.offset;
      const flags = reader.uint(1);
      if (reader.uint(2) !== TRILL_APPLICATION) {
        reader.offset = start;
        return { kind: 'unknown', type: GENINFO_TYPE, value: reader.bytes() };
      }
      // TRILL gives the application's addresses no meaning.
      reader.skip((isSet(flags, FLAG.ipv4) ? 4 : 0) + (isSet(flags, FLAG.ipv6) ? 16 : 0));
      return {
        kind: 'geninfo',
        ...(isSet(flags, FLAG.domainWide) && { domainWide: true }),
        ...(isSet(flags, FLAG.leakedDown) && { leakedDown: true }),
        ...readAppSubTlvs(reader, placement),
      };
    },
    write(writer, { domainWide, leakedDown, subTlvs, overrun }, extended) {
      writer.uint(1, flag(domainWide, FLAG.domainWide) | flag(leakedDown, FLAG.leakedDown), 'flags');
      APP_SUB_TLVS.write(writer.uint(2, TRILL_APPLICATION, 'an application ID'), subTlvs, extended);
      if (overrun) writer.bytes(overrun);
    },
  },
};
