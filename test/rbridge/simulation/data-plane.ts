// Walks data frames through the RBridges' forwarding states, as the kernel would.
import { ANY_RBRIDGE } from '../../../dataplane/wire/channel.ts';
import { ALL_RBRIDGES, decodeFrame, encodeFrame, ETHERTYPE } from '../../../dataplane/wire/ethernet.ts';
import { decodeTrillData, encodeTrillData } from '../../../dataplane/wire/trill-data.ts';

function arrivals(end) {
  const { node, link, config } = end;
  const vlanAt = (at) => at.node.forwarding?.ports.find(({ id }) => id === at.config.id)?.designatedVlan;
  return link.ends.filter(
    (to) =>
      to !== end && config.up && to.node.powered && link.passes(node, to.node) && vlanAt(to) === vlanAt(end),
  );
}

function senderSeenBy(to, from) {
  const port = to.node.forwarding?.ports.find(({ id }) => id === to.config.id);
  return port?.neighbors.find(({ mac }) => mac === from.config.mac)?.system;
}

/** The names of the nodes that accept a flood, once for each copy, and the links that it crosses. */
export function flood(
  source,
  label,
  root,
  portsOf = (tree) => tree.portsByLabel.get(label) ?? tree.unprunedPorts,
) {
  const { nickname, hopCount } = source.forwarding;
  const treeAt = (node) => node.forwarding.trees.find((tree) => tree.root === root);
  const [accepted, crossed] = [[], []];
  const copies = [{ node: source, skip: undefined, hopCount }];
  for (const { node, skip, hopCount } of copies) {
    for (const port of portsOf(treeAt(node))) {
      if (port === skip || hopCount === 0) continue;
      const from = node.ends[port - 1];
      crossed.push(from.link);
      for (const to of arrivals(from)) {
        const sender = senderSeenBy(to, from);
        const path = sender && treeAt(to.node)?.reversePaths.get(nickname);
        if (path?.port !== to.config.id || path.neighbor !== sender) continue;
        accepted.push(to.node.name);
        copies.push({ node: to.node, skip: path.reflect ? undefined : path.port, hopCount: hopCount - 1 });
      }
    }
  }
  return { accepted: accepted.sort((a, b) => a.localeCompare(b)), crossed };
}

/** Whether a unicast frame arrives, whichever of the equal-cost next hops each RBridge picks. */
export function reaches(source, target, hopCount = source.forwarding.hopCount) {
  if (source === target) return true;
  const hops = source.forwarding.routes.get(target.forwarding?.nickname) ?? [];
  return (
    hopCount > 0 &&
    hops.length > 0 &&
    hops.every(({ port, mac }) => {
      const from = source.ends[port - 1];
      const to = arrivals(from).find(({ config }) => config.mac === mac);
      return (
        to !== undefined && senderSeenBy(to, from) !== undefined && reaches(to.node, target, hopCount - 1)
      );
    })
  );
}

export function isTrillData(bytes) {
  return bytes.length > 14 && bytes.readUInt16BE(12) === ETHERTYPE.trill;
}

/** Passes on an untagged TRILL Data frame that has arrived at a port, and returns whether it is for this node. */
export function relay(end, bytes) {
  const { node } = end;
  const { forwarding } = node;
  const { frame } = decodeFrame(bytes);
  const { header, inner } = decodeTrillData(frame.payload);
  if (header.egress === ANY_RBRIDGE) return true;
  const sender = senderSeenBy(end, { config: { mac: frame.source } });
  if (!sender || header.hopCount === 0) return false;
  const payload = encodeTrillData({ header: { ...header, hopCount: header.hopCount - 1 }, inner });
  const send = (port, destination) => {
    const from = node.ends[port - 1];
    node.network.carry(from, encodeFrame({ ...frame, destination, source: from.config.mac, payload }));
  };
  if (!header.multiDestination) {
    const [hop] = forwarding.routes.get(header.egress) ?? [];
    if (hop) send(hop.port, hop.mac);
    return header.egress === forwarding.nickname;
  }
  const tree = forwarding.trees.find(({ root }) => root === header.egress);
  const path = tree?.reversePaths.get(header.ingress);
  if (path?.port !== end.config.id || path.neighbor !== sender) return false;
  for (const port of tree.portsByLabel.get(inner.label) ?? tree.unprunedPorts) {
    if (port !== path.port || path.reflect) send(port, ALL_RBRIDGES);
  }
  return true;
}
