// docs/data-path.md, "What a pod may send" and "What a LAN may send".
import type { DropReason } from '../../../dataplane/bpf/drop-reasons.ts';
import { ip } from '../../datapath/frames.ts';
import type { End } from '../../datapath/test-bed.ts';
import { LEARNED_CONFIDENCE, listingOf, type Label, type Pod } from './campus.ts';
import {
  broken,
  bytes,
  isIcmpv6,
  isLinkControl,
  isStation,
  isTagged,
  isTrills,
  linkLocalOf,
  number,
  readArp,
  readIpv6,
  readOptions,
  size,
  UNSPECIFIED,
  type Native,
} from './reading.ts';

export function refusalsOfPod(pod: Pod, frame: Native): DropReason[] {
  const owned = [...(pod.ips ?? []).map(ip), linkLocalOf(pod.mac)];
  return [
    ...broken({
      pod_tagged_frame: isTagged(frame),
      pod_trill_frame: isTrills(frame),
      pod_link_control: isLinkControl(frame.to),
      invalid_source_mac: !isStation(frame.from),
      forged_mac: pod.ips !== undefined && frame.from !== pod.mac,
      forged_place: isListedElsewhere(pod.label, frame.from, pod.end),
    }),
    ...(pod.ips?.length ? forgeries(frame, pod.mac, owned) : []),
  ];
}

/** In either direction. */
export function refusalsOfLan(frame: Native): DropReason[] {
  return broken({
    lan_stacked_tags: isTagged(frame),
    lan_trill_frame: isTrills(frame),
    lan_link_control: isLinkControl(frame.to),
    invalid_source_mac: !isStation(frame.from),
  });
}

export function isListedElsewhere(label: Label, mac: string, end: End): boolean {
  const listing = listingOf(label, mac);
  if (!listing || listing.place === 'any-port' || listing.confidence < LEARNED_CONFIDENCE) return false;
  return listing.place.end !== end;
}

function forgeries({ type, payload }: Native, mac: string, owned: string[]): DropReason[] {
  if (type === '0800') return ipv4Forgeries(payload, owned);
  if (type === '86dd') return ipv6Forgeries(payload, mac, owned);
  if (type !== '0806') {
    // RFC 1042 and 802.1H carry any ethertype behind a length.
    const hasLlc = parseInt(type, 16) < 0x600 || type === '8870';
    return broken({ uncheckable_source: hasLlc && /^aaaa030000(00|f8)..../.test(payload) });
  }
  const arp = readArp(payload);
  if (!arp) return ['uncheckable_source'];
  return broken({ forged_arp: arp.senderMac !== mac || ![...owned, '00000000'].includes(arp.senderIp) });
}

function ipv4Forgeries(packet: string, owned: string[]): DropReason[] {
  if (size(packet) < 20 || !/^4[5-9a-f]/.test(packet)) return ['uncheckable_source'];
  const [source, protocol] = [bytes(packet, 12, 4), number(packet, 9)];
  const ports = number(packet, 6, 2) & 0x3fff ? '' : bytes(packet, 4 * (number(packet, 0) & 0xf), 4);
  const needsNoAddress = protocol === 2 || (protocol === 17 && ports === '00440043');
  return broken({ forged_ipv4: source === '00000000' ? !needsNoAddress : !owned.includes(source) });
}

function ipv6Forgeries(payload: string, mac: string, owned: string[]): DropReason[] {
  const packet = readIpv6(payload);
  if (!packet) return ['uncheckable_source'];
  const { source, body, fragment } = packet;
  const type = isIcmpv6(packet) ? number(body, 0) : 0;
  const isNd = [133, 135, 136].includes(type);
  const options = isNd ? readOptions(bytes(body, type === 133 ? 8 : 24)) : [];
  return broken({
    uncheckable_source:
      Number.isNaN(type) ||
      // RFC 7112 §5: the first fragment has the whole chain. Bytes after the packet's end are no part of it.
      (fragment === 'first' && packet.length <= 0) ||
      (isNd && fragment !== 'none') ||
      (type === 136 && size(body) < 24) ||
      options.length > 8 ||
      options.some(({ units }) => units === 0),
    forged_ipv6: source === UNSPECIFIED ? ![131, 132, 133, 135, 143].includes(type) : !owned.includes(source),
    forged_router: type === 134 || type === 137,
    forged_nd:
      (type === 136 && !owned.includes(bytes(body, 8, 16))) ||
      options.some((option) => [1, 2].includes(option.type) && option.value !== mac),
  });
}
