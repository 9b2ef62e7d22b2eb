// Each node hashes flows with a salt of its own, so which way one goes round the ring has to be observed.
import { setTimeout as pause } from 'node:timers/promises';
import type { Stage } from './stage.ts';

/** Far more than IS-IS sends in the time. */
export const TELLING_FRAMES = 50;
const [ECHO_BYTES, PING_BYTES] = [50, 122];
const DEADLINE_MS = 5000;
const POLL_MS = 20;

export interface Cable {
  readonly port: string;
  readonly peer: string;
}

/** By interface, as so many pings. BFD Echo frames never cease, and count for nothing. */
export async function framesSent(stage: Stage, node: string): Promise<Map<string, number>> {
  const links = JSON.parse(await stage.read(node, 'ip -json -statistics link')) as {
    ifname: string;
    stats64: { tx: { packets: number; bytes: number } };
  }[];
  return new Map(
    links.map(({ ifname, stats64: { tx } }) => [
      ifname,
      (tx.bytes - ECHO_BYTES * tx.packets) / (PING_BYTES - ECHO_BYTES),
    ]),
  );
}

/** Waits until one of a node's cables has carried a flow, since `before` was counted. */
export async function busyCable(
  stage: Stage,
  node: string,
  before: ReadonlyMap<string, number>,
): Promise<Cable> {
  const neighbors = await stage.lab.show(node, 'neighbors');
  for (const deadline = performance.now() + DEADLINE_MS; performance.now() < deadline; await pause(POLL_MS)) {
    const now = await framesSent(stage, node);
    const sent = ({ port }: { port: string }): number => (now.get(port) ?? 0) - (before.get(port) ?? 0);
    const [busy] = neighbors.toSorted((a, b) => sent(b) - sent(a));
    if (busy?.node && Math.round(sent(busy)) >= TELLING_FRAMES) return { port: busy.port, peer: busy.node };
  }
  throw new Error(`no cable of node "${node}" carried the flow within ${DEADLINE_MS / 1000} s`);
}
