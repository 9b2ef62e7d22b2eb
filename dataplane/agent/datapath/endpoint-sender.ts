import { DELIVERY_MARK } from '../../bpf/layout.ts';
import {
  bind,
  checked,
  close,
  send,
  setsockopt,
  SOCK_CLOEXEC,
  SOCK_NONBLOCK,
  SOCK_RAW,
  socket,
} from '../../linux/libc.ts';
import type { DataLabel } from '../../wire/label.ts';

const AF_PACKET = 17;
const SOL_SOCKET = 1;
const SO_SNDBUFFORCE = 32;
const SO_MARK = 36;
/** A frame counts against the socket until its pod has read it, and a label may have hundreds of pods. */
const SEND_BUFFER_BYTES = 4 << 20;

/** Sends the agent's frames into pods, with the mark without which `to_pod` refuses the host's frames. */
export class EndpointSender {
  readonly #fd = checked(
    'open a packet socket',
    socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0),
  );

  constructor() {
    // Refused in a user namespace, where the default has to do.
    this.#setOption(SO_SNDBUFFORCE, SEND_BUFFER_BYTES);
  }

  /** Returns how many of the interfaces took the frame. One that is down or gone does not. */
  send(label: DataLabel, ifindexes: readonly number[], frame: Uint8Array): number {
    checked('mark frames for pods', this.#setOption(SO_MARK, DELIVERY_MARK + label));
    const bytes = Buffer.from(frame);
    const address = Buffer.alloc(20);
    address.writeUInt16LE(AF_PACKET, 0);
    let sent = 0;
    for (const ifindex of ifindexes) {
      address.writeInt32LE(ifindex, 4);
      if (bind(this.#fd, address, address.length) < 0) continue;
      if (send(this.#fd, bytes, bytes.length, 0) >= 0) sent++;
    }
    return sent;
  }

  close(): void {
    close(this.#fd);
  }

  #setOption(option: number, value: number): number {
    const bytes = Buffer.alloc(4);
    bytes.writeUInt32LE(value);
    return setsockopt(this.#fd, SOL_SOCKET, option, bytes, bytes.length);
  }
}
