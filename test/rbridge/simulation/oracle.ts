// The right answers, worked out by brute force from the wiring alone. No LSP is read here.

/** Every way to get from one running node's port to another's in one hop. */
function hopsOf(network) {
  return network.links.flatMap(({ ends, passes }) =>
    ends.flatMap((from) =>
      ends
        .filter((to) => to.node !== from.node && passes(from.node, to.node))
        .filter((to) => [from, to].every(({ node, config }) => node.running && config.up))
        .map((to) => ({ from, to, cost: from.config.cost })),
    ),
  );
}

/** Floyd and Warshall's algorithm, with no path through an overloaded node. */
export function oracle(network) {
  const { nodes } = network;
  const hops = hopsOf(network);
  const costs = new Map(nodes.map((a) => [a, new Map(nodes.map((b) => [b, a === b ? 0 : Infinity]))]));
  const cost = (a, b) => costs.get(a).get(b);
  const improve = (a, b, value) => costs.get(a).set(b, Math.min(cost(a, b), value));
  for (const hop of hops) improve(hop.from.node, hop.to.node, hop.cost);
  for (const via of nodes.filter(({ config }) => !config.overload)) {
    for (const a of nodes) for (const b of nodes) improve(a, b, cost(a, via) + cost(via, b));
  }
  const nextHops = (a, b) =>
    hops
      .filter(({ from, to }) => from.node === a && (to.node === b || !to.node.config.overload))
      .filter((hop) => cost(a, b) < Infinity && hop.cost + cost(hop.to.node, b) === cost(a, b))
      .map(({ from, to }) => ({ port: from.config.id, mac: to.config.mac }))
      .sort((x, y) => x.port - y.port || (x.mac < y.mac ? -1 : 1));

  /** The nodes that flooding joins to this one. */
  const island = (node) => {
    const found = new Set([node]);
    for (const each of found) for (const { from, to } of hops) if (from.node === each) found.add(to.node);
    return nodes.filter((each) => found.has(each));
  };
  return { cost, nextHops, island };
}
