import assert from 'node:assert/strict';
import { listAddresses } from '../../dataplane/linux/netlink/addresses.ts';
import { decodeLink } from '../../dataplane/linux/netlink/links.ts';
import { Attributes, decodeMessages } from '../../dataplane/linux/netlink/message.ts';
import { listRoutes } from '../../dataplane/linux/netlink/routes.ts';
import type { RouteSocket } from '../../dataplane/linux/netlink/socket.ts';
import { hex } from '../wire/hex.ts';
import { bytesLike, takes, type Target } from './target.ts';

const LINK =
  '0000 0100 07000000 43100100 00000000 0900 0300 6574683000000000 0800 0400 dc050000 0a00 0100 0200000000010000 1000 1280 0900 0100 7665746800000000';
const ADDRESS = '0218 0000 07000000 0800 0200 0a000001';
const ROUTE =
  '0218 0000 fe03 0001 00000000 0800 0100 0a000000 0800 0400 07000000 0800 0500 0a000001 0c00 0880 0800 0200 dc050000';

/** Only the kernel writes these, so one that is short of a field may throw. */
function body(digits: string, decode: (input: Buffer, socket: RouteSocket) => unknown): Target {
  return {
    quick: 500,
    generate: bytesLike([hex(digits)]),
    run: (input) =>
      takes(
        () => decode(input, { dump: () => [input] } as unknown as RouteSocket),
        (error) => error instanceof RangeError || error.message.startsWith('ipaddr:'),
      ),
  };
}

export const NETLINK_TARGETS: Record<string, Target> = {
  'netlink-framing': {
    quick: 1000,
    generate: bytesLike([
      hex('20000000 1400 0200 01000000 00000000', ADDRESS, '14000000 0300 0200 01000000 00000000 00000000'),
    ]),
    run(input) {
      const messages = decodeMessages(input);
      assert(messages.reduce((sum, message) => sum + 16 + message.body.length, 0) <= input.length);
      return messages.some((message) => new Attributes(message.body.subarray(8)).bytes(2));
    },
  },
  'netlink-link': body(LINK, decodeLink),
  'netlink-address': body(ADDRESS, (_, socket) => listAddresses(socket)),
  'netlink-route': body(ROUTE, (_, socket) => listRoutes(socket)),
};
