import { existsSync, writeFileSync } from 'node:fs';
import { switchOffOffloads } from '../dataplane/linux/ethtool.ts';
import { inNamespace } from '../dataplane/linux/netns.ts';
import { type Layout, namespacePath } from './layout.ts';
import { namespaceOwners, writeRecord } from './record.ts';
import type { LabSpec } from './spec.ts';
import { ipBatch, runTool } from './tools.ts';
import { isSharedLan, type Uplink, type Wire, wiresOf } from './wiring.ts';

const IPV6_DEFAULT = '/proc/sys/net/ipv6/conf/default/disable_ipv6';
/** What a NIC that does not know TRILL cannot do for a frame. */
const OFFLOAD = /checksum|segmentation|^tx-gso/;

interface Device {
  readonly namespace: string;
  readonly name: string;
  readonly mac?: string;
}

/**
 * Hands out interface indexes that are unique in the lab. When both ends of a veth have the same index, the
 * kernel holds back news of its carrier for up to a second, which would blur every failover measurement.
 */
type NextIndex = () => number;

export async function createNamespaces(layout: Layout, spec: LabSpec, signal?: AbortSignal): Promise<void> {
  const wanted = [...spec.nodes, ...spec.pods.map(({ name }) => name)].map((name) => layout.namespace(name));
  if (spec.links.some(isSharedLan)) wanted.push(layout.lanNamespace);
  const owners = namespaceOwners();
  const taken = wanted.find((namespace) => owners.has(namespace) || existsSync(namespacePath(namespace)));
  if (taken !== undefined) {
    const state = owners.has(taken) ? `belongs to lab "${owners.get(taken)}"` : 'already exists';
    throw new Error(`the network namespace ${taken} ${state}: rename this lab, or that node or pod`);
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
    if (isSharedLan(wire)) await createLan(layout.lanNamespace, `lan${index}`, wire, ends, nextIndex);
    else if (near && far) await createCable(wire, near, far, nextIndex);
  }
}

export async function setUplink(layout: Layout, { node, name }: Uplink, state: 'up' | 'down'): Promise<void> {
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
  wire: Wire,
  members: Device[],
  nextIndex: NextIndex,
): Promise<void> {
  inNamespace(namespacePath(namespace), () => {
    if (existsSync(IPV6_DEFAULT)) writeFileSync(IPV6_DEFAULT, '1');
  });
  await ipBatch(namespace, [
    `link add name ${bridge} index ${nextIndex()} mtu ${wire.mtu} type bridge stp_state 0 forward_delay 0 mcast_snooping 0`,
    `link set dev ${bridge} up`,
  ]);
  for (const [index, member] of members.entries()) {
    const port = { namespace, name: `${bridge}p${index}` };
    await createCable(wire, member, port, nextIndex);
    await ipBatch(namespace, [`link set dev ${port.name} master ${bridge}`]);
  }
}

/** Both ends are born in their namespaces, so the machine's own never sees them. */
async function createCable(
  { mtu, offloads }: Wire,
  near: Device,
  far: Device,
  nextIndex: NextIndex,
): Promise<void> {
  const settings = ({ name, mac }: Device): string =>
    `name ${name} index ${nextIndex()} mtu ${mtu}${mac ? ` address ${mac}` : ''}`;
  await ipBatch(near.namespace, [
    `link add ${settings(near)} type veth peer ${settings(far)} netns ${namespacePath(far.namespace)}`,
  ]);
  for (const { namespace, name } of [near, far]) {
    inNamespace(namespacePath(namespace), () => {
      if (!offloads) switchOffOffloads(name, (offload) => OFFLOAD.test(offload));
      // With no link-local address a node is silent, so a capture shows only the fabric's frames.
      const mode = `/proc/sys/net/ipv6/conf/${name}/addr_gen_mode`;
      if (existsSync(mode)) writeFileSync(mode, '1');
    });
    await ipBatch(namespace, [`link set dev ${name} up`]);
  }
}
