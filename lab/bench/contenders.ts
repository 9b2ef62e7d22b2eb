// Three ways to join the pod `client` on node a to the pod `server` on node b, over the same kind of cable.
import { mkdirSync, writeFileSync } from 'node:fs';
import { inNamespace } from '../../dataplane/linux/netns.ts';
import { Lab } from '../lab.ts';
import { Layout, namespacePath } from '../layout.ts';
import { createLinks, createNamespaces } from '../network.ts';
import { type LabPlan, planLab } from '../plan.ts';
import { ipBatch } from '../tools.ts';
import { LINK_MTU, type LinkProfile } from './links.ts';

const VXLAN_OVERHEAD = 50;

const A = { node: 'a', pod: 'client', uplinkIp: '198.51.100.1', podIp: '10.10.1.2', gateway: '10.10.1.1' };
const B = { node: 'b', pod: 'server', uplinkIp: '198.51.100.2', podIp: '10.10.2.2', gateway: '10.10.2.1' };
const SIDES = [
  [A, B],
  [B, A],
] as const;

export const SERVER_IP = B.podIp;

/** Builds a lab of this name. `Lab.down` removes it, even if this fails. */
export type Contender = (name: string, link: LinkProfile, signal: AbortSignal) => Promise<Lab>;

/** The product as shipped: the label sets nothing but its number and subnet. */
export const trill: Contender = async (name, link, signal) => {
  const lab = await Lab.up(planFor(name, link), { signal });
  await link.refit?.(lab);
  await lab.converge({ signal });
  return lab;
};

export const vxlan: Contender = async (name, link, signal) => {
  const lab = await withoutAgents(name, link, signal);
  const mtu = LINK_MTU - VXLAN_OVERHEAD;
  for (const [near, far] of SIDES) {
    await plugIn(lab, near, mtu, [`address add ${near.podIp}/16 dev eth0`]);
    await ipBatch(lab.node(near.node).namespace, [
      `link add name tunnel mtu ${mtu} type vxlan id 1 local ${near.uplinkIp} remote ${far.uplinkIp} dstport 4789 dev up0`,
      `link add name pods mtu ${mtu} up type bridge`,
      'link set dev tunnel master pods up',
      'link set dev port master pods',
    ]);
  }
  return lab;
};

export const routed: Contender = async (name, link, signal) => {
  const lab = await withoutAgents(name, link, signal);
  for (const [near, far] of SIDES) {
    const { namespace } = lab.node(near.node);
    await plugIn(lab, near, LINK_MTU, [
      `address add ${near.podIp}/24 dev eth0`,
      `route add ${far.podIp} via ${near.gateway}`,
    ]);
    await ipBatch(namespace, [
      `address add ${near.gateway}/24 dev port`,
      `route add ${far.podIp} via ${far.uplinkIp}`,
    ]);
    inNamespace(namespacePath(namespace), () => writeFileSync('/proc/sys/net/ipv4/ip_forward', '1'));
  }
  return lab;
};

function planFor(name: string, { offloads }: LinkProfile): LabPlan {
  return planLab(
    name,
    {
      nodes: [A.node, B.node],
      links: [{ nodes: [A.node, B.node], mtu: LINK_MTU, offloads }],
      pods: [A, B].map(({ pod, node, podIp }) => ({ name: pod, node, label: 'bench', ips: [`${podIp}/16`] })),
    },
    [{ kind: 'DataLabel', metadata: { name: 'bench' }, spec: { vlan: 10, subnets: ['10.10.0.0/16'] } }],
  );
}

/** The namespaces and cable of the TRILL lab, made by the same code, with IP on the uplinks and bare pods. */
async function withoutAgents(name: string, link: LinkProfile, signal: AbortSignal): Promise<Lab> {
  const layout = new Layout(name);
  const { spec } = planFor(name, link);
  mkdirSync(layout.processes, { recursive: true });
  await createNamespaces(layout, spec, signal);
  await createLinks(layout, spec, signal);
  const lab = Lab.open(name);
  await link.refit?.(lab);
  for (const { node, uplinkIp } of [A, B])
    await ipBatch(layout.namespace(node), [`address add ${uplinkIp}/24 dev up0`]);
  return lab;
}

/** Joins the pod's `eth0` to its node's `port`, and then runs `commands` in the pod. */
async function plugIn(
  lab: Lab,
  { node, pod }: typeof A,
  mtu: number,
  commands: readonly string[],
): Promise<void> {
  const { namespace } = lab.pod(pod);
  await ipBatch(lab.node(node).namespace, [
    `link add name port mtu ${mtu} up type veth peer name eth0 mtu ${mtu} netns ${namespacePath(namespace)}`,
  ]);
  await ipBatch(namespace, ['link set dev eth0 up', ...commands]);
}
