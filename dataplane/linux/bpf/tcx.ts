import { mkdirSync, readdirSync, unlinkSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { close } from '../libc.ts';
import { libbpfFunction, optionsStruct, succeeded } from './libbpf.ts';
import type { Direction, TcHook } from './tc-hook.ts';

const { ENODEV, ENOENT, ENOLINK } = constants.errno;
const ATTACH_TYPES = { ingress: 46, egress: 47 };
const BPF_F_BEFORE = 8;

const createLink = libbpfFunction<
  (program: number, ifindex: number, type: number, options: Buffer) => number
>('int bpf_link_create(int, int, int, const void *)');
const updateLink = libbpfFunction<(link: number, program: number, options: null) => number>(
  'int bpf_link_update(int, int, const void *)',
);
const detachLink = libbpfFunction<(link: number) => number>('int bpf_link_detach(int)');
const pin = libbpfFunction<(fd: number, path: string) => number>('int bpf_obj_pin(int, const char *)');
const openPin = libbpfFunction<(path: string) => number>('int bpf_obj_get(const char *)');

/** First in line, since a program that accepts a frame hides it from those after it. */
function attachFirst(programFd: number, ifindex: number, direction: Direction): number {
  const options = optionsStruct(16);
  options.writeUInt32LE(BPF_F_BEFORE, 8);
  return createLink(programFd, ifindex, ATTACH_TYPES[direction], options);
}

/** Only a kernel with tcx (Linux 6.6) gets as far as looking for interface 0. */
export function hasTcx(programFd: number): boolean {
  return attachFirst(programFd, 0, 'ingress') === -ENODEV;
}

/** Attaches by tcx links, pinned in a folder on a bpffs. */
export class TcxHook implements TcHook {
  readonly #folder: string;

  constructor(folder: string) {
    this.#folder = folder;
    mkdirSync(folder, { recursive: true });
  }

  attach(ifindex: number, direction: Direction, programFd: number): void {
    this.#attach(this.#path(ifindex, direction), ifindex, direction, programFd);
  }

  /** To the lower device's ingress. The pin is named for the upper one, so that its index is enough to detach. */
  attachBelow(upper: number, lower: number, programFd: number): void {
    this.#attach(this.#path(upper, 'below'), lower, 'ingress', programFd);
  }

  detach(ifindex: number, place: Direction | 'below'): void {
    release(this.#path(ifindex, place));
  }

  detachAll(): void {
    for (const name of readdirSync(this.#folder)) if (LINK_PIN.test(name)) release(join(this.#folder, name));
  }

  #attach(path: string, ifindex: number, direction: Direction, programFd: number): void {
    const call = `attach to the ${direction} of interface ${ifindex}`;
    const updated = withPinned(path, (link) => updateLink(link, programFd, null));
    // The link's interface has gone, and another may have its index now.
    if (updated === -ENOLINK) unlinkSync(path);
    else if (updated !== undefined) return void succeeded(call, updated);

    const link = succeeded(call, attachFirst(programFd, ifindex, direction));
    try {
      succeeded(`pin ${path}`, pin(link, path));
    } finally {
      close(link);
    }
  }

  #path(ifindex: number, place: Direction | 'below'): string {
    return join(this.#folder, `${ifindex}-${place}`);
  }
}

/** The names that `TcxHook` gives its pins. */
export const LINK_PIN = /^\d+-(?:ingress|egress|below)$/;

function withPinned(path: string, use: (link: number) => number): number | undefined {
  const link = openPin(path);
  if (link === -ENOENT) return undefined;
  succeeded(`open ${path}`, link);
  try {
    return use(link);
  } finally {
    close(link);
  }
}

/** Unpinning alone would detach only some time later. */
function release(path: string): void {
  const detached = withPinned(path, detachLink);
  if (detached === undefined) return;
  succeeded(`detach ${path}`, detached);
  unlinkSync(path);
}
