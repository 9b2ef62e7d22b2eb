// The frames by which a station tells its neighbours where an IP address now is.

import { ipv6Checksum } from './checksum.ts';
import { encodeFrame, ETHERTYPE } from './ethernet.ts';
import type { Mac } from './ids.ts';
import { ipv4Bytes, ipv6Bytes } from './ip-address.ts';
import { flag, Writer } from './writer.ts';

const BROADCAST = 'ff:ff:ff:ff:ff:ff' as Mac;
const ALL_NODES = { mac: '33:33:00:00:00:01' as Mac, ip: ipv6Bytes('ff02::1') };

const ARP_ETHERNET = 1;
const ARP_REQUEST = 1;
const ICMPV6 = 58;
const NEIGHBOR_ADVERTISEMENT = 136;
const ROUTER = 0x80;
const OVERRIDE = 0x20;
const TARGET_LINK_LAYER_OPTION = 2;
/** Receivers take any other hop limit as a sign that a router forwarded the message. */
const ND_HOP_LIMIT = 255;

/** A request whose sender and target are the same address (RFC 8302 §4.4, item c). */
export function gratuitousArp(mac: Mac, ip: string): Buffer {
  const address = ipv4Bytes(ip);
  const arp = new Writer().uint(2, ARP_ETHERNET, 'a hardware type').uint(2, ETHERTYPE.ipv4, 'a protocol');
  arp.bytes(Uint8Array.of(6, address.length)).uint(2, ARP_REQUEST, 'an operation');
  arp.id(6, mac).bytes(address).zeros(6).bytes(address);
  return encodeFrame({
    destination: BROADCAST,
    source: mac,
    ethertype: ETHERTYPE.arp,
    payload: arp.finish(),
  });
}

/** To all nodes, with Override set. Without `router`, hosts stop using the address as a default router. */
export function unsolicitedAdvertisement(mac: Mac, ip: string, router: boolean): Buffer {
  const address = ipv6Bytes(ip);
  const message = new Writer()
    .bytes(Uint8Array.of(NEIGHBOR_ADVERTISEMENT, 0, 0, 0, flag(router, ROUTER) | OVERRIDE, 0, 0, 0))
    .bytes(address)
    .bytes(Uint8Array.of(TARGET_LINK_LAYER_OPTION, 1))
    .id(6, mac)
    .finish();
  message.writeUInt16BE(ipv6Checksum(address, ALL_NODES.ip, ICMPV6, message), 2);
  const header = Uint8Array.of(0x60, 0, 0, 0, 0, message.length, ICMPV6, ND_HOP_LIMIT);
  const payload = Buffer.concat([header, address, ALL_NODES.ip, message]);
  return encodeFrame({ destination: ALL_NODES.mac, source: mac, ethertype: ETHERTYPE.ipv6, payload });
}
