import koffi from 'koffi';
import { libbpfFunction, optionsStruct, succeeded } from '../../../dataplane/linux/bpf/libbpf.ts';

const testRun = libbpfFunction<(fd: number, options: Buffer) => number>(
  'int bpf_prog_test_run_opts(int, void *)',
);

/** Offsets in struct bpf_test_run_opts. */
const OPTIONS = {
  dataIn: 8,
  dataOut: 16,
  sizeIn: 24,
  sizeOut: 28,
  context: 32,
  contextSize: 48,
  result: 56,
  end: 80,
};
/** In struct __sk_buff. */
const IFINDEX_OFFSET = 40;
const ACTIONS = new Map([
  [-1, 'left'],
  [2, 'shot'],
  [7, 'redirected'],
]);

// The kernel is given only their addresses, which would not keep them from being collected.
const [input, output, context] = [Buffer.alloc(4096), Buffer.alloc(4096), Buffer.alloc(IFINDEX_OFFSET + 4)];

/** BPF_PROG_RUN, as if the frame had come in by this interface. Copies are really sent, and a redirect is not. */
export function runProgram(fd: number, ifindex: number, frame: string): { action: string; frame: string } {
  const options = optionsStruct(OPTIONS.end);
  context.writeUInt32LE(ifindex, IFINDEX_OFFSET);
  options.writeBigUInt64LE(koffi.address(input), OPTIONS.dataIn);
  options.writeBigUInt64LE(koffi.address(output), OPTIONS.dataOut);
  options.writeBigUInt64LE(koffi.address(context), OPTIONS.context);
  options.writeUInt32LE(input.write(frame, 'hex'), OPTIONS.sizeIn);
  options.writeUInt32LE(output.length, OPTIONS.sizeOut);
  options.writeUInt32LE(context.length, OPTIONS.contextSize);
  succeeded('run a program', testRun(fd, options));
  const result = options.readInt32LE(OPTIONS.result);
  return {
    action: ACTIONS.get(result) ?? String(result),
    frame: output.toString('hex', 0, options.readUInt32LE(OPTIONS.sizeOut)),
  };
}
