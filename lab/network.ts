import { existsSync, writeFileSync } from 'node:fs';
import { switchOffOffloads } from '../dataplane/linux/ethtool.ts';
import { inNamespace } from '../dataplane/linux/netns.ts';
import { type Layout, namespacePath } from './layout.ts';
import { namespaceOwners, writeRecord } from './record.ts';
import { type LabSpec, type LinkSpec, membersOf } from './spec.ts';
import { ipBatch, runTool } from './tools.ts';
import { isSharedLan, type Lan, lansOf, type LanMember, type Uplink, wiresOf } from './wiring.ts';

const IPV6_DEFAULT = '/proc/sys/net/ipv6/conf/default/disable_ipv6';
/** What a NIC that does not know TRILL cannot do for a frame. */
const OFFLOAD = /checksum|segmentation|^tx-gso/;

interface Device {
  readonly namespace: string;
  readonly name: string;
  readonly mac?: string;
  /** A host's, which has a link-local address too. */
  readonly ips?: readonly string[];
}

type Medium = Pick<LinkSpec, 'mtu' | 'offloads'>;

/**
 * Hands out interface indexes that are unique in the lab. When both ends of a veth have the same index, the
 * kernel holds back news of its carrier for up to a second, which would blur every failover measurement.
 */
type NextIndex = () => number;

export async function createNamespaces(layout: Layout, spec: LabSpec, signal?: AbortSignal): Promise<void> {
  const wanted = membersOf(spec).map((name) => layout.namespace(name));
  if (spec.links.some(isSharedLan) || spec.lans.length > 0) wanted.push(layout.lanNamespace);
  const owners = namespaceOwners();
  const taken = wanted.find((namespace) => owners.has(namespace) || existsSync(namespacePath(namespace)));
  if (taken !== undefined) {
    const state = owners.has(taken) ? `belongs to lab "${owners.get(taken)}"` : 'already exists';
    throw new Error(`the network namespace ${taken} ${state}: rename this lab, or that node, pod or host`);
  }
  for (const [index, namespace] of wanted.entries()) {
    signal?.throwIfAborted();
    writeRecord(layout, { spec, namespaces: wanted.slice(0, index + 1) });
    try {
      await runTool('ip', ['netns', 'add', namespace]);
    } catch (error) {
      // Someone else may have made it since the check, and then it is not ours to delete.
      writeRecord(layout, { spec, namespaces: wanted.slice(0, index) });
      throw error;
    }
    await ipBatch(namespace, ['link set lo up']);
  }
}

export async function createLinks(layout: Layout, spec: LabSpec, signal?: AbortSignal): Promise<void> {
  const onNode = ({ node, name, mac }: Uplink): Device => ({ namespace: layout.namespace(node), name, mac });
  let lastIndex = 1;
  const nextIndex: NextIndex = () => ++lastIndex;
  for (const [index, wire] of wiresOf(spec).entries()) {
    signal?.throwIfAborted();
    const ends = wire.ends.map(onNode);
    const [near, far] = ends;
    const ports = new Map(ends.map((end, position) => [`lan${index}p${position}`, end]));
    if (isSharedLan(wire)) await createLan(layout.lanNamespace, `lan${index}`, wire, ports, nextIndex);
    else if (near && far) await createCable(wire, near, far, nextIndex);
  }
  for (const lan of lansOf(spec)) {
    signal?.throwIfAborted();
    await createOutsideLan(layout, lan, nextIndex);
  }
}

async function createOutsideLan(layout: Layout, lan: Lan, nextIndex: NextIndex): Promise<void> {
  const plug = (member: LanMember & Pick<Device, 'ips'>): [string, Device] => [
    member.port,
    { ...member, namespace: layout.namespace(member.name), name: member.interface },
  ];
  const tagged = new Map(
    lan.hosts.flatMap(({ port, vlan }) => (vlan === undefined ? [] : [[port, vlan] as const])),
  );
  // Only such labs need libbpf in this process.
  const prepare = async (port: string): Promise<void> => {
    const vlan = tagged.get(port);
    if (vlan !== undefined) (await import('./vlan-port.ts')).makeVlanPort(layout.lanNamespace, port, vlan);
  };
  await createLan(
    layout.lanNamespace,
    lan.bridge,
    lan,
    new Map([...lan.nodes, ...lan.hosts].map(plug)),
    nextIndex,
    prepare,
  );
}

export async function setUplink(
  layout: Layout,
  { node, name }: Pick<Uplink, 'node' | 'name'>,
  state: 'up' | 'down',
): Promise<void> {
  await ipBatch(layout.namespace(node), [`link set dev ${name} ${state}`]);
}

/** The names of a namespace's interfaces, and whether each has a carrier. */
export async function carriersIn(namespace: string): Promise<Map<string, boolean>> {
  const output = await runTool('ip', ['-netns', namespace, '-json', 'link', 'show']);
  const links = JSON.parse(output) as { ifname: string; flags: string[] }[];
  return new Map(links.map(({ ifname, flags }) => [ifname, flags.includes('LOWER_UP')]));
}

/** A plain switch, which passes every frame and sends none of its own. */
async function createLan(
  namespace: string,
  bridge: string,
  wire: Medium,
  members: ReadonlyMap<string, Device>,
  nextIndex: NextIndex,
  beforeJoining?: (port: string) => Promise<void>,
): Promise<void> {
  inNamespace(namespacePath(namespace), () => {
    if (existsSync(IPV6_DEFAULT)) writeFileSync(IPV6_DEFAULT, '1');
  });
  await ipBatch(namespace, [
    `link add name ${bridge} index ${nextIndex()} mtu ${wire.mtu} type bridge stp_state 0 forward_delay 0 mcast_snooping 0`,
    `link set dev ${bridge} up`,
  ]);
  for (const [name, member] of members) {
    await createCable(wire, member, { namespace, name }, nextIndex);
    await beforeJoining?.(name);
    await ipBatch(namespace, [`link set dev ${name} master ${bridge}`]);
  }
}

/** Both ends are born in their namespaces, so the machine's own never sees them. */
async function createCable(
  { mtu, offloads }: Medium,
  near: Device,
  far: Device,
  nextIndex: NextIndex,
): Promise<void> {
  const settings = ({ name, mac }: Device): string =>
    `name ${name} index ${nextIndex()} mtu ${mtu}${mac ? ` address ${mac}` : ''}`;
  await ipBatch(near.namespace, [
    `link add ${settings(near)} type veth peer ${settings(far)} netns ${namespacePath(far.namespace)}`,
  ]);
  for (const { namespace, name, ips } of [near, far]) {
    inNamespace(namespacePath(namespace), () => {
      if (!offloads) switchOffOffloads(name, (offload) => OFFLOAD.test(offload));
      // With no link-local address a node is silent, so a capture shows only the fabric's frames.
      // A host has one, and can use its addresses at once.
      const setting = `/proc/sys/net/ipv6/conf/${name}/${ips ? 'accept_dad' : 'addr_gen_mode'}`;
      if (existsSync(setting)) writeFileSync(setting, ips ? '0' : '1');
    });
    await ipBatch(namespace, [
      `link set dev ${name} up`,
      ...(ips ?? []).map((ip) => `address replace ${ip} dev ${name}`),
    ]);
  }
}
