import type { IaDialect } from '../ia/types.ts';
import { Unusable } from '../reader.ts';
import type { Reader } from '../reader.ts';
import { Writer } from '../writer.ts';
import type { IgnoredTlv, OfKind, OpaqueTlv, TlvIgnoreReason, UnknownTlv } from './types.ts';

/** What the PDU around a TLV decides about it. */
export interface Placement {
  /** Types and lengths take two bytes, at every depth (RFC 7356 §2.1). */
  readonly extended: boolean;
  readonly outsideLspZero?: boolean;
  /** Unlike `outsideLspZero`, it is false in the first FS-LSP of a scope. */
  readonly outsideFragmentZero?: boolean;
  readonly iaDialect?: IaDialect;
  /** Collects the ignored TLVs of every depth. */
  readonly ignored: IgnoredTlv[];
}

export interface Codec<Value> {
  readonly type: number;
  /** Must use up the reader, which holds the value alone. */
  read(reader: Reader, placement: Placement): Value | UnknownTlv;
  write(writer: Writer, tlv: Value, extended: boolean): void;
}

interface Kinded {
  readonly kind: string;
}

export type Codecs<
  Union extends Kinded,
  Kind extends Union['kind'] = Exclude<Union['kind'], OpaqueTlv['kind']>,
> = {
  readonly [Each in Kind]: Codec<OfKind<Union, Each>>;
};

/** The bytes of a type, and again of a length. */
export function fieldSize(extended: boolean): number {
  return extended ? 2 : 1;
}

/** Steps over one TLV. Throws when it runs past the end of what holds it. */
export function nextTlv(reader: Reader, extended: boolean): { type: number; value: Reader } {
  const { offset } = reader;
  const size = fieldSize(extended);
  if (reader.remaining < size * 2) {
    throw new Unusable('tlv-sub-tlv-overrun', `the type and length at offset ${offset} are cut short`);
  }
  const type = reader.uint(size);
  const length = reader.uint(size);
  if (length > reader.remaining) {
    const detail = `type ${type} at offset ${offset} claims ${length} bytes and has room for ${reader.remaining}`;
    throw new Unusable('tlv-sub-tlv-overrun', detail);
  }
  return { type, value: reader.part(length) };
}

function isOpaque(tlv: Kinded): tlv is OpaqueTlv {
  return tlv.kind === 'unknown' || tlv.kind === 'ignored';
}

/** One space of type numbers: the TLVs of a PDU, or the sub-TLVs of one TLV. */
export class Family<Union extends Kinded> {
  private readonly byKind: ReadonlyMap<string, Codec<Union>>;
  private readonly byType: ReadonlyMap<number, readonly [kind: string, codec: Codec<Union>]>;

  /** With `whenUnknown`, a type that is not known is counted among the ignored. */
  constructor(
    codecs: Codecs<Union>,
    private readonly whenUnknown?: TlvIgnoreReason,
  ) {
    const entries = Object.entries<Codec<Union>>(codecs);
    this.byKind = new Map(entries);
    this.byType = new Map(entries.map((entry) => [entry[1].type, entry]));
  }

  read(reader: Reader, placement: Placement): (Union | OpaqueTlv)[] {
    return reader.list(() => {
      const { type, value } = nextTlv(reader, placement.extended);
      return this.readValue(type, value, placement);
    });
  }

  private readValue(type: number, reader: Reader, placement: Placement): Union | OpaqueTlv {
    const known = this.byType.get(type);
    if (!known) return this.readUnknown(type, reader, placement);
    const [kind, codec] = known;
    const start = reader.offset;
    const ignoredBefore = placement.ignored.length;
    try {
      const tlv = codec.read(reader, placement);
      if (reader.remaining === 0) return tlv;
      throw new Unusable(
        'tlv-bad-length',
        `its fields end at offset ${reader.offset}, before its length does`,
      );
    } catch (error) {
      if (!(error instanceof Unusable)) throw error;
      reader.offset = start;
      const detail = `${kind} at offset ${start - 2 * fieldSize(placement.extended)}: ${error.message}`;
      const tlv: IgnoredTlv = { kind: 'ignored', type, value: reader.bytes(), reason: error.reason, detail };
      // It takes the place of any sub-TLVs that were ignored inside it.
      placement.ignored.splice(ignoredBefore, Infinity, tlv);
      return tlv;
    }
  }

  private readUnknown(type: number, reader: Reader, { extended, ignored }: Placement): OpaqueTlv {
    if (!this.whenUnknown) return { kind: 'unknown', type, value: reader.bytes() };
    const detail = `type ${type} at offset ${reader.offset - 2 * fieldSize(extended)} is not known`;
    const tlv: IgnoredTlv = {
      kind: 'ignored',
      type,
      value: reader.bytes(),
      reason: this.whenUnknown,
      detail,
    };
    ignored.push(tlv);
    return tlv;
  }

  write(writer: Writer, tlvs: readonly Union[], extended: boolean): void {
    const size = fieldSize(extended);
    for (const tlv of tlvs) {
      const codec = isOpaque(tlv) ? opaqueCodec(tlv) : this.byKind.get(tlv.kind);
      if (!codec) throw new RangeError(`a TLV of kind "${tlv.kind}" does not belong here`);
      writer.uint(size, codec.type, 'a TLV type');
      writer.counted(size, `the length of ${tlv.kind}`, () => codec.write(writer, tlv, extended));
    }
  }

  encode(tlv: Union, extended: boolean): Buffer {
    const writer = new Writer();
    this.write(writer, [tlv], extended);
    return writer.finish();
  }
}

function opaqueCodec({ type, value }: OpaqueTlv): Pick<Codec<unknown>, 'type' | 'write'> {
  return { type, write: (writer) => writer.bytes(value) };
}
