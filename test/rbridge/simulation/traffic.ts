// Whether every frame would be delivered, by the kernels' present states.
import { flood, reaches } from './data-plane.ts';

export const LABEL = 10;

/** The unicasts that would be lost between these nodes, and the floods that would not arrive exactly once. */
export function losses(nodes, { floods = true } = {}) {
  const lost = [];
  for (const from of nodes) {
    const others = nodes.filter((node) => node !== from);
    for (const to of others) if (!reaches(from, to)) lost.push(`${from.name} > ${to.name}`);
    for (const root of floods ? from.forwarding.ingressRoots : []) {
      const { accepted } = flood(from, LABEL, root);
      const missed = others.filter((to) => accepted.filter((name) => name === to.name).length !== 1);
      if (missed.length > 0) lost.push(`flood from ${from.name}`);
    }
  }
  return lost;
}

/** Runs for `duration`, and gives the time at which frames were last being lost, or 0. */
export function outage(network, nodes, duration, options) {
  const start = network.now;
  let last = start;
  let [seen, losing] = [undefined, false];
  const check = () => {
    const rewrites = network.nodes.map((node) => node.rewrites).join();
    if (rewrites !== seen) [seen, losing] = [rewrites, losses(nodes, options).length > 0];
    if (losing) last = network.now;
  };
  network.run(duration, check, 1);
  return last - start;
}

export function lostAdjacencies(nodes) {
  return nodes.flatMap(({ name, events }) =>
    events
      .filter(({ from, to }) => from === 'report' && to !== 'report')
      .map(({ cause }) => `${name}: ${cause}`),
  );
}
