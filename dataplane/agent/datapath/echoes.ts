import { randomFillSync } from 'node:crypto';
import type { BpfObject } from '../../linux/bpf/object.ts';
import type { PacketSocket } from '../../linux/packet-socket.ts';
import { ECHO_TOKEN_SIZE, type EchoPath } from '../../rbridge/bfd/echo-path.ts';
import type { NextHop } from '../../rbridge/forwarding-state.ts';
import { entryFinding, type Finding } from './finding.ts';
import { LargeTable } from './large-table.ts';
import type { KeyOf } from './table.ts';
import type { Uplinks } from './uplinks.ts';

const TOKENS_AT_ONCE = 256;

type Peer = KeyOf<'echo_peers'>;

/** The kernel writes both maps too: a peer's use of its rate, and a zero over a token that has come back. */
export class Echoes implements EchoPath {
  readonly #peers: LargeTable<'echo_peers'>;
  readonly #awaited: LargeTable<'awaited_echoes'>;
  readonly #uplinks: Uplinks;
  readonly #packets: PacketSocket;
  #wanted: readonly NextHop[] | undefined;
  #random = Buffer.alloc(0);

  constructor(object: BpfObject, uplinks: Uplinks, packets: PacketSocket) {
    this.#peers = new LargeTable(object, 'echo_peers');
    this.#awaited = new LargeTable(object, 'awaited_echoes');
    this.#uplinks = uplinks;
    this.#packets = packets;
  }

  setPeers(peers: readonly NextHop[]): void {
    this.#wanted = peers;
    this.followUplinks();
  }

  /** Until it has been given peers, an earlier agent's stay. */
  followUplinks(): void {
    if (!this.#wanted) return;
    const peers = this.#wanted.flatMap((peer) => this.#keyOf(peer) ?? []);
    const missing = new Map(peers.map((peer) => [nameOf(peer), peer]));
    for (const held of Array.from(this.#peers.keys())) {
      if (missing.delete(nameOf(held))) continue;
      this.#awaited.delete(held);
      this.#peers.delete(held);
    }
    for (const peer of missing.values()) this.#peers.set(peer, 0n);
  }

  /** Only of the keys, since the values are the kernel's. */
  *findings(): Generator<Finding> {
    if (!this.#wanted) return;
    const wanted = new Set(this.#wanted.flatMap((peer) => this.#keyOf(peer) ?? []).map(nameOf));
    const found = new Set(Array.from(this.#peers.keys(), nameOf));
    for (const name of new Set([...wanted, ...found])) {
      const [should, is] = [wanted, found].map((names) => (names.has(name) ? 'a peer' : undefined));
      if (should !== is) yield entryFinding('echo_peers', name, should, is, () => this.followUplinks());
    }
  }

  expect(peer: NextHop): Buffer {
    if (this.#random.length === 0)
      this.#random = randomFillSync(Buffer.alloc(TOKENS_AT_ONCE * ECHO_TOKEN_SIZE));
    const token = this.#random.subarray(0, ECHO_TOKEN_SIZE);
    this.#random = this.#random.subarray(ECHO_TOKEN_SIZE);
    const key = this.#keyOf(peer);
    if (key) this.#awaited.set(key, token.readBigUInt64LE());
    return token;
  }

  returned(peer: NextHop): boolean {
    const key = this.#keyOf(peer);
    // A token that something else has deleted could never be seen to return.
    return key !== undefined && !this.#awaited.get(key);
  }

  send({ port }: NextHop, frame: Buffer): boolean {
    const ifindex = this.#uplinks.ifindexOf(port);
    return ifindex !== undefined && this.#packets.send(ifindex, frame) === undefined;
  }

  #keyOf({ port, mac }: NextHop): Peer | undefined {
    const ifindex = this.#uplinks.ifindexOf(port);
    return ifindex === undefined ? undefined : { ifindex, mac };
  }
}

function nameOf({ ifindex, mac }: Peer): string {
  return `${ifindex} ${mac}`;
}
