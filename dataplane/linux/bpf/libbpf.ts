import koffi from 'koffi';
import { SystemError } from '../libc.ts';

let library: ReturnType<typeof koffi.load> | undefined;

function loadLibbpf(): ReturnType<typeof koffi.load> {
  try {
    return koffi.load('libbpf.so.1');
  } catch (cause) {
    throw new Error('libbpf.so.1 cannot be loaded: install libbpf 1.0 or later (Debian: libbpf1)', { cause });
  }
}

/** Declares a libbpf function. It is bound when first called, so other commands run without the library. */
export function libbpfFunction<Signature extends (...args: never[]) => unknown>(
  prototype: string,
): Signature {
  let bound: ((...args: unknown[]) => unknown) | undefined;
  return ((...args: unknown[]) => {
    bound ??= (library ??= loadLibbpf()).func(prototype) as (...args: unknown[]) => unknown;
    return bound(...args);
  }) as unknown as Signature;
}

/** An address in libbpf's memory. */
export type Pointer = bigint;

/** libbpf fails by returning a negated errno. */
export function succeeded(call: string, result: number): number {
  if (result < 0) throw new SystemError(call, -result);
  return result;
}

/** One of libbpf's option structs, which begin with their own size. */
export function optionsStruct(size: number): Buffer {
  const bytes = Buffer.alloc(size);
  bytes.writeUInt32LE(size);
  return bytes;
}

const setPrinter = libbpfFunction<(printer: Pointer | null) => Pointer | null>(
  'void *libbpf_set_print(void *)',
);

/** libbpf prints the kernel's complaint to stderr even where a failure is expected. */
export function quietly<Result>(call: () => Result): Result {
  const printer = setPrinter(null);
  try {
    return call();
  } finally {
    setPrinter(printer);
  }
}
