// A cable between two tap devices, which stand in for NICs that offload IP and know nothing of TRILL.
import { closeSync, constants, openSync, readSync, writeSync } from 'node:fs';
import { checked, hasErrorCode, libcFunction } from '../../dataplane/linux/libc.ts';
import { inNamespace } from '../../dataplane/linux/netns.ts';
import type { Namespace } from '../namespaces.ts';

const TUNSETIFF = 0x4004_54ca;
const TUNSETOFFLOAD = 0x4004_54d0;
const TAP_WITH_VNET_HEADER = 0x0002 | 0x1000 | 0x4000;
const CHECKSUM_AND_TSO = 0x1 | 0x2 | 0x4;
const VNET_HEADER_LENGTH = 10;
const NEEDS_CHECKSUM = 1;

const ioctl = libcFunction<(fd: number, request: number, ifreq: Buffer) => number>(
  'int ioctl(int, unsigned long, void *)',
);
const ioctlValue = libcFunction<(fd: number, request: number, value: number) => number>(
  'int ioctl(int, unsigned long, unsigned long)',
);

function openTap(namespace: Namespace, name: string, mac: string): number {
  const fd = inNamespace(namespace.path, () =>
    openSync('/dev/net/tun', constants.O_RDWR | constants.O_NONBLOCK),
  );
  const ifreq = Buffer.alloc(40);
  ifreq.write(name);
  ifreq.writeUInt16LE(TAP_WITH_VNET_HEADER, 16);
  checked('make a tap', ioctl(fd, TUNSETIFF, ifreq));
  checked('claim offloads', ioctlValue(fd, TUNSETOFFLOAD, CHECKSUM_AND_TSO));
  namespace.ip(`link set ${name} address ${mac} txqueuelen 4096 up`);
  return fd;
}

export class TapCable {
  /** How many frames the drivers were given, by whether the kernel had left them work to do. */
  readonly seen = { finishedTrill: 0, unfinishedTrill: 0, unfinishedOther: 0 };
  readonly #ends: [number, number];
  readonly #pump: NodeJS.Timeout;
  readonly #buffer = Buffer.alloc(1 << 17);

  constructor(left: Namespace, leftMac: string, right: Namespace, rightMac: string) {
    const [one, other] = (this.#ends = [openTap(left, 'east', leftMac), openTap(right, 'west', rightMac)]);
    this.#pump = setInterval(() => {
      this.#relay(one, other);
      this.#relay(other, one);
    }, 1);
  }

  close(): void {
    clearInterval(this.#pump);
    for (const fd of this.#ends) closeSync(fd);
  }

  #relay(from: number, to: number): void {
    for (let packet = this.#read(from); packet; packet = this.#read(from)) {
      const unfinished = (packet.readUInt8(0) & NEEDS_CHECKSUM) !== 0 || packet.readUInt8(1) !== 0;
      const types = [12, 16].map((at) => packet.readUInt16BE(VNET_HEADER_LENGTH + at));
      if (types[types[0] === 0x8100 ? 1 : 0] === 0x22f3) {
        this.seen[unfinished ? 'unfinishedTrill' : 'finishedTrill']++;
        // A wire carries no hints, so the receiver has to verify the checksums.
        packet.fill(0, 0, VNET_HEADER_LENGTH);
      } else if (unfinished) this.seen.unfinishedOther++;
      writeSync(to, packet);
    }
  }

  #read(fd: number) {
    try {
      return this.#buffer.subarray(0, readSync(fd, this.#buffer));
    } catch (error) {
      if (hasErrorCode(error, 'EAGAIN')) return undefined;
      throw error;
    }
  }
}
