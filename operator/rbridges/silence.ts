// An agent that was killed cannot say so. These are the signs that others give of it.
import type { NodeFacts, RBridgeFacts } from '../facts.ts';

/** The nodes whose agents seem to be gone, whatever their own conditions say, and why. */
export function silentAgents(
  nodes: ReadonlyMap<string, NodeFacts>,
  rbridges: ReadonlyMap<string, RBridgeFacts>,
): Map<string, string> {
  const up = [...rbridges].filter(([name, { ready }]) => ready && nodes.get(name)?.ready);
  const bySystemId = new Map(up.map(([, rbridge]) => [rbridge.systemId, rbridge]));
  const silent = new Map<string, string>();
  for (const [name, { systemId = '', hears }] of rbridges) {
    const witnesses = hears.flatMap((id) => bySystemId.get(id) ?? []);
    if (witnesses.some((one) => one.hears.includes(systemId))) continue;
    if (!nodes.get(name)?.ready) silent.set(name, 'its Node is not Ready');
    else if (witnesses.length > 0 && !witnesses.some(({ hearsMore }) => hearsMore))
      silent.set(name, 'none of its neighbours hears it');
  }
  return silent;
}
