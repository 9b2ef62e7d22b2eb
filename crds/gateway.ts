// The anycast gateway of a routed label. Running pods depend on its addresses never changing.
import { createHash } from 'node:crypto';
import { GATEWAY_MAC_PREFIX } from '../dataplane/wire/gateway-mac.ts';
import { type Mac, macAt } from '../dataplane/wire/ids.ts';
import { Subnet } from './subnet.ts';

/** The routed label that every other one reaches. */
export const DEFAULT_LABEL = 'default';

/** The first host address of a subnet, with no prefix length. */
export function gatewayAddress(subnet: string): string {
  return new Subnet(subnet).gateway;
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
  const home = subnets.map((text) => new Subnet(text)).find((subnet) => subnet.holds(ip));
  return home ? home.whyWithheld(ip, true) : `${ip} is outside the label's subnets (${subnets.join(', ')})`;
}
