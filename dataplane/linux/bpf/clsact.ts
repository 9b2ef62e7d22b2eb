import { constants } from 'node:os';
import { libbpfFunction, optionsStruct, quietly, succeeded } from './libbpf.ts';
import { idOf } from './pin.ts';
import type { Direction, TcHook } from './tc-hook.ts';

const { EEXIST, EINVAL, ENODEV, ENOENT } = constants.errno;
const ATTACH_POINTS = { ingress: 1, egress: 2 };
const BPF_TC_F_REPLACE = 1;
/** First in line, since a filter that accepts a frame hides it from those after it. */
export const PRIORITY = 1;

const createHook = libbpfFunction<(hook: Buffer) => number>('int bpf_tc_hook_create(void *)');
const attach = libbpfFunction<(hook: Buffer, options: Buffer) => number>('int bpf_tc_attach(void *, void *)');
const detach = libbpfFunction<(hook: Buffer, options: Buffer) => number>('int bpf_tc_detach(void *, void *)');
const query = libbpfFunction<(hook: Buffer, options: Buffer) => number>('int bpf_tc_query(void *, void *)');

/** Attaches filters to the clsact qdisc. The qdisc is left behind, since others may have come to use it. */
export class ClsactHook implements TcHook {
  readonly #handle: number;

  /** The handle tells our filters from others of the same priority. */
  constructor(handle: number) {
    this.#handle = handle;
  }

  attach(ifindex: number, direction: Direction, programFd: number): void {
    const hook = hookStruct(ifindex, direction);
    const created = quietly(() => createHook(hook));
    if (created !== -EEXIST) succeeded(`add a clsact qdisc to interface ${ifindex}`, created);
    const filter = this.#filter();
    filter.writeInt32LE(programFd, 8);
    filter.writeUInt32LE(BPF_TC_F_REPLACE, 12);
    succeeded(`attach to the ${direction} of interface ${ifindex}`, attach(hook, filter));
  }

  runs(ifindex: number, direction: Direction, programFd: number): boolean {
    const filter = this.#filter();
    const result = quietly(() => query(hookStruct(ifindex, direction), filter));
    if ([ENOENT, ENODEV, EINVAL].includes(-result)) return false;
    succeeded(`read the ${direction} filter of interface ${ifindex}`, result);
    return filter.readUInt32LE(16) === idOf(programFd);
  }

  detach(ifindex: number, direction: Direction): void {
    const result = quietly(() => detach(hookStruct(ifindex, direction), this.#filter()));
    // EINVAL means that there is no qdisc.
    if ([ENOENT, ENODEV, EINVAL].includes(-result)) return;
    succeeded(`detach from the ${direction} of interface ${ifindex}`, result);
  }

  #filter(): Buffer {
    const options = optionsStruct(32);
    options.writeUInt32LE(this.#handle, 20);
    options.writeUInt32LE(PRIORITY, 24);
    return options;
  }
}

function hookStruct(ifindex: number, direction: Direction): Buffer {
  const hook = optionsStruct(24);
  hook.writeInt32LE(ifindex, 8);
  hook.writeUInt32LE(ATTACH_POINTS[direction], 12);
  return hook;
}
