import type { NextHop } from '../forwarding-state.ts';

export const ECHO_TOKEN_SIZE = 8;

/** The data path's part in BFD Echo. What it has been told outlives the agent. */
export interface EchoPath {
  /** The whole list of neighbours whose Echo frames it returns, and from which it takes ours back. */
  setPeers(peers: readonly NextHop[]): void;
  /** Makes up a token that cannot be guessed, and watches for an Echo that brings it back from the peer. */
  expect(peer: NextHop): Buffer;
  /** Whether the latest token has come back. */
  returned(peer: NextHop): boolean;
  /** False if the frame did not leave, and so says nothing of the link. */
  send(peer: NextHop, frame: Buffer): boolean;
}
