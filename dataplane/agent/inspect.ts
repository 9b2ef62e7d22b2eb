// Builds the views of a running agent.
import { createHash } from 'node:crypto';
import { keptAside } from '../linux/state-file.ts';
import { LanPort } from '../rbridge/port/lan-port.ts';
import type { Port } from '../rbridge/port/port.ts';
import { nameOf, problemsOf } from '../rbridge/problems.ts';
import type { RBridge } from '../rbridge/rbridge.ts';
import { REFUSALS, type Refusal } from '../rbridge/refusals.ts';
import { nodeOf, systemOf, type PortId } from '../wire/ids.ts';
import { formatLabel } from '../wire/label.ts';
import { withLifetime } from '../wire/lsp-bytes.ts';
import type { Agent } from './agent.ts';
import { appointmentProblems, appointmentsView } from './inspect-appointments.ts';
import { auditView } from './inspect-audit.ts';
import { directoryState, directoryView } from './inspect-directory.ts';
import { groupProblems, groupsView } from './inspect-groups.ts';
import { filteredLinks } from './inspect-links.ts';
import { kernelView } from './kernel.ts';
import { cacheFolder } from './kubernetes/cache.ts';
import type { NeighborView, PortView, Views } from './views.ts';

export const INSPECTORS: { readonly [Name in keyof Views]: (agent: Agent) => Views[Name] } = {
  status(agent) {
    const { rbridge, cni, resources } = agent;
    const attachments = cni.attachments();
    const holdingTime = Math.max(
      0,
      ...agent.ports.uplinks.map(({ holdingTimeSeconds }) => holdingTimeSeconds),
    );
    const complete = agent.datapath.directory.completeLabels();
    return {
      node: agent.options.node,
      systemId: rbridge.system,
      nickname: rbridge.nickname.current ?? null,
      ready: agent.unready === undefined,
      settled: agent.settled,
      topology: databaseDigest(rbridge),
      reachable: (rbridge.topology?.routes.reached ?? []).filter((vertex) => !vertex.pseudonode).length,
      overloaded: rbridge.config.overload,
      activeKey: resources.keys?.active ?? null,
      fabricMtu: agent.fabricMtu,
      ports: rbridge.ports.map((port) => portView(port, agent.datapath.xdpOf(port.config.id))),
      labels: [...resources.labels.values()].map(({ name, id }) => {
        const directory = rbridge.overlay.directories.labels.get(id);
        return {
          name,
          id: formatLabel(id),
          podMtu: agent.podMtu(id),
          attachments: attachments.filter(({ label }) => label === name).length,
          directory: directory ? directoryState(directory, complete.has(id)) : null,
          entries: directory?.claims.stations.size ?? 0,
        };
      }),
      problems: [
        ...agent.configurationProblems,
        ...(agent.options.kubernetes?.problems() ?? []),
        ...agent.failures.messages,
        ...agent.datapath.usage.problems(),
        ...agent.ports.problems,
        ...appointmentProblems(appointmentsView(agent)),
        ...agent.gateway.problems,
        ...problemsOf(rbridge),
        ...filteredLinks(rbridge),
        ...groupProblems(agent),
        ...agent.directory.writer.problems,
        ...keptAside(agent.options.stateDir, cacheFolder(agent.options.stateDir)),
        ...cni.damagedRecords(),
        ...cni.displacements(),
      ],
      kernel: kernelView(agent.datapath.attachMode === 'tcx' || agent.options.attach !== undefined),
      refused: rbridge.refusals
        .since(rbridge.clock.now - holdingTime * 1000)
        .map(({ port, source, reason }) => ({
          port,
          source: source ?? null,
          reason,
          explanation: REFUSALS[reason],
        })),
    };
  },

  neighbors: ({ rbridge }) =>
    rbridge.ports.flatMap((port) =>
      [...port.adjacencies.values()].map((adjacency) => ({
        port: port.config.name,
        node: nameOf(rbridge, adjacency.neighbor.system) ?? null,
        systemId: adjacency.neighbor.system,
        nickname: adjacency.neighbor.nickname || null,
        mac: adjacency.neighbor.mac,
        state: adjacency.state as NeighborView['state'],
        drb: port instanceof LanPort && port.drb === adjacency,
        mtu: adjacency.mtu ?? null,
        mtuFailed: adjacency.mtuFailed,
        holdSeconds: Math.ceil(adjacency.holdRemaining / 1000),
        bfd: rbridge.bfd.statusOf(adjacency) ?? null,
        agent: adjacency.presence,
        damped: port.damping.of(adjacency.neighbor.mac) !== undefined,
        outdated: adjacency.outdated,
      })),
    ),

  lsdb({ rbridge }) {
    const { database } = rbridge.flooding;
    return database.sorted().map((lsp) => {
      const { id, sequence, checksum, lifetime } = database.entryOf(lsp);
      return {
        id,
        node: nameOf(rbridge, systemOf(id)) ?? null,
        sequence,
        checksum,
        lifetimeSeconds: lifetime,
        bytes: lsp.bytes.length,
        own: systemOf(id) === rbridge.system,
        hex: withLifetime(lsp.bytes, lifetime).toString('hex'),
      };
    });
  },

  routes({ rbridge }) {
    const { topology, forwarding, ports } = rbridge;
    return [...(topology?.holders.values() ?? [])].flatMap(({ nickname, vertex }) => {
      const nextHops = forwarding?.routes.get(nickname)?.map(({ port, mac }) => {
        const system = ports.find(({ id }) => id === port)?.adjacencies.get(mac)?.neighbor.system;
        return { port: portName(rbridge, port), mac, node: (system && nameOf(rbridge, system)) ?? null };
      });
      const cost = topology?.routes.get(vertex)?.cost;
      const { hostname: node = null, id } = vertex.node;
      return nextHops && cost !== undefined ? { nickname, node, systemId: systemOf(id), cost, nextHops } : [];
    });
  },

  trees: ({ rbridge }) =>
    (rbridge.topology?.trees ?? []).map(({ root, branches }, index) => ({
      number: index + 1,
      root: root.nickname,
      rootNode: root.vertex.node.hostname ?? null,
      ingress: rbridge.topology?.ingressRoots.includes(root.nickname) ?? false,
      branches: branches.map(({ port, neighbor, towardRoot, labels }) => ({
        port: portName(rbridge, port),
        neighbor: neighbor.node.id,
        node: neighbor.node.hostname ?? null,
        towardRoot,
        labels: labels ? [...labels].sort((a, b) => a - b).map(formatLabel) : null,
      })),
    })),

  directory: directoryView,

  appointments: appointmentsView,

  audit: auditView,

  groups: groupsView,

  pods: ({ cni }) =>
    cni.attachments().map(({ pod, containerId, ifname, port, ifindex, label, labelId, mac, ips, mtu }) => ({
      pod: pod ?? containerId,
      interface: ifname,
      port,
      ifindex,
      labelName: label,
      label: labelId === undefined ? null : formatLabel(labelId),
      mac,
      ips: ips.map((cidr) => cidr.replace(/\/.*/, '')),
      mtu,
    })),

  stations({ rbridge, datapath, resources, links }) {
    const labelNames = new Map([...resources.labels.values()].map(({ id, name }) => [id, name]));
    const linkNames = new Map<number | undefined, string>(
      links.links().map(({ index, name }) => [index, name]),
    );
    return datapath.stations().map(({ label, mac, learned, ifindex, vlan, nickname, ageSeconds }) => ({
      label: formatLabel(label),
      labelName: labelNames.get(label) ?? null,
      mac,
      source: learned ? 'learned' : 'attached',
      interface: linkNames.get(ifindex) ?? null,
      vlan: vlan ?? null,
      nickname: nickname ?? null,
      node: nickname
        ? (rbridge.topology?.holders.get(nickname)?.vertex.node.hostname ?? null)
        : rbridge.config.hostname,
      idleSeconds: learned ? ageSeconds : null,
    }));
  },

  drops: ({ datapath, rbridge: { refusals } }) => [
    ...datapath.drops().map(({ name, ...rest }) => ({ plane: 'data' as const, reason: name, ...rest })),
    ...Object.entries(REFUSALS).map(([reason, explanation]) => ({
      plane: 'control' as const,
      reason,
      explanation,
      count: refusals.counts.get(reason as Refusal) ?? 0,
    })),
    ...[...refusals.unknownPduTypes].map(([type, count]) => ({
      plane: 'control' as const,
      reason: `pdu-unknown-type-${type}`,
      explanation: `The part of pdu-unknown-type that had type ${type}`,
      count,
    })),
  ],
};

function portView(port: Port, xdp: string): PortView {
  const { name, id, mac, mtu, cost, service } = port.config;
  const adjacencies = [...port.adjacencies.values()];
  const representation = port instanceof LanPort ? port.representation : undefined;
  return {
    name,
    id,
    mac,
    mtu,
    cost,
    mode: !service ? 'trunk' : service.access ? 'access' : 'mixed',
    state: port.state,
    designatedVlan: port.designatedVlan,
    pseudonode: representation?.bypass === false ? representation.lanId : null,
    adjacencies: adjacencies.filter(({ state }) => state === 'report').length,
    pending: adjacencies.filter(({ state, mtuFailed }) => state !== 'report' && !mtuFailed).length,
    mtuFailed: adjacencies.filter(({ mtuFailed }) => mtuFailed).length,
    xdp,
  };
}

function portName({ ports }: RBridge, port: PortId): string {
  return ports.find(({ id }) => id === port)?.config.name ?? `port ${port}`;
}

function databaseDigest({ topology, flooding }: RBridge): string {
  const reachable = new Set(topology?.graph.vertices.map(({ node }) => node.id));
  const hash = createHash('sha256');
  for (const { id, sequence, checksum, purged } of flooding.database.sorted()) {
    if (!purged && reachable.has(nodeOf(id))) hash.update(`${id} ${sequence} ${checksum}\n`);
  }
  return hash.digest('hex').slice(0, 16);
}
