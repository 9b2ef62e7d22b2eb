// The anycast gateway of a routed label. Running pods depend on its addresses never changing.
import { createHash } from 'node:crypto';
import ipaddr from 'ipaddr.js';
import { GATEWAY_MAC_PREFIX } from '../dataplane/wire/gateway-mac.ts';
import { type Mac, macAt } from '../dataplane/wire/ids.ts';

/** The routed label that every other one reaches. */
export const DEFAULT_LABEL = 'default';

/** The first host address of a subnet, with no prefix length. */
export function gatewayAddress(subnet: string): string {
  const bytes = ipaddr.parseCIDR(subnet)[0].toByteArray();
  return ipaddr.fromByteArray(bytes.with(-1, (bytes.at(-1) ?? 0) | 1)).toString();
}

/** One for each subnet, in their order. None unless the label is routed. */
export function gatewayAddresses(label: { gateway: boolean; subnets: readonly string[] }): string[] {
  return label.gateway ? label.subnets.map(gatewayAddress) : [];
}

export function gatewayMac(labelName: string): Mac {
  const bytes = createHash('sha256').update(`gateway\0${labelName}`).digest();
  bytes.writeUInt16BE(GATEWAY_MAC_PREFIX);
  return macAt(bytes, 0);
}

/** Why a node or pod cannot have this address in a routed label with these subnets. */
export function whyNotAssignable(subnets: readonly string[], ip: string): string | undefined {
  const address = ipaddr.parse(ip);
  const subnet = subnets.find((candidate) => {
    const prefix = ipaddr.parseCIDR(candidate);
    return prefix[0].kind() === address.kind() && address.match(prefix);
  });
  if (subnet === undefined) return `${ip} is outside the label's subnets (${subnets.join(', ')})`;
  if (ip === gatewayAddress(subnet)) return `${ip} is the gateway's address`;
  const last = address.kind() === 'ipv4' && ipaddr.IPv4.broadcastAddressFromCIDR(subnet).toString();
  return ip === last || subnet.startsWith(`${ip}/`) ? `${ip} is reserved in subnet ${subnet}` : undefined;
}
