// What the elected replica runs: which change sends which objects to their reconcilers.
import { setTimeout as delay } from 'node:timers/promises';
import { isConflict, isNotFound } from '../crds/client/errors.ts';
import { DEFAULT_LABEL } from '../crds/gateway.ts';
import type { DataLabelObject } from '../crds/status.ts';
import { reconcileAppointment } from './appointments/reconciler.ts';
import type { Context } from './context.ts';
import { networkOf } from './entries/network.ts';
import { EntryReconciler } from './entries/reconciler.ts';
import type { Entry } from './facts.ts';
import { grantLabels } from './labels/grants.ts';
import { LabelReconciler } from './labels/reconciler.ts';
import { type QueueOptions, WorkQueue } from './queue.ts';
import { View } from './view.ts';

/** A burst of pods costs a label one status write in this time. Every agent hears each one. */
const RECOUNT_MS = 1000;
const IDLE_POLL_MS = 50;

export class Leader {
  private readonly view: View;
  private readonly grants: WorkQueue;
  private readonly labels: WorkQueue;
  private readonly entries: WorkQueue;
  private readonly appointments: WorkQueue;

  constructor(private readonly context: Context) {
    const view = (this.view = new View(context, {
      label: (name, after, before) => this.labelChanged(name, after, before),
      entry: (name, after, before) => this.entryChanged(name, after, before),
      appointment: () => this.allAppointments(),
      rbridge: () => this.allLabels(RECOUNT_MS),
      node: (name, after, before) => {
        this.allAppointments();
        if (after?.ready === before?.ready && after?.ips.join() === before?.ips.join()) return;
        this.allLabels(RECOUNT_MS);
        this.addEntries(view.index.onNode(name));
      },
      pod: (key) => {
        for (const { metadata, label } of view.entriesNamed(view.index.ofPod(key))) {
          this.entries.add(metadata.name);
          this.labels.addAfter(label, RECOUNT_MS);
        }
      },
      set: (key) => this.addEntries(view.index.ofSet(key)),
    }));
    const labels = new LabelReconciler(context, view, () => this.grants.add('all'));
    const entries = new EntryReconciler(context, view);
    this.grants = this.queue('DataLabel', 1, () => grantLabels(context, view.nodes.items));
    this.labels = this.queue('DataLabel', 2, (name) => labels.reconcile(name));
    this.entries = this.queue('InterfaceAddress', 12, (name) => entries.reconcile(name));
    this.appointments = this.queue('Appointment', 1, (name) => reconcileAppointment(context, view, name));
    void this.start();
  }

  unready(): string | undefined {
    return this.view.unready();
  }

  private async start(): Promise<void> {
    const { term, log } = this.context;
    await this.view.ready;
    if (!term.active) return;
    this.labels.add(DEFAULT_LABEL);
    this.allLabels(0);
    this.allAppointments();
    this.addEntries(this.view.entries.items.keys());
    do await delay(IDLE_POLL_MS);
    while (term.active && !this.caughtUp());
    if (term.active) log.info({ entries: this.view.entries.items.size }, 'reconciled every object');
  }

  /** A label's entries wait outside the queues until the watch shows its verdict. */
  private caughtUp(): boolean {
    const awaited = ({ metadata }: DataLabelObject): boolean =>
      metadata.deletionTimestamp === undefined && this.view.network(metadata.name)?.state === 'unjudged';
    const queues = [this.grants, this.labels, this.entries, this.appointments];
    return queues.every(({ idle }) => idle) && ![...this.view.labels.items.values()].some(awaited);
  }

  private labelChanged(name: string, after?: DataLabelObject, before?: DataLabelObject): void {
    this.labels.add(name);
    // Most changes are of a count, which matters to no other object.
    if (substanceOf(after) === substanceOf(before)) return;
    this.allLabels(0);
    this.allAppointments();
    this.addEntries(this.view.index.inLabel(name));
  }

  private entryChanged(name: string, after?: Entry, before?: Entry): void {
    this.entries.add(name);
    if (after?.metadata.generation === before?.metadata.generation) return;
    for (const entry of [before, after]) {
      if (!entry) continue;
      this.addEntries(this.view.index.sharingAddresses(entry));
      this.labels.addAfter(entry.label, RECOUNT_MS);
    }
  }

  private addEntries(names: Iterable<string>): void {
    for (const name of names) this.entries.add(name);
  }

  private allLabels(afterMs: number): void {
    for (const name of this.view.labels.items.keys()) {
      if (afterMs > 0) this.labels.addAfter(name, afterMs);
      else this.labels.add(name);
    }
  }

  private allAppointments(): void {
    for (const name of this.view.appointments.items.keys()) this.appointments.add(name);
  }

  private queue(kind: string, concurrency: number, work: QueueOptions['work']): WorkQueue {
    const { term, log } = this.context;
    const onError = (name: string, error: unknown): void => {
      const overtaken = isConflict(error) || isNotFound(error);
      log[overtaken ? 'debug' : 'warn']({ kind, name, error: (error as Error).message }, 'will try again');
    };
    return new WorkQueue({ concurrency, work, onError, signal: term.signal });
  }
}

function substanceOf(label: DataLabelObject | undefined): string | undefined {
  return label && JSON.stringify([label.metadata.generation, networkOf(label).state, label.status?.subnets]);
}
