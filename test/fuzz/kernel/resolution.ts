// docs/data-path.md, "ARP and Neighbor Discovery", with the messages of RFC 826, 903 and 4861.
import ipaddr from 'ipaddr.js';
import type { DropReason } from '../../../dataplane/bpf/drop-reasons.ts';
import { hex, ip, u16 } from '../../datapath/frames.ts';
import { advertisement, ALL_NODES } from '../../datapath/resolution-frames.ts';
import { DIRECTORY, LEARNED_CONFIDENCE, listingOf, type Label, type Listing } from './campus.ts';
import {
  bytes,
  isIcmpv6,
  isStation,
  linkLocalOf,
  number,
  readArp,
  readIpv6,
  readOptions,
  size,
  UNSPECIFIED,
  type Native,
} from './reading.ts';

export interface Asking {
  readonly label: Label;
  readonly complete: boolean;
  readonly fromLan: boolean;
  /** Each as its label and its MAC. */
  readonly routers: Set<string>;
}

/** Undefined for a frame that is forwarded like any other. */
export type Resolution = { drop: DropReason } | { reply: string } | 'unspecified' | undefined;

const [ROUTER_ADVERTISEMENT, SOLICITATION, ADVERTISEMENT] = [134, 135, 136];
const [ROUTER_FLAG, SOLICITED_FLAG, OVERRIDE_FLAG] = [0x80, 0x40, 0x20];
const RARP_SERVER = 'feffffffffff';
/** A shorter packet has no room to hide anything behind eight extension headers. */
const LONGEST_CHAIN = 40 + 8 * 8;

const BOUND = new Map(
  DIRECTORY.flatMap((entry) =>
    [...entry.ips.map(ip), linkLocalOf(entry.mac)].map((address) => [`${entry.label} ${address}`, entry]),
  ),
);
const ownerOf = (label: Label, address: string): Listing | undefined => BOUND.get(`${label} ${address}`);
const ifComplete = ({ complete }: Asking, drop: DropReason): Resolution => (complete ? { drop } : undefined);
const textOf = (address: string): string => ipaddr.fromByteArray([...Buffer.from(address, 'hex')]).toString();

function isAnothers(label: Label, address: string, mac: string): boolean {
  const owner = ownerOf(label, address);
  return owner !== undefined && owner.confidence >= LEARNED_CONFIDENCE && owner.mac !== mac;
}

export function resolve(frame: Native, asking: Asking): Resolution {
  if (frame.type === '86dd') return resolveIpv6(frame, asking);
  const arp = ['0806', '8035'].includes(frame.type) ? readArp(frame.payload) : undefined;
  if (!arp) return undefined;
  const { hardware, operation, senderMac, senderIp, targetMac, targetIp } = arp;
  const onEthernet = ['0001', '0006'].includes(hardware);
  if (frame.type === '8035') {
    if (asking.fromLan || !onEthernet || operation !== 3) return undefined;
    const address = listingOf(asking.label, targetMac)?.ips.find((each) => each.includes('.'));
    if (!address) return ifComplete(asking, 'unanswerable_rarp');
    return {
      reply: hex(
        frame.from,
        RARP_SERVER,
        '8035',
        hardware,
        '0800 0604 0004',
        RARP_SERVER,
        '00000000',
        targetMac,
        ip(address),
      ),
    };
  }
  if (isAnothers(asking.label, senderIp, senderMac)) return { drop: 'forged_binding' };
  if (senderIp === targetIp) return ifComplete(asking, 'gratuitous_arp');
  if (!onEthernet || operation !== 1) return undefined;
  const { mac } = ownerOf(asking.label, targetIp) ?? {};
  if (!mac || !isStation(senderMac)) return ifComplete(asking, 'unanswerable_arp');
  if (mac === senderMac || mac === frame.from) return { drop: 'own_address' };
  if (asking.fromLan) return undefined;
  return {
    reply: hex(senderMac, mac, '0806', hardware, '0800 0604 0002', mac, targetIp, senderMac, senderIp),
  };
}

function resolveIpv6(frame: Native, asking: Asking): Resolution {
  if (!readIpv6(frame.payload) && size(frame.payload) >= LONGEST_CHAIN) return { drop: 'uncheckable_source' };
  const nd = readNd(frame);
  if (!nd) return undefined;
  const claimed = { [SOLICITATION]: nd.source, [ADVERTISEMENT]: nd.target }[nd.type];
  if (claimed && isAnothers(asking.label, claimed, nd.mac)) return { drop: 'forged_binding' };
  // Whether a broken message still counts as SEND depends on how far one reads it.
  if (!nd.valid && asking.complete && (nd.signed || nd.nonce)) return 'unspecified';
  if (nd.type !== SOLICITATION) {
    noteRouter(frame, asking.label, asking.routers);
    const unsolicited = nd.type === ADVERTISEMENT && !(nd.flags & SOLICITED_FLAG) && !nd.nonce;
    return unsolicited ? ifComplete(asking, 'unsolicited_na') : undefined;
  }
  const defence = nd.source === UNSPECIFIED;
  if (nd.signed || (nd.nonce && !defence)) return undefined;
  const { mac } = ownerOf(asking.label, nd.target) ?? {};
  if (!nd.valid || !mac) return ifComplete(asking, 'unanswerable_ns');
  if (mac === nd.mac || mac === frame.from) return { drop: 'own_address' };
  if (asking.fromLan) return undefined;
  const flags =
    OVERRIDE_FLAG |
    (defence ? 0 : SOLICITED_FLAG) |
    (asking.routers.has(`${asking.label} ${mac}`) ? ROUTER_FLAG : 0);
  const message = advertisement(
    textOf(nd.target),
    defence ? 'ff02::1' : textOf(nd.source),
    flags.toString(16),
    '0201',
    mac,
  );
  return { reply: hex(defence ? ALL_NODES : nd.mac, mac, message) };
}

export function noteRouter(frame: Native, label: Label, routers: Set<string>): void {
  const nd = readNd(frame);
  if (!nd?.valid || nd.type === SOLICITATION) return;
  if (nd.type === ROUTER_ADVERTISEMENT || nd.flags & ROUTER_FLAG) routers.add(`${label} ${frame.from}`);
  else routers.delete(`${label} ${frame.from}`);
}

/** RFC 4861 §6.1.2, §7.1.1 and §7.1.2, and RFC 6980 §5. */
function readNd(frame: Native) {
  const packet = frame.type === '86dd' ? readIpv6(frame.payload) : undefined;
  const type = packet && isIcmpv6(packet) ? number(packet.body, 0) : 0;
  if (!packet || ![ROUTER_ADVERTISEMENT, SOLICITATION, ADVERTISEMENT].includes(type)) return undefined;
  const { source, destination, length, body } = packet;
  const fixed = type === ROUTER_ADVERTISEMENT ? 16 : 24;
  const whole = size(body) >= fixed;
  const [flags, target] = whole ? [number(body, 4), bytes(body, 8, 16)] : [0, UNSPECIFIED];
  const options = readOptions(bytes(body, fixed, Math.max(0, length - fixed + 7)));
  const named = options.filter((option) => option.type === (type === ADVERTISEMENT ? 2 : 1));
  const summed =
    hex(source, destination, u16(length & 0xffff), '003a', bytes(body, 0, length)).match(/.{4}/g) ?? [];
  const addressesFit = {
    [ROUTER_ADVERTISEMENT]: /^fe[89ab]/.test(source),
    [SOLICITATION]: source !== UNSPECIFIED || (/^ff020{19}1ff/.test(destination) && named.length === 0),
    [ADVERTISEMENT]: !(flags & SOLICITED_FLAG && destination.startsWith('ff')),
  }[type];
  const valid =
    packet.hopLimit === 255 &&
    packet.fragment === 'none' &&
    number(body, 1) === 0 &&
    length <= Math.min(size(body), 2048) &&
    options.reduce((total, { units }) => total + 8 * units, fixed) === length &&
    options.every(({ units }) => units > 0) &&
    summed.reduce((total, word) => total + parseInt(word, 16), 0) % 0xffff === 0 &&
    named.every(({ units, value }) => units === 1 && isStation(value) && value === named[0]!.value) &&
    !source.startsWith('ff') &&
    (type === ROUTER_ADVERTISEMENT || !target.startsWith('ff')) &&
    addressesFit;
  const has = (...types: number[]) => options.some((option) => types.includes(option.type));
  const mac = (valid && named[0]?.value) || frame.from;
  return { type, source, target, flags, valid, mac, signed: has(11, 12), nonce: has(14) };
}
