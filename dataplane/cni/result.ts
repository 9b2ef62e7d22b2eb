import { z } from 'zod';
import type { Mac } from '../wire/ids.ts';
import { cidrSchema, ipSchema, isIpv6 } from './ip.ts';
import { isAtLeast, type Version } from './request.ts';

const uint = z.int().min(0).max(0xffff_ffff);
/** Go writes an empty list as `null`. */
const listOf = <Item extends z.ZodType>(item: Item): z.ZodType<z.output<Item>[]> =>
  z
    .array(item)
    .nullish()
    .transform((items) => items ?? []);

export const dnsSchema = z.looseObject({
  nameservers: z.array(z.string()).nullish(),
  domain: z.string().optional(),
  search: z.array(z.string()).nullish(),
  options: z.array(z.string()).nullish(),
});

const routeSchema = z.looseObject({
  dst: cidrSchema,
  gw: ipSchema.optional(),
  mtu: uint.optional(),
  advmss: uint.optional(),
  priority: uint.optional(),
  table: uint.optional(),
  scope: uint.max(255).optional(),
});

/** CNI 1.1 §5, "ADD Success". Fields that it does not know are kept, to be passed down the chain. */
export const resultSchema = z.looseObject({
  interfaces: listOf(
    z.looseObject({ name: z.string(), mac: z.string().optional(), sandbox: z.string().optional() }),
  ),
  ips: listOf(
    z.looseObject({ address: cidrSchema, gateway: ipSchema.optional(), interface: z.int().optional() }),
  ),
  routes: listOf(routeSchema),
  dns: dnsSchema.nullish(),
});

export type CniResult = z.output<typeof resultSchema>;
export type CniRoute = z.output<typeof routeSchema>;
export type Dns = z.output<typeof dnsSchema>;

/** One interface that an ADD made. */
export interface Addition {
  host: { name: string; mac: Mac };
  pod: { name: string; mac: Mac; sandbox: string };
  mtu: number;
  ips: { address: string; gateway?: string }[];
  routes: CniRoute[];
  /** The first that says anything is used. */
  dns: (Dns | null | undefined)[];
}

/** Appends to the chain's result so far, in this version's form. */
export function formatResult(
  version: Version,
  previous: CniResult | undefined,
  additions: Addition[],
): object {
  // 1.0.0 dropped an address's `version`. 1.1.0 added an interface's MTU and a route's attributes.
  const detailed = isAtLeast(version, '1.1.0');
  const interfaces = [...(previous?.interfaces ?? [])];
  const ips = [...(previous?.ips ?? [])];
  const routes = [...(previous?.routes ?? [])];
  for (const added of additions) {
    const mtu = detailed ? added.mtu : undefined;
    interfaces.push({ ...added.host, mtu }, { ...added.pod, mtu });
    ips.push(...added.ips.map((ip) => ({ ...ip, interface: interfaces.length - 1 })));
    routes.push(...(detailed ? added.routes : added.routes.map(({ dst, gw }) => ({ dst, gw }))));
  }
  const candidates = [...additions.flatMap(({ dns }) => dns), previous?.dns];
  return {
    ...previous,
    cniVersion: version,
    interfaces,
    ips: ips.map((ip) => ({
      ...ip,
      version: isAtLeast(version, '1.0.0') ? undefined : isIpv6(ip.address) ? '6' : '4',
    })),
    routes,
    dns: candidates.find((dns) => dns && Object.keys(dns).length > 0) ?? {},
  };
}
