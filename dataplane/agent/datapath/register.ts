import type { BpfObject } from '../../linux/bpf/object.ts';
import type { Check } from './finding.ts';

/** What the tables of one object have in common. Each enters itself, so that none can be left out of an audit. */
export class Register {
  readonly checks: Check[] = [];
  /** By map, the writes for which it had no room. */
  readonly refusals = new Map<string, number>();

  /** Counts a refusal, and returns the error for it. */
  refuse(map: string, capacity: number, detail: string): Error {
    this.refusals.set(map, (this.refusals.get(map) ?? 0) + 1);
    return new Error(`the kernel's ${map} map is full: it holds ${capacity} entries and ${detail}`);
  }
}

const REGISTERS = new WeakMap<BpfObject, Register>();

export function registerOf(object: BpfObject): Register {
  const register = REGISTERS.get(object) ?? new Register();
  REGISTERS.set(object, register);
  return register;
}
