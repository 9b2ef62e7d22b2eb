import { isDeepStrictEqual } from 'node:util';
import { RBRIDGES } from '../../crds/client/kinds.ts';
import { READY, withConditions } from '../../crds/conditions.ts';
import type { Context } from '../context.ts';
import { rbridgeFacts } from '../facts.ts';
import { Patience } from '../patience.ts';
import { fault, newWarnings, publish } from '../report.ts';
import type { View } from '../view.ts';
import { silentAgents } from './silence.ts';

/** Time for an agent to restart, and for its neighbours to report that. */
const SILENCE_MS = 15_000;
/** An agent that lives sets Ready again, and the two must not take turns at it. */
const OVERRULED_MS = 300_000;

/** Takes Ready from the RBridges of agents that are gone. The rest of the status is the agent's. */
export class RBridgeReconciler {
  private readonly silence = new Patience();
  /** The agents that seem to be gone, and how long each is given. */
  private readonly suspects = new Map<string, number>();

  constructor(
    private readonly context: Context,
    private readonly view: View,
  ) {}

  /** All at once, since one's status is evidence about others. */
  async reconcile(): Promise<number | void> {
    const { view, suspects, silence } = this;
    const silent = silentAgents(view.nodes.items, view.rbridges.items);
    for (const name of suspects.keys()) {
      if (silent.has(name)) continue;
      suspects.delete(name);
      silence.forget(name);
    }
    let soonest = Infinity;
    for (const [name, why] of silent) {
      if (!view.rbridges.items.get(name)?.ready) continue;
      const patience = suspects.get(name) ?? SILENCE_MS;
      suspects.set(name, patience);
      const wait = silence.remaining(name, 'silent', patience);
      if (wait === 0 && (await this.declareGone(name, why))) {
        suspects.set(name, OVERRULED_MS);
        silence.forget(name);
      } else soonest = Math.min(soonest, wait || SILENCE_MS);
    }
    return soonest === Infinity ? undefined : soonest;
  }

  /** False if the RBridge is no longer as the watch showed it. */
  private async declareGone(name: string, why: string): Promise<boolean> {
    const { context, view } = this;
    const judged = view.rbridges.items.get(name);
    const rbridge = await context.client.of(RBRIDGES).get(name, context.term.call());
    if (!rbridge || !isDeepStrictEqual(rbridgeFacts(rbridge), judged)) return false;
    const message = `the agent seems to be gone, since ${why}, and the rest of this status is its last report: see the node and its trill-agent pod`;
    const findings = [fault(READY, 'AgentSilent', message)];
    const status = { ...rbridge.status, conditions: withConditions(rbridge, findings) };
    await publish(context, RBRIDGES, rbridge, { status, notices: newWarnings(rbridge, findings) });
    return true;
  }
}
