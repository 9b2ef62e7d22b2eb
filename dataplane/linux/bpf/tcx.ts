import { mkdirSync, readdirSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { close } from '../libc.ts';
import { libbpfFunction, optionsStruct, succeeded } from './libbpf.ts';
import { idOf, infoOf, pin, unpin, withPinned } from './pin.ts';
import type { Direction, TcHook } from './tc-hook.ts';

const { ENODEV, ENOLINK } = constants.errno;
const ATTACH_TYPES = { ingress: 46, egress: 47 };
const BPF_F_BEFORE = 8;

const createLink = libbpfFunction<
  (program: number, ifindex: number, type: number, options: Buffer) => number
>('int bpf_link_create(int, int, int, const void *)');
const updateLink = libbpfFunction<(link: number, program: number, options: null) => number>(
  'int bpf_link_update(int, int, const void *)',
);
const detachLink = libbpfFunction<(link: number) => number>('int bpf_link_detach(int)');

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

  runs(ifindex: number, direction: Direction, programFd: number): boolean {
    return linkRuns(this.#path(ifindex, direction), ifindex, programFd);
  }

  runsBelow(upper: number, lower: number, programFd: number): boolean {
    return linkRuns(this.#path(upper, 'below'), lower, programFd);
  }

  detach(ifindex: number, place: Direction | 'below'): void {
    release(this.#path(ifindex, place));
  }

  detachAll(): void {
    for (const name of readdirSync(this.#folder)) if (LINK_PIN.test(name)) release(join(this.#folder, name));
  }

  #attach(path: string, ifindex: number, direction: Direction, programFd: number): void {
    const call = `attach to the ${direction} of interface ${ifindex}`;
    const updated = withPinned(path, 'link', (link) =>
      ends(link).ifindex === ifindex ? updateLink(link, programFd, null) : -ENOLINK,
    );
    if (updated !== undefined && updated !== -ENOLINK) return void succeeded(call, updated);
    // The link was detached, or its interface has gone and another has the index now.
    unpin(path);
    mkdirSync(this.#folder, { recursive: true });

    const link = succeeded(call, attachFirst(programFd, ifindex, direction));
    try {
      pin(link, path);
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

/** The program and the interface of a link. The interface is 0 once the link is detached. */
function ends(link: number): { programId: number; ifindex: number } {
  const info = infoOf(link, 24);
  return { programId: info.readUInt32LE(8), ifindex: info.readUInt32LE(16) };
}

function linkRuns(path: string, ifindex: number, programFd: number): boolean {
  const held = withPinned(path, 'link', ends);
  return held?.ifindex === ifindex && held.programId === idOf(programFd);
}

/** Unpinning alone would detach only some time later. */
function release(path: string): void {
  withPinned(path, 'link', (link) => succeeded(`detach ${path}`, detachLink(link)));
  unpin(path);
}
