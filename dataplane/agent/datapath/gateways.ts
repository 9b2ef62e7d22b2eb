import ipaddr from 'ipaddr.js';
import type { BpfObject } from '../../linux/bpf/object.ts';
import type { RoutedLabel } from './contract.ts';
import { type EntryOf, type KeyOf, Table } from './table.ts';

/** Above any claim in a directory. */
const GATEWAY_CONFIDENCE = 0xff;
const FAMILY_BITS = 32;

/** The routed labels' subnets, and the gateways that are up on this node. */
export class Gateways {
  readonly #gateways: Table<'gateways'>;
  readonly #subnets: Table<'subnets'>;

  constructor(object: BpfObject) {
    this.#gateways = new Table(object, 'gateways');
    this.#subnets = new Table(object, 'subnets');
  }

  set(labels: readonly RoutedLabel[]): void {
    const subnets = this.#subnets.differenceTo(labels.flatMap(subnetEntries));
    const gateways = this.#gateways.differenceTo(labels.flatMap(gatewayEntry));
    // A gateway whose subnet was missing would pass packets for other labels to the host.
    subnets.write();
    gateways.deleteStale();
    gateways.write();
    subnets.deleteStale();
  }
}

function subnetEntries({ label, shared, subnets }: RoutedLabel): [KeyOf<'subnets'>, EntryOf<'subnets'>][] {
  return subnets.map(({ prefix, gateway, node }) => {
    const [network, length] = ipaddr.parseCIDR(prefix);
    const isIpv6 = Number(network.kind() === 'ipv6');
    return [
      { bits: FAMILY_BITS + length, isIpv6, address: bytesOf(network.toString()) },
      { label, shared, gateway: bytesOf(gateway), node: bytesOf(node ?? gateway) },
    ];
  });
}

function gatewayEntry({
  label,
  mac,
  subnets,
  host,
}: RoutedLabel): [KeyOf<'gateways'>, EntryOf<'gateways'>][] {
  if (!host) return [];
  const addresses = subnets.map(({ gateway }) => bytesOf(gateway));
  const ofLength = (bytes: number): Buffer =>
    addresses.find(({ length }) => length === bytes) ?? Buffer.alloc(0);
  const anycast = { mac, confidence: GATEWAY_CONFIDENCE };
  const { device, mtu, mac: nodeMac } = host;
  return [[label, { device, mtu, nodeMac, anycast, ipv4: ofLength(4), ipv6: ofLength(16) }]];
}

function bytesOf(ip: string): Buffer {
  return Buffer.from(ipaddr.parse(ip).toByteArray());
}
