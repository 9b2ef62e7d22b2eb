// The host's veth pair in a routed label. One end has the node's addresses, and the other is a port.
import ipaddr from 'ipaddr.js';
import { firstAddress } from '../../cni/addressing.ts';
import { isIpv6, networkOf, prefixLength, withoutLength } from '../../cni/ip.ts';
import { macForAddress, macForPort } from '../../cni/naming.ts';
import { IPV6_MINIMUM_MTU } from '../../cni/sandbox.ts';
import { hasErrorCode } from '../../linux/libc.ts';
import { addAddress, type LinkAddress, listAddresses } from '../../linux/netlink/addresses.ts';
import { ensureIpv4Settings } from '../../linux/netlink/ipv4-settings.ts';
import { createVeth, getLink, type Link, setLink, suppressLinkLocal } from '../../linux/netlink/links.ts';
import {
  addLocalRoute,
  addRoute,
  deleteRoute,
  listRoutes,
  type Route,
  RT_TABLE_MAIN,
} from '../../linux/netlink/routes.ts';
import type { RouteSocket } from '../../linux/netlink/socket.ts';
import { restorePairNames } from '../../linux/netlink/veth-names.ts';
import { idBytes, type Mac } from '../../wire/ids.ts';
import type { HostAttachment } from '../datapath/contract.ts';
import { type GatewayPlan, isGatewayLink } from './plan.ts';

/** That of the route that comes with an IPv6 address. */
const IPV6_SUBNET_PRIORITY = 256;

const IPV4_SETTINGS = {
  forwarding: 1,
  send_redirects: 0,
  // Loose, and it overrides `all`: a pod of one label may call the node's address in another.
  rp_filter: 2,
  // ARP names only the node's address in this label, never the gateway's or an uplink's.
  arp_announce: 2,
  arp_ignore: 1,
};

/** Hears of each thing that had to be changed, in words that follow the gateway's name. */
export type OnChange = (fault: string) => void;

/** The plan with the label's present pair, if its subnets have only grown. A new pair would break connections. */
export function keepingPair(
  plan: GatewayPlan,
  links: readonly Link[],
  addresses: readonly LinkAddress[],
): GatewayPlan {
  const [alias, mac] = [aliasOf(plan), macOf(plan)];
  const stillFits = ({ cidr }: LinkAddress): boolean =>
    cidr.startsWith('fe80:') ||
    plan.subnets.some(({ prefix, node }) => node === withoutLength(cidr) && widens(prefix, networkOf(cidr)));
  const kept = links.find(
    (link) =>
      link.up &&
      link.alias === alias &&
      link.mac === mac &&
      isGatewayLink(link.name) &&
      addresses.filter(({ index }) => index === link.index).every(stillFits),
  );
  return kept ? { ...plan, device: kept.name, port: kept.name.replace('trg', 'trh') } : plan;
}

/** What a kept pair has left over when a widening is taken back, as a standalone node allows. */
export function dropWiderRoutes(netlink: RouteSocket, { subnets }: GatewayPlan, device: number): void {
  for (const route of listRoutes(netlink)) {
    const { index, table, gateway, destination } = route;
    if (index !== device || table !== RT_TABLE_MAIN || gateway !== undefined) continue;
    if (subnets.some(({ prefix }) => prefix !== destination && widens(destination, prefix)))
      deleteRoute(netlink, route);
  }
}

/** Puts the subnet's route back if another has replaced it. */
export function reclaimRoute(netlink: RouteSocket, prefix: string, device: number, changed: OnChange): void {
  const isOurs = ({ destination, index, table, gateway }: Route): boolean =>
    destination === prefix && index === device && table === RT_TABLE_MAIN && gateway === undefined;
  if (listRoutes(netlink).some(isOurs)) return;
  addRoute(netlink, subnetRoute(prefix, device), true);
  changed(`had its route to ${prefix} replaced`);
}

/**
 * Makes or repairs the pair. A new one stays down, so that nothing passes before its port is attached.
 * `mtuBefore` is the one that it was last given.
 */
export function ensurePair(
  netlink: RouteSocket,
  plan: GatewayPlan,
  podMtu: number,
  mtuBefore: number | undefined,
  changed: OnChange,
): HostAttachment {
  const mac = macOf(plan);
  const mtu = plan.ips.some(isIpv6) ? Math.max(podMtu, IPV6_MINIMUM_MTU) : podMtu;
  if (restorePairNames(netlink, plan.device, plan.port)) changed('had a device renamed');
  const made = !getLink(netlink, plan.device);
  if (made) {
    // Like a pod's port, it is born too small for IPv6, so that it joins no group before multicast is off.
    const far = { name: plan.port, mac: macForPort(plan.name, plan.port), mtu: IPV6_MINIMUM_MTU - 1 };
    createVeth(netlink, { name: plan.device, mac, mtu }, far);
    changed('had lost its devices');
  }
  const [device, port] = [getLink(netlink, plan.device), getLink(netlink, plan.port)];
  if (device?.kind !== 'veth' || !port || device.peer !== port.index)
    throw new Error(`${plan.device} is not a veth paired with ${plan.port}: delete it`);
  if (!port.up) setLink(netlink, port.index, { arp: false, multicast: false });
  for (const link of [device, port]) {
    if (link.mtu !== mtu) setLink(netlink, link.index, { mtu });
    if (!link.up) suppressLinkLocal(netlink, link.index);
  }
  const alias = aliasOf(plan);
  if (device.mac !== mac || device.alias !== alias) setLink(netlink, device.index, { mac, alias });
  const resized = [device, port].some((link) => link.mtu !== mtuBefore);
  const reset = ensureIpv4Settings(netlink, device.index, IPV4_SETTINGS);
  if (!made && (resized || reset || device.mac !== mac))
    changed("had a device's MAC, MTU or sysctls changed");
  return { device: device.index, port: port.index, mac, mtu };
}

/** Brings the pair up, with whatever addresses and routes it lacks. */
export function raisePair(
  netlink: RouteSocket,
  { subnets, ips }: GatewayPlan,
  { device: index, port, mac }: HostAttachment,
  listed: readonly LinkAddress[],
  changed: OnChange,
): void {
  const isUp = (link: Link | undefined): boolean => link?.up === true;
  let addresses = listed;
  const holds = (ip: string): boolean =>
    addresses.some((held) => held.index === index && withoutLength(held.cidr) === ip);
  // The kernel's own local route to an IPv6 address has another priority, so adding one would prove nothing.
  const local = subnets.flatMap(({ gateway, node }) =>
    !node || !holds(node) ? [] : isIpv6(node) ? gateway : [gateway, node],
  );
  if (isUp(getLink(netlink, index)) && local.some((ip) => added(() => addLocalRoute(netlink, ip, index)))) {
    // The kernel makes its broadcast, multicast and local routes only as the device comes up.
    setLink(netlink, index, { up: false });
    addresses = listAddresses(netlink);
    changed('had lost its local routes');
  }
  const lowered = [port, index].filter((end) => !isUp(getLink(netlink, end)));
  for (const end of lowered) setLink(netlink, end, { up: true });
  if (lowered.length > 0) changed('was down');
  const unlessPresent = (what: string, add: () => void): void => {
    if (added(add)) changed(`lacked ${what}`);
  };
  // Reading a link makes the kernel act on its carrier at once.
  for (const end of [port, index]) getLink(netlink, end);
  // One from before its subnet was widened stays as it is: removing it would end its masqueraded connections.
  const ensureAddress = (cidr: string): void => {
    if (!holds(withoutLength(cidr)))
      unlessPresent(`the address ${cidr}`, () => addAddress(netlink, index, cidr));
  };
  if (ips.some(isIpv6)) ensureAddress(linkLocalOf(mac));
  for (const { prefix, gateway, node } of subnets) {
    if (node === undefined) continue;
    ensureAddress(`${node}/${prefixLength(prefix)}`);
    unlessPresent(`the route to ${prefix}`, () => addRoute(netlink, subnetRoute(prefix, index)));
    // A route and not an address: the host answers to it, but never picks it as a source.
    unlessPresent(`the local route to ${gateway}`, () => addLocalRoute(netlink, gateway, index));
  }
}

/** Why the label would take over a network that the host is already on. */
export function clashOf(
  { subnets }: GatewayPlan,
  foreign: readonly { cidr: string; link: string }[],
): string | undefined {
  for (const { prefix } of subnets) {
    const range = ipaddr.parseCIDR(prefix);
    const held = foreign.find(({ cidr }) => {
      const [ip] = ipaddr.parseCIDR(cidr);
      return ip.kind() === range[0].kind() && ip.match(range);
    });
    if (held) return `${held.link} has ${held.cidr}, in subnet ${prefix}: remove that, or use another subnet`;
  }
  return undefined;
}

/** Whether it is the other prefix or a wider one with the same gateway. */
function widens(wide: string, narrow: string): boolean {
  return withoutLength(wide) === withoutLength(narrow) && prefixLength(wide) <= prefixLength(narrow);
}

function macOf({ name, ips }: GatewayPlan): Mac {
  return macForAddress(name, firstAddress([...ips]) ?? '');
}

function aliasOf({ name }: GatewayPlan): string {
  return `trill: this node in label ${name}`.slice(0, 255);
}

/** RFC 4291 Appendix A. The directory knows this address from the MAC alone. */
function linkLocalOf(mac: Mac): string {
  const [first = 0, ...rest] = idBytes(mac);
  const bytes = [0xfe, 0x80, 0, 0, 0, 0, 0, 0, first ^ 2, ...rest.toSpliced(2, 0, 0xff, 0xfe)];
  return `${ipaddr.fromByteArray(bytes).toString()}/64`;
}

function added(add: () => void): boolean {
  try {
    add();
    return true;
  } catch (error) {
    if (hasErrorCode(error, 'EEXIST')) return false;
    throw error;
  }
}

function subnetRoute(destination: string, index: number): Route {
  return {
    destination,
    index,
    priority: isIpv6(withoutLength(destination)) ? IPV6_SUBNET_PRIORITY : undefined,
  };
}
