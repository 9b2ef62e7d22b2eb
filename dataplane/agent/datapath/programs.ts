import { existsSync } from 'node:fs';
import { ClsactHook } from '../../linux/bpf/clsact.ts';
import type { BpfObject } from '../../linux/bpf/object.ts';
import type { Direction, TcHook } from '../../linux/bpf/tc-hook.ts';
import { hasTcx, TcxHook } from '../../linux/bpf/tcx.ts';
import { hasErrorCode } from '../../linux/libc.ts';
import type { AttachMode } from './contract.ts';
import { linksFolder } from './pins.ts';

const FILTER_HANDLE = 0x22f3;

const PROGRAMS = {
  endpoint: [
    ['egress', 'to_pod'],
    ['ingress', 'from_pod'],
  ],
  uplink: [['ingress', 'from_uplink']],
  finisher: [['ingress', 'from_finisher']],
} as const satisfies Record<string, readonly (readonly [Direction, string])[]>;

type Role = keyof typeof PROGRAMS;

/** Puts the programs for an interface's role on it. */
export class Programs {
  readonly mode: AttachMode;
  /** The interfaces that an earlier agent had programs on. */
  readonly takenOver: number[] = [];
  readonly #object: BpfObject;
  readonly #hook: TcHook;

  constructor(object: BpfObject, stateDir: string, mode: AttachMode | undefined) {
    this.#object = object;
    this.mode = mode ?? (hasTcx(object.programFd('from_uplink')) ? 'tcx' : 'clsact');
    this.#hook = this.mode === 'tcx' ? new TcxHook(linksFolder(stateDir)) : new ClsactHook(FILTER_HANDLE);
  }

  attach(role: Role, ifindex: number): void {
    for (const [direction, name] of PROGRAMS[role]) {
      this.#hook.attach(ifindex, direction, this.#object.programFd(name));
    }
  }

  /** Replaces an earlier agent's programs, on those of its interfaces that are still there. */
  takeOver(role: Role, ifindexes: readonly number[]): void {
    for (const ifindex of ifindexes) {
      try {
        this.attach(role, ifindex);
        this.takenOver.push(ifindex);
      } catch (error) {
        if (!hasErrorCode(error, 'ENODEV')) throw error;
      }
    }
  }

  detach(role: Role, ifindex: number): void {
    for (const [direction] of PROGRAMS[role]) this.#hook.detach(ifindex, direction);
  }
}

export function detachLinks(stateDir: string): void {
  if (existsSync(linksFolder(stateDir))) new TcxHook(linksFolder(stateDir)).detachAll();
}

export function detachFilters(ifindexes: readonly number[]): void {
  const hook = new ClsactHook(FILTER_HANDLE);
  for (const ifindex of ifindexes) {
    hook.detach(ifindex, 'ingress');
    hook.detach(ifindex, 'egress');
  }
}
