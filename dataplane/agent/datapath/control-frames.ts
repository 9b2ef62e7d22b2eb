import { controlHeader, RINGS } from '../../bpf/layout.ts';
import type { BpfObject } from '../../linux/bpf/object.ts';
import { RingBufferReader } from '../../linux/bpf/ring-buffer.ts';

const VLAN_ETHERTYPE = 0x8100;
const MACS_LENGTH = 12;

/** Passes on each frame for the agent that arrives from now on, as it was on the wire. */
export function readControlFrames(
  object: BpfObject,
  listener: (ifindex: number, frame: Buffer) => void,
): { close(): void } {
  let closed = false;
  const pass = (record: Buffer): void => {
    if (closed) return;
    const { ifindex, tagged, tagControl } = controlHeader.read(record, 0);
    const frame = record.subarray(controlHeader.size);
    listener(ifindex, tagged ? withTag(frame, tagControl) : frame);
  };
  const isis = new RingBufferReader(object.mapFd('control_ring'), RINGS.control_ring, pass);
  try {
    // Held back one turn, so that the IS-IS frames that were waiting at the same time go first.
    const egress = new RingBufferReader(object.mapFd('egress_ring'), RINGS.egress_ring, (record) => {
      setImmediate(pass, record);
    });
    return {
      close() {
        closed = true;
        egress.close();
        isis.close();
      },
    };
  } catch (error) {
    isis.close();
    throw error;
  }
}

function withTag(frame: Buffer, tagControl: number): Buffer {
  const tag = Buffer.alloc(4);
  tag.writeUInt16BE(VLAN_ETHERTYPE, 0);
  tag.writeUInt16BE(tagControl, 2);
  return Buffer.concat([frame.subarray(0, MACS_LENGTH), tag, frame.subarray(MACS_LENGTH)]);
}
