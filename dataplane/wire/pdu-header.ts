import {
  COMMON_HEADER_SIZE,
  HEADER_SIZE,
  ISIS_DISCRIMINATOR,
  PDU_TYPES,
  pduLengthOffset,
} from './pdu-layout.ts';
import type { PduType } from './pdu-layout.ts';
import type { Rejected, RejectedPdu } from './pdu.ts';

export interface PduHeader {
  readonly ok: true;
  readonly type: PduType;
  readonly scope: number | undefined;
  /** A copy of exactly the PDU. */
  readonly bytes: Buffer;
}

export function rejected<Reason extends string>(reason: Reason, detail: string): Rejected<Reason> {
  return { ok: false, reason, detail };
}

/** Checks what all PDUs share. After it, the fixed header of the PDU's type is known to be there. */
export function readPduHeader(input: Uint8Array): PduHeader | RejectedPdu {
  const [discriminator, headerSize, extension, idLength, typeField = 0, version, , scopeField] = input;
  if (discriminator !== undefined && discriminator !== ISIS_DISCRIMINATOR) {
    return rejected(
      'pdu-not-isis',
      `offset 0 holds 0x${discriminator.toString(16)}, and IS-IS starts with 0x83`,
    );
  }
  if (scopeField === undefined) {
    return rejected(
      'pdu-truncated',
      `it ends at offset ${input.length}, in the ${COMMON_HEADER_SIZE}-byte common header`,
    );
  }
  if (extension !== 1) return rejected('pdu-bad-version', `the version at offset 2 is ${extension}, not 1`);
  if (version !== 1) return rejected('pdu-bad-version', `the version at offset 5 is ${version}, not 1`);
  // Zero stands for six (RFC 1142 §9.5).
  if (idLength !== 0 && idLength !== 6) {
    return rejected('pdu-bad-id-length', `the ID length at offset 3 is ${idLength}, not 6`);
  }
  const pduType = typeField & 0x1f;
  const type = PDU_TYPES.find(({ number }) => number === pduType);
  if (!type) return { ...rejected('pdu-unknown-type', `the PDU type at offset 4 is ${pduType}`), pduType };

  const size = HEADER_SIZE[type.kind];
  if (headerSize !== size) {
    return rejected('pdu-bad-header-length', `the header length at offset 1 is ${headerSize}, not ${size}`);
  }
  if (input.length < size) {
    return rejected(
      'pdu-truncated',
      `it ends at offset ${input.length}, in the ${size}-byte ${type.kind} header`,
    );
  }
  const offset = pduLengthOffset(type.kind);
  const length = ((input[offset] ?? 0) << 8) | (input[offset + 1] ?? 0);
  if (length < size) {
    return rejected(
      'pdu-bad-length',
      `the PDU length at offset ${offset} is ${length}, less than its header`,
    );
  }
  if (length > input.length) {
    return rejected(
      'pdu-truncated',
      `the PDU length at offset ${offset} is ${length}, with ${input.length} bytes present`,
    );
  }
  const scope = type.scoped ? scopeField & 0x7f : undefined;
  if (scope === 0) return rejected('pdu-reserved-scope', 'the scope at offset 7 is 0');
  return { ok: true, type, scope, bytes: Buffer.from(input.subarray(0, length)) };
}
