import { getLink } from '../linux/netlink/links.ts';
import { claim, firstAddress, isAbandoned, placeInSubnets } from './addressing.ts';
import { CniError, ErrorCode } from './errors.ts';
import type { Fabric, LabelSettings } from './fabric.ts';
import { isIpv6, withoutLength } from './ip.ts';
import { type Delegation, delegationOf, requirePlugin } from './ipam.ts';
import { describe, macForAddress, macForIdentity, macForPort, portName } from './naming.ts';
import type { Ports } from './ports.ts';
import { type AttachmentRecord, RECORD_FORMAT } from './records.ts';
import { type Call, identityOf, netnsOf } from './request.ts';
import { type Addition, type CniResult, type CniRoute, formatResult } from './result.ts';
import { IPV6_MINIMUM_MTU, Sandbox } from './sandbox.ts';
import { type Settings, settingsOf } from './settings.ts';
import { buildVeth, raiseVeth } from './veth.ts';

const NO_LEASE: CniResult = { interfaces: [], ips: [], routes: [] };

/** CNI 1.1 §2, "ADD". */
export function add(ports: Ports, call: Call): Promise<object> {
  const identity = identityOf(call);
  const netns = netnsOf(call);
  const settings = settingsOf(call);
  const delegation = delegationOf(call);
  const port = portName(identity);
  return ports.lock.run(port, async () => {
    requireLabel(ports.fabric, settings.label);
    if (delegation) requirePlugin(delegation);
    const sandbox = new Sandbox(netns);
    try {
      const { label, mtuCap, pod } = settings;
      const ipam = delegation && forRelease(delegation);
      const netnsInode = sandbox.namespace.inode;
      const intent: AttachmentRecord = {
        format: RECORD_FORMAT,
        ...identity,
        pod,
        netns,
        netnsInode,
        label,
        mtuCap,
        ipam,
      };
      await makeWay(ports, sandbox, intent);
      // Stored before anything is made, so that a kill at any later point leaves enough to undo it.
      ports.records.put(port, intent);
      const lease = delegation ? await allocate(ports, port, delegation) : NO_LEASE;
      try {
        return formatResult(
          call.version,
          settings.prevResult,
          await connect(ports, sandbox, intent, settings, lease),
        );
      } catch (error) {
        await ports.remove(port, call.env).catch((err: unknown) => {
          ports.log.warn({ port, err }, 'cannot undo a failed ADD: reconciliation will try again');
        });
        throw error;
      }
    } finally {
      ports.claims.delete(port);
      sandbox.close();
    }
  });
}

export function requireLabel(fabric: Fabric, name: string): LabelSettings {
  const reason = fabric.unready();
  if (reason !== undefined) throw new CniError(ErrorCode.tryAgainLater, `the node is not ready: ${reason}`);
  const label = fabric.label(name);
  if (label) return label;
  const message = `label "${name}" does not exist: create that DataLabel, or name another in "label"`;
  throw new CniError(ErrorCode.invalidConfig, message);
}

/** Clears what an earlier attachment of the same identity left, as when its DEL found the agent down. */
async function makeWay(ports: Ports, sandbox: Sandbox, intent: AttachmentRecord): Promise<void> {
  const port = portName(intent);
  if (!(await isAbandoned(ports, port))) {
    throw new CniError(ErrorCode.inUse, `${describe(intent)} is already attached: DEL it first`);
  }
  await ports.remove(port);
  if (getLink(sandbox.socket, intent.ifname)) {
    const message = `CNI_IFNAME "${intent.ifname}" already exists in ${intent.netns}: choose another name`;
    throw new CniError(ErrorCode.inUse, message);
  }
}

async function allocate(ports: Ports, port: string, delegation: Delegation): Promise<CniResult> {
  try {
    return await ports.ipam.allocate(delegation);
  } catch (error) {
    // CNI 1.1 §4. It is tried only once: a plugin that rejects its configuration would fail it for ever.
    await ports.ipam.run('DEL', delegation).catch((err: unknown) => {
      ports.log.warn({ port, err }, 'the IPAM plugin failed DEL after failing ADD');
    });
    ports.records.delete(port);
    throw error;
  }
}

async function connect(
  ports: Ports,
  sandbox: Sandbox,
  intent: AttachmentRecord,
  settings: Settings,
  lease: CniResult,
): Promise<Addition> {
  const { ifname, label: name } = intent;
  const port = portName(intent);
  const { subnets } = requireLabel(ports.fabric, name);
  const ips = placeInSubnets(name, subnets, intent.ipam ? leased(lease, settings.ips) : settings.ips);
  const first = firstAddress(ips);
  const mac = settings.mac ?? (first ? macForAddress(name, first) : macForIdentity(ports.nodeName, intent));
  await claim(ports, port, { label: name, mac, ips });

  // Read again, since claiming may have waited.
  const label = requireLabel(ports.fabric, name);
  const mtu = Math.min(label.mtu, intent.mtuCap ?? Infinity);
  if (mtu < IPV6_MINIMUM_MTU && ips.some(isIpv6)) {
    const message = `label "${name}": IPv6 needs an MTU of ${IPV6_MINIMUM_MTU}, and the pod's would be ${mtu}`;
    throw new CniError(ErrorCode.invalidConfig, message);
  }
  const portMac = macForPort(ports.nodeName, port);
  const alias = `trill-cni ${name} ${intent.pod ?? intent.containerId} ${ifname}`;
  const veth = buildVeth(ports.host, sandbox, { port, portMac, alias, ifname, mac, mtu, ips });
  const link = { ifindex: veth.port, mac, ips, mtu, labelId: label.id, routes: [] };
  ports.attach(link, label);
  await raiseVeth(ports.host, sandbox, veth);
  const routes = lease.routes.map((route) => sandbox.addRoute(veth.pod, withGateway(route, lease)));
  ports.records.put(port, {
    ...intent,
    link: { ...link, routes: routes.map(({ dst, gw }) => ({ dst, gw })) },
  });
  ports.changed();
  return {
    host: { name: port, mac: portMac },
    pod: { name: ifname, mac, sandbox: intent.netns },
    mtu,
    ips: ips.map((address, index) => ({ address, gateway: lease.ips[index]?.gateway })),
    routes,
    dns: [settings.dns, lease.dns],
  };
}

/** The plugin sees the runtime's request too, and must not quietly give something else. */
function leased(lease: CniResult, requested: string[]): string[] {
  const given = lease.ips.map(({ address }) => address);
  const missing = requested.map(withoutLength).find((ip) => !given.map(withoutLength).includes(ip));
  if (missing === undefined) return given;
  const message = `${missing} was asked for, but the IPAM plugin gave ${given.join(', ') || 'nothing'}`;
  throw new CniError(ErrorCode.invalidConfig, message);
}

/** A route without a next hop uses its family's gateway, unless its scope keeps it on the link. */
function withGateway(route: CniRoute, { ips }: CniResult): CniRoute {
  if (route.gw !== undefined || route.scope) return route;
  const gw = ips.find(({ gateway }) => gateway && isIpv6(gateway) === isIpv6(route.dst))?.gateway;
  return { ...route, gw };
}

/** Leaves out the runtime's own variables, which may be secret, and a path that may by then be another pod's. */
function forRelease({ type, env, config }: Delegation): Delegation {
  const kept = ['CNI_CONTAINERID', 'CNI_IFNAME', 'CNI_ARGS', 'CNI_PATH', 'PATH'];
  return {
    type,
    env: Object.fromEntries(kept.map((name) => [name, env[name]])),
    config: { ...config, prevResult: undefined },
  };
}
