import koffi from 'koffi';
import { hasErrorCode } from '../libc.ts';
import type { Message } from './message.ts';
import { RouteSocket } from './socket.ts';

const DATAGRAMS_PER_TURN = 256;

/** Passes on the messages of some netlink groups, a few in each turn of the event loop. */
export class Notifications {
  readonly #socket: RouteSocket;
  readonly #listener: (message: Message | 'lost') => void;
  readonly #poll: ReturnType<typeof koffi.node.poll>;
  #closed = false;

  /** `lost` stands for any number of messages that the kernel had no room for. */
  constructor(groups: number, listener: (message: Message | 'lost') => void, protocol?: number) {
    this.#listener = listener;
    this.#socket = new RouteSocket(groups, protocol);
    this.#poll = koffi.node.poll(this.#socket.fd, { readable: true }, this.#wake);
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#poll.close();
    this.#socket.close();
  }

  // koffi calls this outside Node's callback scope, where promises would not run on, so the work is deferred.
  readonly #wake = (): void => {
    this.#poll.stop();
    setImmediate(() => this.#read());
  };

  #read(): void {
    if (this.#closed) return;
    this.#poll.start({ readable: true }, this.#wake);
    for (let left = DATAGRAMS_PER_TURN; left > 0; left--) {
      try {
        const messages = this.#socket.receive('read notifications');
        if (!messages) return;
        for (const message of messages) this.#listener(message);
      } catch (error) {
        if (!hasErrorCode(error, 'ENOBUFS', 'EMSGSIZE')) throw error;
        this.#listener('lost');
      }
    }
  }
}
