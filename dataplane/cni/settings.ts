import { z } from 'zod';
import { unicastMac } from '../../crds/interface-address.ts';
import type { Mac } from '../wire/ids.ts';
import { conform } from './decode.ts';
import { ErrorCode } from './errors.ts';
import { ipOrCidrSchema } from './ip.ts';
import { argsOf, type Call } from './request.ts';
import { type CniResult, type Dns, dnsSchema, resultSchema } from './result.ts';

/** What every runtime calls a container's first interface. */
export const PRIMARY_IFNAME = 'eth0';

/** What the runtime asks of an ADD. */
export interface Settings {
  label: string | undefined;
  mtuCap: number | undefined;
  /** With or without prefix lengths. */
  ips: string[];
  mac: Mac | undefined;
  /** The `bandwidth` plugin is about to put its qdiscs on the veth. */
  shaped: boolean;
  dns: Dns | null | undefined;
  prevResult: CniResult | undefined;
  /** `namespace/name`, when the runtime tells. */
  pod: string | undefined;
}

export const macSchema = unicastMac;

/** containerd capitalises these keys and Multus does not. Go writes an unset value as `null` or `""`. */
const anyCase = z
  .record(z.string(), z.unknown())
  .transform((wishes) =>
    Object.fromEntries(Object.entries(wishes).map(([key, value]) => [key.toLowerCase(), value || undefined])),
  );
const rates = z.object({ ingressrate: z.number().optional(), egressrate: z.number().optional() });
const wishesSchema = anyCase
  .pipe(
    z.object({
      ips: z.array(ipOrCidrSchema).optional(),
      mac: macSchema.optional(),
      bandwidth: anyCase.pipe(rates).optional(),
    }),
  )
  .nullish();

const configSchema = z.object({
  label: z.string().trim().min(1).nullish(),
  // 0 is how other plugins' configurations say "no preference".
  mtu: z
    .int()
    .max(65_535)
    .refine((mtu) => mtu === 0 || mtu >= 68, 'must be at least 68')
    .nullish(),
  dns: dnsSchema.nullish(),
  runtimeConfig: wishesSchema,
  args: z.object({ cni: wishesSchema }).nullish(),
  prevResult: resultSchema.nullish(),
});

const argsSchema = z.object({ IP: z.array(ipOrCidrSchema), MAC: macSchema.optional() });

export function settingsOf(call: Call): Settings {
  const { label, mtu, dns, runtimeConfig, args, prevResult } = conform(
    'network configuration',
    configSchema,
    call.config,
  );
  const variables = argsOf(call);
  const { IP, MAC } = conform(
    'CNI_ARGS',
    argsSchema,
    {
      IP: (variables.get('IP') ?? '').split(',').filter((ip) => ip.trim()),
      MAC: variables.get('MAC') || undefined,
    },
    ErrorCode.invalidEnvironment,
  );
  return {
    label: label ?? undefined,
    mtuCap: mtu || undefined,
    ips: [runtimeConfig?.ips, args?.cni?.ips, IP].find((ips) => ips?.length) ?? [],
    mac: runtimeConfig?.mac ?? args?.cni?.mac ?? MAC,
    shaped: Boolean(runtimeConfig?.bandwidth?.ingressrate ?? runtimeConfig?.bandwidth?.egressrate),
    dns,
    prevResult: prevResult ?? undefined,
    pod:
      ['K8S_POD_NAMESPACE', 'K8S_POD_NAME'].flatMap((key) => variables.get(key) ?? []).join('/') || undefined,
  };
}
