// Which of the node's interfaces are uplinks or on bridged LANs, and how the RBridge's ports on them are set.
import { DEFAULT_UPLINK, type UplinkSpec } from '../../crds/rbridge.ts';
import { LIMITS } from '../bpf/layout.ts';
import { isPortName } from '../cni/naming.ts';
import { linkSpeed } from '../linux/ethtool.ts';
import { ARPHRD_ETHER, type Link } from '../linux/netlink/links.ts';
import { costOfSpeed, type PortConfig } from '../rbridge/config.ts';
import type { ServiceConfig } from '../rbridge/forwarder/service.ts';
import type { Mac, PortId } from '../wire/ids.ts';
import type { Uplink } from './datapath/contract.ts';
import { FINISHER_ENTRY, FINISHER_EXIT } from './datapath/finisher.ts';
import { isGatewayLink } from './gateway/plan.ts';
import type { LanProblem, WantedService } from './service-ports.ts';

/** In Mbit/s, for virtual devices that tell none. */
const ASSUMED_SPEED = 1000;
/** Below an uplink's, so that a LAN that also carries the fabric has a DRB that does. */
const ACCESS_DRB_PRIORITY = 48;

export type UplinkPort = PortConfig & Uplink;

interface Candidate {
  readonly link: Link;
  readonly spec: UplinkSpec;
  readonly service?: ServiceConfig;
}

export interface UplinkChoice {
  readonly ports: readonly UplinkPort[];
  readonly problems: readonly string[];
  readonly lanProblems: readonly LanProblem[];
}

/**
 * The RBridge resource's `uplinks` decide, or else the command line's patterns. With neither, every physical
 * Ethernet interface and bond is an uplink, and failing those, the `fallback`.
 */
export function findUplinks(
  links: readonly Link[],
  specs: readonly UplinkSpec[],
  patterns: readonly string[],
  fallback?: string,
): { readonly found: readonly Candidate[]; readonly sought: string } {
  const wanted = specs.length > 0 ? specs : patterns.map((name) => ({ ...DEFAULT_UPLINK, name }));
  const specFor = (link: Link): UplinkSpec | undefined => {
    if (wanted.length > 0) return wanted.find(({ name }) => matchesGlob(name, link.name));
    return link.master === undefined && (link.kind ?? 'bond') === 'bond' ? DEFAULT_UPLINK : undefined;
  };
  const found = links
    .filter(canBeUplink)
    .sort((a, b) => a.index - b.index)
    .flatMap((link) => [specFor(link) ?? []].flat().map((spec) => ({ link, spec })));
  // A node that is itself a container, or whose NIC is in a bridge, has no physical interface to offer.
  if (fallback && found.length + patterns.length === 0) return findUplinks(links, specs, [fallback]);
  const sought = wanted.length > 0 ? `matches ${wanted.map(({ name }) => name).join(' or ')}` : 'is physical';
  return { found, sought };
}

/** An interface keeps the port ID that it has in `previous`. */
export function choosePorts(
  links: readonly Link[],
  uplinks: ReturnType<typeof findUplinks>,
  services: ReadonlyMap<string, WantedService>,
  previous: readonly Pick<UplinkPort, 'id' | 'ifindex'>[],
  speedOf = linkSpeed,
): UplinkChoice {
  const problems: string[] = [];
  const lanProblems: LanProblem[] = [];
  const candidates = new Map(uplinks.found.map((candidate) => [candidate.link.name, candidate]));
  for (const [name, wanted] of services) {
    const report = (problem: string): void => void lanProblems.push({ lan: wanted.lan, problem });
    const port = servicePort(links, name, candidates.get(name)?.spec, wanted);
    if (typeof port === 'string') {
      report(port);
      continue;
    }
    candidates.set(name, port);
    if (!port.link.up) report(`${name} is down: bring it up, as with \`ip link set ${name} up\``);
    else if (!port.link.carrier) report(`${name} has no carrier: check its cable`);
  }
  const chosen = [...candidates.values()];
  const [used, surplus] = [chosen.slice(0, LIMITS.UPLINKS), chosen.slice(LIMITS.UPLINKS)];

  const keptId = (link: Link): PortId | undefined =>
    previous.find(({ ifindex }) => ifindex === link.index)?.id;
  const taken = new Set<number | undefined>(used.map(({ link }) => keptId(link)));
  const freeId = (): PortId => {
    let id = 1;
    while (taken.has(id)) id++;
    taken.add(id);
    return id as PortId;
  };

  for (const { link } of surplus)
    problems.push(`${link.name}: not used, since a node has at most ${LIMITS.UPLINKS} uplinks and LAN ports`);
  if (used.every(({ service }) => service?.access)) {
    const why =
      uplinks.found.length > 0
        ? 'each is the access port of an Appointment'
        : `no Ethernet interface ${uplinks.sought}`;
    problems.push(`there is no uplink, since ${why}: pods reach this node's pods alone`);
  }
  return {
    ports: used.map((each) => portOn(each, keptId(each.link) ?? freeId(), speedOf)),
    problems,
    lanProblems,
  };
}

/** Or why the interface cannot serve. */
function servicePort(
  links: readonly Link[],
  name: string,
  uplink: UplinkSpec | undefined,
  wanted: WantedService,
): Candidate | string {
  const link = links.find((each) => each.name === name);
  if (!link) return `this node has no interface ${name}: correct spec.ports`;
  if (!canBeUplink(link)) return `${name} is not an Ethernet interface of the host's: name another`;
  if (uplink?.pointToPoint)
    return `${name} is a point-to-point uplink, which cannot serve a LAN: unset its pointToPoint`;
  const master = uplink ? undefined : links.find(({ index }) => index === link.master);
  if (master) return `${name} is a member of ${master.name}: name that in its place`;
  const service = { ...wanted, access: wanted.access ?? !uplink };
  const spec = uplink ?? DEFAULT_UPLINK;
  if (!service.access) return { link, spec, service };
  // Hellos go where the LAN's stations are, since an access port of a switch may pass nothing else.
  const { vlans, untaggedVlan } = service;
  const designatedVlan = (vlans.find(({ vlan }) => vlan === untaggedVlan) ?? vlans[0])?.vlan ?? untaggedVlan;
  return { link, spec: { ...DEFAULT_UPLINK, drbPriority: ACCESS_DRB_PRIORITY, designatedVlan }, service };
}

function canBeUplink({ hardwareType, mac, name }: Link): boolean {
  const ours = isPortName(name) || isGatewayLink(name) || name === FINISHER_ENTRY || name === FINISHER_EXIT;
  return hardwareType === ARPHRD_ETHER && mac !== undefined && !ours;
}

function matchesGlob(pattern: string, name: string): boolean {
  const literal = pattern.replace(/[^\w*?]/g, '\\$&');
  return new RegExp(`^${literal.replace(/\*+/g, '.*').replaceAll('?', '.')}$`).test(name);
}

function portOn({ link, spec, service }: Candidate, id: PortId, speedOf: typeof linkSpeed): UplinkPort {
  const { name, mtu, kind, index: ifindex } = link;
  return {
    ...spec,
    id,
    port: id,
    ifindex,
    name,
    kind,
    mac: link.mac as Mac,
    mtu,
    up: link.up && link.carrier && link.running,
    cost: spec.cost ?? costOfSpeed(speedOf(name) ?? ASSUMED_SPEED),
    holdingTimeSeconds: spec.holdingTimeSeconds ?? 3 * spec.helloIntervalSeconds,
    bfd: spec.bfd ? { interval: spec.bfdIntervalMilliseconds, multiplier: spec.bfdMultiplier } : undefined,
    service,
  };
}
