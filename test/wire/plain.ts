import type { IsisId, LspId, Mac, Nickname, PortId, SystemId } from '../../dataplane/wire/ids.ts';

/** A structure whose identifiers are written as ordinary literals. */
export type Plain<Value> = Value extends Mac | SystemId | IsisId | LspId
  ? string
  : Value extends Nickname | PortId
    ? number
    : Value extends Uint8Array | string | number
      ? Value
      : { [Key in keyof Value]: Plain<Value[Key]> };

export function branded<Value>(value: NoInfer<Plain<Value>>): Value {
  return value as Value;
}
