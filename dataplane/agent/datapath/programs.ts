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
  /** That of the uplinks. */
  readonly mode: AttachMode;
  readonly #endpointMode: AttachMode;
  readonly #object: BpfObject;
  readonly #hooks: { readonly tcx: TcxHook; readonly clsact: TcHook };
  readonly #hasTcx: boolean;

  constructor(object: BpfObject, stateDir: string, mode: AttachMode | undefined) {
    this.#object = object;
    this.#hooks = { tcx: new TcxHook(linksFolder(stateDir)), clsact: new ClsactHook(FILTER_HANDLE) };
    this.#hasTcx = hasTcx(object.programFd('from_uplink'));
    this.mode = mode ?? (this.#hasTcx ? 'tcx' : 'clsact');
    // Each new tcx link waits out an RCU grace period, which would hold the agent up for 30 ms per pod.
    // What tcx offers in return is safe sharing, and a pod's veth is ours alone.
    this.#endpointMode = mode ?? 'clsact';
  }

  attach(role: Role, ifindex: number): void {
    for (const [direction, name] of PROGRAMS[role]) {
      this.#hooks[this.#modeOf(role)].attach(ifindex, direction, this.#object.programFd(name));
    }
  }

  /** Only by tcx, since the `bandwidth` plugin needs the place of the lower device's clsact qdisc. */
  attachBelow(endpoint: number, lower: number): void {
    if (this.#hasTcx)
      this.#hooks.tcx.attachBelow(endpoint, lower, this.#object.programFd('below_shaped_pod'));
  }

  /** Replaces an earlier agent's programs, which it may have attached in the other way. */
  takeOver(role: Role, ifindexes: readonly number[]): void {
    const other = this.#hooks[this.#modeOf(role) === 'tcx' ? 'clsact' : 'tcx'];
    for (const ifindex of ifindexes) {
      try {
        this.attach(role, ifindex);
      } catch (error) {
        if (!hasErrorCode(error, 'ENODEV')) throw error;
      }
      for (const [direction] of PROGRAMS[role]) other.detach(ifindex, direction);
    }
  }

  detach(role: Role, ifindex: number): void {
    for (const [direction] of PROGRAMS[role]) this.#hooks[this.#modeOf(role)].detach(ifindex, direction);
    if (role === 'endpoint') this.#hooks.tcx.detach(ifindex, 'below');
  }

  #modeOf(role: Role): AttachMode {
    return role === 'endpoint' ? this.#endpointMode : this.mode;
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
