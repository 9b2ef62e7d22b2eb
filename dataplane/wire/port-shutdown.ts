// The payload of a Port-Shutdown message (RFC 8139 §6.2).
import type { PortId } from './ids.ts';
import { rejected } from './pdu-header.ts';
import type { Rejected } from './pdu.ts';
import { Reader } from './reader.ts';
import { Writer } from './writer.ts';

export type PortShutdownResult =
  { readonly ok: true; readonly ports: readonly PortId[] } | Rejected<'shutdown-malformed'>;

export function encodePortShutdown(ports: readonly PortId[]): Buffer {
  return ports.reduce((writer, port) => writer.uint(2, port, 'a port ID'), new Writer()).finish();
}

/** No field gives the length, so zeros after the first ID are taken for the link's padding. */
export function decodePortShutdown(payload: Buffer): PortShutdownResult {
  if (payload.length < 2) return rejected('shutdown-malformed', 'it lists no port');
  const reader = new Reader(payload.subarray(0, payload.length & ~1));
  const ports = reader.list(() => reader.uint(2) as PortId);
  return { ok: true, ports: ports.filter((port, index) => port !== 0 || index === 0) };
}
