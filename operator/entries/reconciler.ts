import { INTERFACE_ADDRESSES } from '../../crds/client/kinds.ts';
import type { Context } from '../context.ts';
import type { Entry } from '../facts.ts';
import { Patience } from '../patience.ts';
import { difference, publish } from '../report.ts';
import type { View } from '../view.ts';
import { cachedEvidence, collect } from './collector.ts';
import { fateOf } from './fate.ts';
import { entryReport, isStamp, misfit, type Surroundings } from './verdict.ts';

/** An entry may be heard of just before the label, subnet or node that was applied with it. */
const REFUSE_AFTER_MS = 2000;
/** If an owner comes and goes while a watch is down, no change is ever heard of. */
const RECHECK_MS = 10_000;

export class EntryReconciler {
  private readonly orphaned = new Patience();
  private readonly misfitting = new Patience();
  private readonly undecided = new Set<string>();

  constructor(
    private readonly context: Context,
    private readonly view: View,
    private readonly stampLater: (name: string) => void,
  ) {}

  /** Whether a refusal is being put off. */
  get hesitating(): boolean {
    return this.undecided.size > 0;
  }

  /** Tells an admin that a sound entry is accepted. It is pushed meanwhile, so nothing waits for this. */
  async stamp(name: string): Promise<void> {
    const entry = this.view.entries.items.get(name);
    const around = entry && this.surroundingsOf(entry);
    if (!entry || !around) return;
    const report = entryReport(entry, around);
    if (isStamp(entry, report)) await publish(this.context, INTERFACE_ADDRESSES, entry, report);
  }

  async reconcile(name: string): Promise<number | void> {
    this.undecided.delete(name);
    const entry = this.view.entries.items.get(name);
    if (!entry) {
      this.orphaned.forget(name);
      return this.misfitting.forget(name);
    }
    const evidence = cachedEvidence(this.view, entry);
    const fate = fateOf(entry, evidence);
    // A pod that was deleted by force runs on until its kubelet has stopped it.
    const mayLinger = entry.owner?.kind === 'Pod' && !entry.parked && evidence.node?.ready;
    const grace = mayLinger ? this.context.settings.collectAfterMs : 0;
    const wait = this.orphaned.remaining(name, fate && versionOf(entry), grace);
    if (!fate) return this.judge(entry);
    if (wait > 0) return wait;
    return (await collect(this.context, entry)) ? undefined : RECHECK_MS;
  }

  private async judge(entry: Entry): Promise<number | void> {
    const { name } = entry.metadata;
    const around = this.surroundingsOf(entry);
    if (!around) return;
    const state = misfit(entry, around) && versionOf(entry);
    const wait = this.misfitting.remaining(name, state, REFUSE_AFTER_MS);
    if (wait > 0) {
      this.undecided.add(name);
      return wait;
    }
    const report = entryReport(entry, around);
    if (!isStamp(entry, report)) await publish(this.context, INTERFACE_ADDRESSES, entry, report);
    else if (difference(entry.status ?? {}, report.status)) this.stampLater(name);
  }

  /** Undefined until its label has been judged. */
  private surroundingsOf(entry: Entry): Surroundings | undefined {
    const { view } = this;
    const network = view.network(entry.label);
    if (network?.state === 'unjudged') return undefined;
    return {
      network,
      nodeExists: (node) => view.nodes.items.has(node),
      sharing: view.entriesNamed(view.index.sharingAddresses(entry)),
    };
  }
}

function versionOf({ metadata }: Entry): string {
  return `${metadata.uid}/${metadata.generation}`;
}
