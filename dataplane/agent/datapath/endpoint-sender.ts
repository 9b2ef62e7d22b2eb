import { DELIVERY_MARK } from '../../bpf/layout.ts';
import { PacketSocket } from '../../linux/packet-socket.ts';
import type { DataLabel } from '../../wire/label.ts';

/** Sends the agent's frames into pods, with the mark without which `to_pod` refuses the host's frames. */
export class EndpointSender {
  /** Not the uplinks' socket: a frame counts against this one until its pod has read it. */
  readonly #socket = new PacketSocket();

  /** Returns how many of the interfaces took the frame. One that is down or gone does not. */
  send(label: DataLabel, ifindexes: readonly number[], frame: Uint8Array): number {
    this.#socket.setMark(DELIVERY_MARK + label);
    return ifindexes.filter((ifindex) => this.#socket.send(ifindex, frame) === undefined).length;
  }

  close(): void {
    this.#socket.close();
  }
}
