// What an RBridge reads of a spanning tree's BPDUs: the root bridge (RFC 6325 §4.9.3.1).
import type { EthernetFrame } from './ethernet.ts';
import { macAt, type Mac } from './ids.ts';
import { rejected } from './pdu-header.ts';
import type { Rejected } from './pdu.ts';

export const BRIDGE_GROUP = '01:80:c2:00:00:00' as Mac;

/** The LLC header, and protocol identifier zero. */
const PREFIX = Buffer.from('4242030000', 'hex');
const LONGEST_LLC_FRAME = 1500;
/** RSTP and MSTP share the second type, and start as a Configuration BPDU does. MSTP's root there is the CIST's. */
const TYPE = { configuration: 0x00, rapid: 0x02, topologyChange: 0x80 };
const OFFSET = { type: 6, root: 8, maxAge: 32, end: 38 };
const TICKS_PER_SECOND = 256;

export interface BridgeId {
  readonly priority: number;
  readonly mac: Mac;
}

export type BpduResult =
  | { readonly ok: true; readonly root: BridgeId; readonly maxAgeSeconds: number }
  /** A Topology Change Notification. */
  | { readonly ok: true; readonly root: undefined }
  | Rejected<'bpdu-malformed'>;

export function decodeBpdu({ ethertype: length, payload }: EthernetFrame): BpduResult {
  const bytes = payload.subarray(0, length);
  if (length > LONGEST_LLC_FRAME || !bytes.subarray(0, PREFIX.length).equals(PREFIX))
    return rejected('bpdu-malformed', 'it is not of the spanning tree protocol');
  const type = bytes[OFFSET.type];
  if (type === TYPE.topologyChange) return { ok: true, root: undefined };
  if (type !== TYPE.configuration && type !== TYPE.rapid)
    return rejected('bpdu-malformed', `its type is ${type}`);
  if (bytes.length < OFFSET.end)
    return rejected('bpdu-malformed', `it has ${bytes.length} of ${OFFSET.end} bytes`);
  return {
    ok: true,
    root: { priority: bytes.readUInt16BE(OFFSET.root), mac: macAt(bytes, OFFSET.root + 2) },
    maxAgeSeconds: bytes.readUInt16BE(OFFSET.maxAge) / TICKS_PER_SECOND,
  };
}
