import { mkdirSync, readdirSync, statfsSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { checked, hasErrorCode, libcFunction } from '../libc.ts';

const BPF_FS_MAGIC = 0xcafe_4a11;
const MNT_DETACH = 2;

const mount = libcFunction<(source: string, at: string, type: string, flags: number, data: string) => number>(
  'int mount(const char *, const char *, const char *, unsigned long, const char *)',
);
const umount = libcFunction<(at: string, flags: number) => number>('int umount2(const char *, int)');

export function isOnBpffs(path: string): boolean {
  try {
    return statfsSync(path).type >>> 0 === BPF_FS_MAGIC;
  } catch (error) {
    if (hasErrorCode(error, 'ENOENT')) return false;
    throw error;
  }
}

/** Makes this a folder in which BPF objects can be pinned, mounting a bpffs unless it is on one. */
export function ensureBpffs(path: string): void {
  mkdirSync(path, { recursive: true, mode: 0o700 });
  if (!isOnBpffs(path)) checked(`mount a bpffs at ${path}`, mount('bpf', path, 'bpf', 0, 'mode=0700'));
}

/** Unmounts a bpffs that is mounted here and has no pins left. */
export function unmountIfEmpty(path: string): void {
  if (!isOnBpffs(path) || statSync(path).dev === statSync(dirname(path)).dev) return;
  // Some kernels put these two in every bpffs.
  if (readdirSync(path).every((name) => name === 'maps.debug' || name === 'progs.debug'))
    checked(`unmount ${path}`, umount(path, MNT_DETACH));
}
