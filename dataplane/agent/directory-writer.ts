import { messageOf } from '../../crds/message-of.ts';
import type { Claims, Placement } from '../rbridge/directory/claims.ts';
import { stationPortId } from '../rbridge/directory/wish.ts';
import type { RBridge } from '../rbridge/rbridge.ts';
import type { Mac } from '../wire/ids.ts';
import type { DataLabel } from '../wire/label.ts';
import type { DirectoryStation, KernelDirectory, Place } from './datapath/contract.ts';
import type { LocalStation } from './directory-wishes.ts';
import { LEARNED_PLACE } from './lan-entries.ts';

/** Writes in one turn of the event loop, so that a large directory does not hold up Hellos. */
const BATCH = 2000;

interface Pending {
  readonly macs: Set<Mac>;
  readonly ips: Set<string>;
}

/** Keeps the kernel's directory equal to the protocol core's. */
export class DirectoryWriter {
  private readonly pending = new Map<DataLabel, Pending>();
  /** What the kernel refused. Its labels are not complete until `retry` gets it in. */
  private readonly refused = new Map<DataLabel, Pending>();
  /** Labels in which an earlier agent left entries that may since have gone. */
  private readonly inherited = new Set<DataLabel>();
  /** Those that it left complete, which they stay while the same entries are written again. */
  private readonly wasComplete: Set<DataLabel>;
  /** Goes through the kernel's keys for some of those labels. */
  private sweep: Iterator<undefined> | undefined;
  /** For each label that is resuming or has just done so, all its keys. Listed at once, they would take megabytes. */
  private readonly resumed = new Map<DataLabel, Iterator<undefined>>();
  /** The stations that are placed on a port of this node. */
  private readonly onPorts = new Map<DataLabel, Map<Mac, number>>();
  private pods: readonly (LocalStation & { readonly portId: number })[] = [];
  private scheduled: NodeJS.Immediate | undefined;
  /** Why the last entry was refused. */
  private refusal = '';

  constructor(
    private readonly kernel: KernelDirectory,
    private readonly rbridge: RBridge,
    private readonly warn: (message: string) => void,
  ) {
    this.wasComplete = kernel.completeLabels();
    for (const keys of [kernel.stationKeys(), kernel.bindingKeys()])
      for (const { label } of keys) this.inherited.add(label);
  }

  get idle(): boolean {
    return this.scheduled === undefined;
  }

  get problems(): string[] {
    const count = [...this.refused.values()].reduce((sum, { macs, ips }) => sum + macs.size + ips.size, 0);
    return count > 0 ? [`${count} directory entries are not in the kernel: ${this.refusal}`] : [];
  }

  changed(label: DataLabel, macs: Iterable<Mac>, ips: Iterable<string>): void {
    const pending = pendingIn(this.pending, label);
    const directory = this.rbridge.overlay.directories.labels.get(label);
    if (directory?.resuming) this.resumed.set(label, noteAll(directory.claims, pending));
    else {
      for (const mac of macs) pending.macs.add(mac);
      for (const ip of ips) pending.ips.add(ip);
    }
    this.schedule();
  }

  /** An entry that is on this node stands for one of these pods' ports, which may have come or gone. */
  setPods(attachments: readonly LocalStation[]): void {
    const before = this.pods;
    this.pods = attachments.map((attachment) => ({ ...attachment, portId: stationPortId(attachment.port) }));
    const describe = ({ ifindex, portId, labelId }: (typeof before)[number]): string =>
      `${ifindex} ${portId} ${labelId}`;
    const [old, current] = [new Set(before.map(describe)), new Set(this.pods.map(describe))];
    for (const pod of [...before, ...this.pods]) {
      if (pod.labelId === undefined || (old.has(describe(pod)) && current.has(describe(pod)))) continue;
      const macs: Mac[] = [];
      for (const [mac, port] of this.onPorts.get(pod.labelId) ?? []) if (port === pod.portId) macs.push(mac);
      this.changed(pod.labelId, macs, []);
    }
  }

  /** What the kernel should list. A host of a bridged LAN is left to learning. */
  stationOf(label: DataLabel, mac: Mac, placement: Placement | undefined): DirectoryStation | undefined {
    if (!placement || placement.port === LEARNED_PLACE) return undefined;
    const { claim, ipv4 } = placement;
    const station = { place: this.placeOf(label, mac, placement), confidence: claim.confidence };
    return ipv4 === undefined ? station : { ...station, ipv4 };
  }

  /** Whether the kernel's entry for this MAC or IP address is known not to be the core's yet. */
  isBehind(label: DataLabel, key: string): boolean {
    if (!this.rbridge.forwarding || this.inherited.has(label) || this.resumed.has(label) || this.sweep)
      return true;
    return [this.pending.get(label), this.refused.get(label)].some(
      (keys) => keys && (keys.macs.has(key as Mac) || keys.ips.has(key)),
    );
  }

  retry(): void {
    for (const [label, { macs, ips }] of this.refused) this.changed(label, macs, ips);
    this.schedule();
  }

  close(): void {
    clearImmediate(this.scheduled);
  }

  private schedule(): void {
    this.scheduled ??= setImmediate(() => {
      this.scheduled = undefined;
      try {
        this.write();
      } catch (error) {
        this.warn(`cannot update the kernel's directory: ${messageOf(error)}`);
      }
    });
  }

  private write(): void {
    const { rbridge } = this;
    // Until the core has the database, what the kernel holds from before is the best that there is.
    if (!rbridge.forwarding) return;
    const { labels } = rbridge.overlay.directories;
    this.reviewInherited(rbridge);
    let budget = BATCH;
    for (const [label, { macs, ips }] of this.pending) {
      const { claims, resuming } = labels.get(label) ?? {};
      if (resuming) continue;
      this.noteResumed(label, budget);
      for (const mac of macs) {
        if (budget-- <= 0) break;
        macs.delete(mac);
        this.attempt(label, 'macs', mac, () => this.writeStation(label, mac, claims?.stations.get(mac)));
      }
      for (const ip of ips) {
        if (budget-- <= 0) break;
        ips.delete(ip);
        const claim = claims?.bindings.get(ip);
        this.attempt(label, 'ips', ip, () =>
          claim ? this.kernel.setBinding(label, ip, claim) : this.kernel.deleteBinding(label, ip),
        );
      }
      if (macs.size + ips.size === 0 && !this.resumed.has(label)) this.pending.delete(label);
    }
    for (const label of this.wasComplete) {
      const { resuming, complete } = labels.get(label) ?? {};
      if (!resuming && !(complete && this.pending.has(label))) this.wasComplete.delete(label);
    }
    const whole = [...labels.values()].filter(
      ({ label, complete }) =>
        this.wasComplete.has(label) || (complete && !this.pending.has(label) && !this.refused.has(label)),
    );
    this.kernel.setComplete(new Set(whole.map(({ label }) => label)));
    const backlog = [...this.pending.keys()].some((label) => !labels.get(label)?.resuming);
    if (backlog || this.sweep) this.schedule();
  }

  private noteResumed(label: DataLabel, most: number): void {
    const keys = this.resumed.get(label);
    for (let left = most; keys && left > 0; left--)
      if (keys.next().done) return void this.resumed.delete(label);
  }

  /** Once a label's directory is in, whatever else the kernel has for it is stale. */
  private reviewInherited({ overlay }: RBridge): void {
    if (!this.sweep) {
      const due = [...this.inherited].filter(
        (label) => overlay.directories.labels.get(label)?.upToDate ?? true,
      );
      for (const label of due) this.inherited.delete(label);
      if (due.length > 0) this.sweep = this.staleKeys(new Set(due));
    }
    for (let budget = BATCH; this.sweep && budget > 0; budget--)
      if (this.sweep.next().done) this.sweep = undefined;
  }

  private *staleKeys(due: ReadonlySet<DataLabel>): Generator<undefined> {
    const { labels } = this.rbridge.overlay.directories;
    for (const { label, mac } of this.kernel.stationKeys()) {
      if (due.has(label) && !labels.get(label)?.claims.stations.has(mac))
        pendingIn(this.pending, label).macs.add(mac);
      yield;
    }
    for (const { label, ip } of this.kernel.bindingKeys()) {
      if (due.has(label) && !labels.get(label)?.claims.bindings.has(ip))
        pendingIn(this.pending, label).ips.add(ip);
      yield;
    }
  }

  private writeStation(label: DataLabel, mac: Mac, placement: Placement | undefined): void {
    this.notePort(label, mac, placement);
    const station = this.stationOf(label, mac, placement);
    if (station) this.kernel.setStation(label, mac, station);
    else this.kernel.deleteStation(label, mac);
  }

  private notePort(label: DataLabel, mac: Mac, placement: Placement | undefined): void {
    const ports = this.onPorts.get(label);
    if (placement?.port !== undefined && placement.nickname === this.rbridge.nickname.current)
      this.onPorts.set(label, (ports ?? new Map<Mac, number>()).set(mac, placement.port));
    else if (ports?.delete(mac) && ports.size === 0) this.onPorts.delete(label);
  }

  private placeOf(label: DataLabel, mac: Mac, { nickname, port }: Placement): Place {
    if (nickname !== this.rbridge.nickname.current) return { kind: 'remote', nickname };
    if (port === undefined) return { kind: 'any-port' };
    const named = this.pods.filter(({ labelId, portId }) => labelId === label && portId === port);
    const pod = named.length > 1 ? named.find((each) => each.mac === mac) : named[0];
    // Two names can give one port ID, and then either port may be meant.
    return pod
      ? { kind: 'endpoint', ifindex: pod.ifindex }
      : { kind: named.length > 1 ? 'any-port' : 'absent-port' };
  }

  private attempt(label: DataLabel, kind: keyof Pending, key: string, write: () => void): void {
    try {
      write();
      const refused = this.refused.get(label);
      refused?.[kind].delete(key as Mac);
      if (refused?.macs.size === 0 && refused.ips.size === 0) this.refused.delete(label);
    } catch (error) {
      const first = this.refused.size === 0;
      this.refusal = messageOf(error);
      pendingIn(this.refused, label)[kind].add(key as Mac);
      if (first) this.warn(`the kernel refused a directory entry: ${this.refusal}`);
    }
  }
}

function* noteAll({ stations, bindings }: Claims, { macs, ips }: Pending): Generator<undefined> {
  for (const mac of stations.keys()) yield void macs.add(mac);
  for (const ip of bindings.keys()) yield void ips.add(ip);
}

function pendingIn(byLabel: Map<DataLabel, Pending>, label: DataLabel): Pending {
  const pending = byLabel.get(label) ?? { macs: new Set(), ips: new Set() };
  byLabel.set(label, pending);
  return pending;
}
