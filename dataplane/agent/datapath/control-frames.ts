import { CONTROL_RING, controlHeader } from '../../bpf/layout.ts';
import type { BpfObject } from '../../linux/bpf/object.ts';
import { RingBufferReader } from '../../linux/bpf/ring-buffer.ts';

const VLAN_ETHERTYPE = 0x8100;
const MACS_LENGTH = 12;

/** Passes on each IS-IS frame that arrives from now on, as it was on the wire. */
export function readControlFrames(
  object: BpfObject,
  listener: (ifindex: number, frame: Buffer) => void,
): RingBufferReader {
  return new RingBufferReader(object.mapFd(CONTROL_RING.name), CONTROL_RING.bytes, (record) => {
    const { ifindex, tagged, tagControl } = controlHeader.read(record, 0);
    const frame = record.subarray(controlHeader.size);
    listener(ifindex, tagged ? withTag(frame, tagControl) : frame);
  });
}

function withTag(frame: Buffer, tagControl: number): Buffer {
  const tag = Buffer.alloc(4);
  tag.writeUInt16BE(VLAN_ETHERTYPE, 0);
  tag.writeUInt16BE(tagControl, 2);
  return Buffer.concat([frame.subarray(0, MACS_LENGTH), tag, frame.subarray(MACS_LENGTH)]);
}
