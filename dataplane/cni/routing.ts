import { gatewayAddress, gatewayMac } from '../../crds/gateway.ts';
import type { Mac } from '../wire/ids.ts';
import { CniError, ErrorCode } from './errors.ts';
import type { LabelSettings } from './fabric.ts';
import { contains, isIpv6, prefixLength, withoutLength } from './ip.ts';
import type { Addition, CniResult, CniRoute } from './result.ts';

/** Throws if a pod asks for what belongs to a routed label's gateway, or to this node. */
export function refuseGateway(name: string, label: LabelSettings, ips: string[], mac: Mac | undefined): void {
  if (!label.gateway) return;
  const refuse = (address: string, holder: string): CniError =>
    new CniError(ErrorCode.invalidConfig, `label "${name}": ${address} is ${holder} address: choose another`);
  if (mac === gatewayMac(name)) throw refuse(mac, "the gateway's");
  for (const ip of ips.map(withoutLength)) {
    if (label.subnets.map(gatewayAddress).includes(ip)) throw refuse(ip, "the gateway's");
    if (label.nodeIps?.includes(ip)) throw refuse(ip, "this node's");
  }
}

/** A routed label's gateway goes before the IPAM plugin's, and gives a primary interface its default routes. */
export function routingOf(
  label: LabelSettings,
  addresses: string[],
  lease: CniResult,
  primary: boolean,
): Pick<Addition, 'ips' | 'routes'> {
  const ips = addresses.map((address, index) => {
    const subnet = label.subnets.find((candidate) => contains(candidate, withoutLength(address)));
    return { address, gateway: label.gateway && subnet ? gatewayAddress(subnet) : lease.ips[index]?.gateway };
  });
  const gatewayFor = (dst: string): string | undefined =>
    ips.find(({ gateway }) => gateway && isIpv6(gateway) === isIpv6(dst))?.gateway;
  const isLeased = (dst: string): boolean =>
    lease.routes.some(
      (route) => prefixLength(route.dst) === 0 && isIpv6(route.dst) === isIpv6(dst) && !route.table,
    );
  const defaults = label.gateway && primary ? ['0.0.0.0/0', '::/0'] : [];
  const routes: CniRoute[] = [
    ...lease.routes,
    ...defaults.filter((dst) => gatewayFor(dst) && !isLeased(dst)).map((dst) => ({ dst })),
  ];
  // A route without a next hop uses its family's gateway, unless its scope keeps it on the link.
  return {
    ips,
    routes: routes.map((route) =>
      route.gw !== undefined || route.scope ? route : { ...route, gw: gatewayFor(route.dst) },
    ),
  };
}
