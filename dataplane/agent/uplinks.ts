// Which of the node's interfaces are uplinks, and how the RBridge's ports on them are set.
import { DEFAULT_UPLINK, type UplinkSpec } from '../../crds/rbridge.ts';
import { LIMITS } from '../bpf/layout.ts';
import { isPortName } from '../cni/naming.ts';
import { linkSpeed } from '../linux/ethtool.ts';
import { ARPHRD_ETHER, type Link } from '../linux/netlink/links.ts';
import { costOfSpeed, type PortConfig } from '../rbridge/config.ts';
import type { Mac, PortId } from '../wire/ids.ts';
import type { Uplink } from './datapath/contract.ts';
import { FINISHER_ENTRY, FINISHER_EXIT } from './datapath/finisher.ts';
import { isGatewayLink } from './gateway/plan.ts';

/** In Mbit/s, for virtual devices that tell none. */
const ASSUMED_SPEED = 1000;

export type UplinkPort = PortConfig & Uplink;

export interface UplinkChoice {
  readonly ports: readonly UplinkPort[];
  readonly problems: readonly string[];
}

/**
 * The RBridge resource's `uplinks` decide, or else the command line's patterns. With neither, every physical
 * Ethernet interface and bond is an uplink. An interface keeps the port ID that it has in `previous`.
 */
export function chooseUplinks(
  links: readonly Link[],
  specs: readonly UplinkSpec[],
  patterns: readonly string[],
  previous: readonly UplinkPort[],
): UplinkChoice {
  const wanted = specs.length > 0 ? specs : patterns.map((name) => ({ ...DEFAULT_UPLINK, name }));
  const specFor = (link: Link): UplinkSpec | undefined => {
    if (wanted.length > 0) return wanted.find(({ name }) => matchesGlob(name, link.name));
    return link.master === undefined && (link.kind ?? 'bond') === 'bond' ? DEFAULT_UPLINK : undefined;
  };
  const chosen = links
    .filter(canBeUplink)
    .sort((a, b) => a.index - b.index)
    .flatMap((link) => [specFor(link) ?? []].flat().map((spec) => ({ link, spec })));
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

  const problems = surplus.map(
    ({ link }) => `${link.name}: not used, since a node has at most ${LIMITS.UPLINKS} uplinks`,
  );
  if (used.length === 0) {
    const sought =
      wanted.length > 0 ? `matches ${wanted.map(({ name }) => name).join(' or ')}` : 'is physical';
    problems.push(
      `there is no uplink, since no Ethernet interface ${sought}: pods reach this node's pods alone`,
    );
  }
  return { ports: used.map(({ link, spec }) => portOn(link, spec, keptId(link) ?? freeId())), problems };
}

function canBeUplink({ hardwareType, mac, name }: Link): boolean {
  const ours = isPortName(name) || isGatewayLink(name) || name === FINISHER_ENTRY || name === FINISHER_EXIT;
  return hardwareType === ARPHRD_ETHER && mac !== undefined && !ours;
}

function matchesGlob(pattern: string, name: string): boolean {
  const literal = pattern.replace(/[^\w*?]/g, '\\$&');
  return new RegExp(`^${literal.replace(/\*+/g, '.*').replaceAll('?', '.')}$`).test(name);
}

function portOn(link: Link, spec: UplinkSpec, id: PortId): UplinkPort {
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
    cost: spec.cost ?? costOfSpeed(linkSpeed(name) ?? ASSUMED_SPEED),
    holdingTimeSeconds: spec.holdingTimeSeconds ?? 3 * spec.helloIntervalSeconds,
  };
}
