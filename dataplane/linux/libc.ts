import { getSystemErrorMap } from 'node:util';
import koffi from 'koffi';

/** The C library that Node.js itself is linked with, so glibc and musl both serve. */
export const libc = koffi.load(null);

/** Declares a libc function from its C prototype. koffi cannot check that `Signature` matches it. */
export function libcFunction<Signature extends (...args: never[]) => unknown>(prototype: string): Signature {
  return libc.func(prototype) as unknown as Signature;
}

const ERRNO_NAMES = getSystemErrorMap();
const strerror = libcFunction<(errno: number) => string>('const char *strerror(int)');

/** A failed call into the kernel: `create veth tr0: File exists (EEXIST)`. */
export class SystemError extends Error {
  override readonly name = 'SystemError';
  readonly call: string;
  /** Positive, as in `os.constants.errno`. */
  readonly errno: number;
  /** The symbolic name, as on the errors of `node:fs`. */
  readonly code: string;

  constructor(call: string, errno: number, detail?: string) {
    const code = ERRNO_NAMES.get(-errno)?.[0] ?? `errno ${errno}`;
    super(`${call}: ${strerror(errno)} (${code})${detail ? `: ${detail}` : ''}`);
    this.call = call;
    this.errno = errno;
    this.code = code;
  }
}

/** The errno of the latest koffi call. Read it before making another. */
export function lastErrno(): number {
  return koffi.errno();
}

/** Passes a call's result on, or throws its errno if the result is negative. */
export function checked(call: string, result: number): number {
  if (result < 0) throw new SystemError(call, lastErrno());
  return result;
}

/** Whether this is a `SystemError` or a `node:fs` error with one of these codes, such as `ENOENT`. */
export function hasErrorCode(error: unknown, ...codes: string[]): boolean {
  return error instanceof Error && 'code' in error && codes.some((code) => code === error.code);
}

export const SOCK_DGRAM = 2;
export const SOCK_RAW = 3;
export const SOCK_NONBLOCK = 0x800;
export const SOCK_CLOEXEC = 0x8_0000;

export const socket =
  libcFunction<(domain: number, type: number, protocol: number) => number>('int socket(int, int, int)');
export const bind = libcFunction<(fd: number, address: Buffer, length: number) => number>(
  'int bind(int, const void *, uint32_t)',
);
export const setsockopt = libcFunction<
  (fd: number, level: number, option: number, value: Buffer, length: number) => number
>('int setsockopt(int, int, int, const void *, uint32_t)');
export const send = libcFunction<(fd: number, data: Uint8Array, length: number, flags: number) => number>(
  'long send(int, const void *, size_t, int)',
);
export const recv = libcFunction<(fd: number, into: Buffer, length: number, flags: number) => number>(
  'long recv(int, void *, size_t, int)',
);
export const close = libcFunction<(fd: number) => number>('int close(int)');
