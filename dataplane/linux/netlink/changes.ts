// Tells what was touched in the current namespace. Whoever cares reads its state afresh.
import { AF_INET, AF_INET6 } from './addresses.ts';
import { Attributes, type Message } from './message.ts';
import { Notifications } from './notifications.ts';
import { decodeRoute } from './routes.ts';

/** RTNLGRP_*: links, tc, and the addresses, routes and settings of IPv4 and IPv6. */
const GROUPS = [1, 4, 5, 7, 9, 11, 24, 25].reduce((mask, group) => mask | (1 << (group - 1)), 0);
const NETLINK_NETFILTER = 12;
const NFNLGRP_NFTABLES = 7;
const NETCONFA_IFINDEX = 1;
const ALL_LINKS = 0xffff_ffff;
/** Tables, chains, rules, sets and their elements all name their table in this attribute. */
const NFTA_TABLE = 1;

/** By RTM_NEW* and RTM_DEL*. Each of these has the link's index at offset 4. */
const OF_LINK: Readonly<Record<number, 'link' | 'address' | 'tc'>> = {
  16: 'link',
  17: 'link',
  20: 'address',
  21: 'address',
  36: 'tc',
  37: 'tc',
  44: 'tc',
  45: 'tc',
};
const ROUTE_TYPES = [24, 25];
const RTM_NEWNETCONF = 80;

export type Change =
  | { readonly of: 'link' | 'address' | 'tc' | 'settings'; readonly index: number }
  | { readonly of: 'route'; readonly index: number; readonly destination: string }
  /** The settings that hold for all links. */
  | { readonly of: 'host settings' }
  /** Notifications were lost. */
  | { readonly of: 'anything' };

export function watchChanges(listener: (change: Change) => void): Notifications {
  return new Notifications(GROUPS, (message) => {
    const change = message === 'lost' ? ({ of: 'anything' } as const) : changeOf(message);
    if (change) listener(change);
  });
}

/** Losses go untold, since each large transaction of kube-proxy's would cause some. */
export function watchNftables(table: string, listener: () => void): Notifications {
  const pass = (message: Message | 'lost'): void => {
    if (message !== 'lost' && new Attributes(message.body.subarray(4)).string(NFTA_TABLE) === table)
      listener();
  };
  return new Notifications(1 << (NFNLGRP_NFTABLES - 1), pass, NETLINK_NETFILTER);
}

function changeOf({ type, body }: Message): Change | undefined {
  const of = OF_LINK[type];
  if (of) return { of, index: body.readUInt32LE(4) };
  if (ROUTE_TYPES.includes(type) && (body[0] === AF_INET || body[0] === AF_INET6)) {
    const { index, destination } = decodeRoute(body);
    return { of: 'route', index, destination };
  }
  if (type !== RTM_NEWNETCONF) return undefined;
  const index = new Attributes(body.subarray(4)).u32(NETCONFA_IFINDEX) ?? ALL_LINKS;
  return index === ALL_LINKS ? { of: 'host settings' } : { of: 'settings', index };
}
