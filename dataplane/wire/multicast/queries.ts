// What a snooping switch sends of its own accord.

import { within, Writer } from '../writer.ts';
import { addressBytes, ALL_SNOOPERS, type IpFamily } from './groups.ts';
import { proxyFrame, type ProxyFrame } from './ip-packet.ts';
import { MESSAGE_TYPES } from './snooped.ts';

export const QUERY_INTERVAL_SECONDS = 30;
const ROBUSTNESS = 2;
/** Above this, IGMPv3's code is a floating-point number, which IGMPv2 hosts would misread. */
const LONGEST_RESPONSE = 12_700;
const ALL_NODES = { ipv4: '224.0.0.1', ipv6: 'ff02::1' };
const ALL_ROUTERS = { ipv4: '224.0.0.2', ipv6: 'ff02::2' };
const NO_GROUP = { ipv4: '0.0.0.0', ipv6: '::' };

/** IGMPv3 or MLDv2, which older hosts answer too. It is general without a group. `response` is in milliseconds. */
export function query(family: IpFamily, response: number, group?: string): ProxyFrame {
  within(response, 100, LONGEST_RESPONSE, 'a response time');
  const message = new Writer().uint(1, MESSAGE_TYPES[family].query, 'a type');
  if (family === 'ipv4') message.uint(1, Math.floor(response / 100), 'a response time').zeros(2);
  else message.zeros(3).uint(2, response, 'a response time').zeros(2);
  message.bytes(addressBytes(group ?? NO_GROUP[family]));
  message.bytes(Uint8Array.of(ROBUSTNESS, QUERY_INTERVAL_SECONDS, 0, 0));
  return proxyFrame(family, group ?? ALL_NODES[family], message.finish());
}

/** Asks other snooping switches for every report and stream (RFC 4286 §3). */
export function routerAdvertisement(family: IpFamily): ProxyFrame {
  const { advertisement } = MESSAGE_TYPES[family];
  const message = Buffer.of(
    advertisement,
    QUERY_INTERVAL_SECONDS,
    0,
    0,
    0,
    QUERY_INTERVAL_SECONDS,
    0,
    ROBUSTNESS,
  );
  return proxyFrame(family, ALL_SNOOPERS[family], message);
}

/** RFC 4286 §4. */
export function routerSolicitation(family: IpFamily): ProxyFrame {
  return proxyFrame(family, ALL_ROUTERS[family], Buffer.of(MESSAGE_TYPES[family].solicitation, 0, 0, 0));
}
