import { fieldsEqual } from '../../crds/client/collection.ts';
import { isAlreadyExists, isNotFound } from '../../crds/client/errors.ts';
import { DATA_LABELS, INTERFACE_ADDRESSES } from '../../crds/client/kinds.ts';
import { DEFAULT_LABEL } from '../../crds/gateway.ts';
import type { DataLabelObject } from '../../crds/status.ts';
import type { Context } from '../context.ts';
import { cachedEvidence, free, liveEvidence } from '../entries/collector.ts';
import { holdsLabel } from '../entries/fate.ts';
import { type Entry, entryFacts } from '../facts.ts';
import { Patience } from '../patience.ts';
import { publish } from '../report.ts';
import type { View } from '../view.ts';
import { idText, isGrant } from './admission.ts';
import { hasFinalizer, setFinalizer } from './finalizer.ts';
import { grantLabels } from './grants.ts';
import { chooseServers } from './servers.ts';
import { grantReport, labelReport } from './status.ts';

/** An agent that restarts, or neighbours that report at different moments, should move no server. */
const REPLACE_AFTER_MS = 5000;
const RECHECK_MS = 2000;

export class LabelReconciler {
  private readonly failing = new Patience();

  constructor(
    private readonly context: Context,
    private readonly view: View,
    private readonly requestGrants: () => void,
  ) {}

  async reconcile(name: string): Promise<number | void> {
    const { context, view } = this;
    const cached = view.labels.items.get(name);
    const admission = view.admissions.get(name);
    if (!cached || !admission) {
      this.failing.forget(name);
      return name === DEFAULT_LABEL ? this.createDefault() : undefined;
    }
    const entries = view.entriesNamed(view.index.inLabel(name));
    const deleting = cached.metadata.deletionTimestamp !== undefined;
    const users = this.usersOf(cached, entries);
    if (deleting && users.length === 0) return this.finalize(cached);
    if (isGrant(cached, admission)) return this.requestGrants();

    const label = idText(cached.status) === undefined ? cached : await setFinalizer(context, cached, true);
    const { servers, wait } = this.serversOf(label);
    const report = labelReport(label, { admission, entries, servers, fit: view.fitServers, users });
    await publish(context, DATA_LABELS, label, report);
    return wait;
  }

  /** One call at a time. */
  grant(): Promise<void> {
    const { context, view } = this;
    return grantLabels(context, view.nodes.items, (label, admission) => {
      const entries = view.entriesNamed(view.index.inLabel(label.metadata.name));
      const { servers } = this.serversOf(label);
      return grantReport(label, {
        admission,
        entries,
        servers,
        fit: view.fitServers,
        users: this.usersOf(label, entries),
      });
    });
  }

  /** The pods that hold up its deletion. */
  private usersOf({ metadata }: DataLabelObject, entries: readonly Entry[]): string[] {
    if (metadata.deletionTimestamp === undefined) return [];
    const holding = entries.filter((entry) => holdsLabel(entry, cachedEvidence(this.view, entry)));
    return [...new Set(holding.flatMap(podOf))].sort();
  }

  private serversOf({ metadata, spec, status }: DataLabelObject): { servers: string[]; wait: number } {
    if (spec.directoryServers) return { servers: spec.directoryServers, wait: 0 };
    const { labels, nodes, fitServers: fit } = this.view;
    const current = status?.directoryServers ?? [];
    const exists = (node: string): boolean => nodes.items.has(node);
    const load = (node: string): number =>
      [...labels.items.values()].filter((other) => other.status?.directoryServers?.includes(node)).length;
    const chosen = chooseServers({ label: metadata.name, current, fit, exists, load });
    const dropsFailed = current.some((node) => !chosen.includes(node) && !fit.has(node) && exists(node));
    const state = dropsFailed ? current.join() : undefined;
    const wait = this.failing.remaining(metadata.name, state, REPLACE_AFTER_MS);
    return { servers: wait > 0 ? current : chosen, wait };
  }

  /** The cache says that no pod is left. Nothing is removed until the API server agrees. */
  private async finalize(cached: DataLabelObject): Promise<number | void> {
    const { context } = this;
    const { name, uid } = cached.metadata;
    if (!hasFinalizer(cached)) return;
    const claims = (await this.liveEntries(name)).filter(({ owner }) => owner);
    // After the list, so that the claims cannot be those of a new label of the same name.
    const label = await context.client.of(DATA_LABELS).get(name, context.term.call());
    if (label?.metadata.uid !== uid) return;
    for (const claim of claims) {
      if (podOf(claim).length > 0 && holdsLabel(claim, await liveEvidence(context, claim))) return RECHECK_MS;
    }
    for (const claim of claims) await free(context, claim, 'its label is being deleted');
    await setFinalizer(context, label, false);
    context.log.info({ name }, 'let a label be deleted');
  }

  private async liveEntries(label: string): Promise<Entry[]> {
    const { client, term } = this.context;
    const options = { ...term.call(), fieldSelector: fieldsEqual({ 'spec.label': label }) };
    try {
      return (await client.of(INTERFACE_ADDRESSES).list(options)).map(entryFacts);
    } catch (error) {
      // When the CRDs are deleted, that of the entries may go first.
      if (isNotFound(error)) return [];
      throw error;
    }
  }

  private async createDefault(): Promise<void> {
    const { client, term, log, settings } = this.context;
    const subnets = [...settings.defaultSubnets];
    if (subnets.length === 0) return;
    try {
      const label = { metadata: { name: DEFAULT_LABEL }, spec: { gateway: true, subnets } };
      await client.of(DATA_LABELS).create(label, term.call());
      log.info({ subnets }, 'created the default label');
    } catch (error) {
      if (!isAlreadyExists(error)) throw error;
    }
  }
}

function podOf({ owner, parked }: Entry): string[] {
  return owner?.kind === 'Pod' && !parked ? [`pod ${owner.namespace}/${owner.name}`] : [];
}
