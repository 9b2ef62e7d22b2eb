// BFD Echo as the kernel handles it.
import { decodeFrame, encodeFrame, ETHERTYPE } from '../../../dataplane/wire/ethernet.ts';

/** From the TRILL header: the channel's ethertype and protocol, and the token. */
const [MARK_AT, MARK, TOKEN_AT] = [22, 0x8946_0003, 28];

const nameOf = ({ port, mac }) => `${port} ${mac}`;

export class Echoes {
  sent = 0;
  /** While set, no frame leaves. */
  jammed = false;
  #peers = new Set();
  #awaited = new Map();
  #tokens = 0;

  constructor(node) {
    this.node = node;
  }

  setPeers(peers) {
    this.#peers = new Set(peers.map(nameOf));
  }

  expect(peer) {
    const token = Buffer.alloc(8);
    token.writeUInt32BE(++this.#tokens);
    this.#awaited.set(nameOf(peer), token);
    return token;
  }

  returned(peer) {
    return this.#awaited.get(nameOf(peer)) === null;
  }

  send({ port }, frame) {
    if (this.jammed) return false;
    this.sent++;
    this.node.network.carry(this.node.ends[port - 1], frame);
    return true;
  }

  /** Returns whether the frame was an Echo. */
  take(end, bytes) {
    if (bytes.length !== 50 && bytes.length !== 54) return false;
    const { frame } = decodeFrame(bytes);
    const { ethertype, payload, source, destination } = frame;
    if (ethertype !== ETHERTYPE.trill || payload.readUInt32BE(MARK_AT) !== MARK) return false;
    const peer = nameOf({ port: end.config.id, mac: source });
    if (!this.#peers.has(peer)) return true;
    if (payload[1] === 0x3f) {
      const back = Buffer.from(payload).fill(0x3e, 1, 2);
      const addresses = { source: destination, destination: source };
      this.node.network.carry(end, encodeFrame({ ...frame, ...addresses, payload: back }));
    } else if (this.#awaited.get(peer)?.equals(payload.subarray(TOKEN_AT))) this.#awaited.set(peer, null);
    return true;
  }
}
