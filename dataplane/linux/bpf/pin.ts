// Pins on a bpffs, and what the kernel says of the objects behind them.
import { readlinkSync, rmSync } from 'node:fs';
import { constants } from 'node:os';
import { close, libcFunction } from '../libc.ts';
import { libbpfFunction, succeeded } from './libbpf.ts';
import { MAP_TYPES, type MapForm } from './map.ts';

const { EACCES, ENOENT, ENOTDIR } = constants.errno;
const SYS_MEMBARRIER = process.arch === 'x64' ? 324 : 283;
const MEMBARRIER_CMD_GLOBAL = 1;

const pinObject = libbpfFunction<(fd: number, path: string) => number>('int bpf_obj_pin(int, const char *)');
const openPin = libbpfFunction<(path: string) => number>('int bpf_obj_get(const char *)');
const getInfo = libbpfFunction<(fd: number, info: Buffer, length: Buffer) => number>(
  'int bpf_obj_get_info_by_fd(int, void *, void *)',
);
const syscall = libcFunction<(...words: [number, number, number, number]) => number>(
  'long syscall(long, long, long, long)',
);

/** An object may have several pins, and lives as long as any of them. */
export function pin(fd: number, path: string): void {
  succeeded(`pin ${path}`, pinObject(fd, path));
}

/** Removes whatever has the name. */
export function unpin(path: string): void {
  rmSync(path, { force: true, recursive: true });
}

/** Undefined unless an object of that kind is pinned there. */
export function withPinned<Result>(
  path: string,
  kind: 'map' | 'link',
  use: (fd: number) => Result,
): Result | undefined {
  const fd = openPin(path);
  // EACCES is the answer for a folder.
  if ([ENOENT, ENOTDIR, EACCES].includes(-fd)) return undefined;
  succeeded(`open ${path}`, fd);
  try {
    return readlinkSync(`/proc/self/fd/${fd}`).endsWith(kind) ? use(fd) : undefined;
  } finally {
    close(fd);
  }
}

/** The beginning of its `bpf_map_info`, `bpf_prog_info` or `bpf_link_info`. */
export function infoOf(fd: number, bytes: number): Buffer {
  const [info, length] = [Buffer.alloc(bytes), Buffer.alloc(4)];
  length.writeUInt32LE(bytes);
  succeeded('describe a BPF object', getInfo(fd, info, length));
  return info;
}

export function idOf(fd: number): number {
  return infoOf(fd, 8).readUInt32LE(4);
}

export function hasForm(map: number, { type, keySize, valueSize, capacity }: MapForm): boolean {
  const info = infoOf(map, 20);
  const wanted = [MAP_TYPES[type], keySize, valueSize, capacity];
  return [0, 8, 12, 16].every((offset, at) => info.readUInt32LE(offset) === wanted[at]);
}

/** Waits out an RCU grace period, after which no CPU is in a replaced program. Some kernels refuse to. */
export function awaitReplacedPrograms(): void {
  syscall(SYS_MEMBARRIER, MEMBARRIER_CMD_GLOBAL, 0, 0);
}
