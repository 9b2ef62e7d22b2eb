import { createHmac } from 'node:crypto';
import type { Key } from '../../wire/authentication.ts';
import { only } from '../../wire/flush/blocks.ts';
import { type Nickname, type SystemId } from '../../wire/ids.ts';
import type { DataLabel } from '../../wire/label.ts';
import type { AddressFlush } from '../channel/address-flush.ts';
import type { Channel, Destination } from '../channel/channel.ts';
import { SECOND, type Clock } from '../clock.ts';
import type { KeyRing } from '../config.ts';
import type { Environment } from '../environment.ts';
import { frozenIn } from '../restart/frozen-mark.ts';
import { Throttle } from '../throttle.ts';
import { degreeOf } from '../topology/graph.ts';
import type { CampusNode } from '../topology/node.ts';
import type { Topology } from '../topology/topology.ts';
import type { Changes } from './claims.ts';
import { describeConflict, type ConflictReport } from './conflicts.ts';
import { LabelDirectory, type LabelHost } from './label-directory.ts';
import { membershipOf } from './membership.ts';
import { Notices } from './notices.ts';
import type { DirectoryWish } from './wish.ts';

/** How long an agent may have been down before LSPs say so. */
const UNNOTICED = 15 * SECOND;

export interface DirectoriesHost {
  readonly clock: Clock;
  readonly system: SystemId;
  readonly environment: Environment;
  readonly channel: Channel;
  readonly flush: AddressFlush;
  readonly restarted: boolean;
  /** Those out of reach too. */
  everyone(): Iterable<CampusNode>;
  sendEsadi(to: Destination, label: DataLabel, pdu: Buffer): void;
}

/** The directories of all the labels that this RBridge has stations in, or serves. */
export class Directories {
  readonly labels = new Map<DataLabel, LabelDirectory>();
  wishes: ReadonlyMap<DataLabel, DirectoryWish> = new Map();
  private topology: Topology | undefined;
  /** By host name. Only a server with entries needs them. */
  private nicknames: ReadonlyMap<string, Nickname> | undefined;
  private frozen: ReadonlySet<SystemId> = new Set();
  /** From when on a label's newcomers may be missing from the trees of a transit node whose agent is down. */
  private prunedFrom = Infinity;
  private keys: KeyRing | undefined;
  /** Others may still hold the last LSPs of a label that we left, so a new instance starts above them. */
  private firstSequence = 1;
  private readonly labelHost: LabelHost;
  private readonly notices: Notices;
  private readonly conflicts: Throttle<ConflictReport>;

  constructor(private readonly host: DirectoriesHost) {
    const { clock, system, environment, channel, flush } = host;
    this.notices = new Notices(channel, {
      clock,
      boundTo: (label, ip) => this.labels.get(label)?.claims.bindings.get(ip)?.mac,
      announce: (label, ip, mac) => environment.announce(label, ip, mac),
    });
    this.conflicts = new Throttle(clock, SECOND, (conflict, suppressed) =>
      environment.report({ kind: 'conflict', ...conflict, suppressed }),
    );
    this.labelHost = {
      clock,
      system,
      keys: () => this.keys,
      overloaded: () => this.topology?.graph.self.node.overloaded ?? false,
      multicast: (label, pdu) => this.multicast(label, pdu),
      nicknameOfNode: (name) =>
        (this.nicknames ??= this.topology && nicknamesIn(this.topology, host.everyone()))?.get(name),
      costTo: (nickname) => this.costTo(nickname),
      reviewed: (directory, changes) => this.reviewed(directory, changes),
      notify: (label, entries) => this.notices.send(label, entries),
      flush: (label, macs, former) =>
        void flush.send({ labels: [only(label)], macs: macs.map(only), nicknames: former && [former] }),
    };
  }

  get settled(): boolean {
    return [...this.labels.values()].every((directory) => directory.settled);
  }

  /** The whole list. Nothing starts before there is a topology to run over. */
  configure(wishes: ReadonlyMap<DataLabel, DirectoryWish>, resuming = false): void {
    this.wishes = wishes;
    const { topology } = this;
    if (!topology) return;
    for (const [label, directory] of this.labels) {
      if (wishes.has(label)) continue;
      this.labels.delete(label);
      this.firstSequence = Math.max(this.firstSequence, directory.close());
      const { stations, bindings } = directory.claims;
      this.host.environment.directoryChanged(label, [...stations.keys()], [...bindings.keys()]);
    }
    for (const [label, wish] of wishes) {
      let directory = this.labels.get(label);
      if (!directory) {
        this.labels.set(
          label,
          (directory = new LabelDirectory(label, this.labelHost, this.firstSequence, resuming)),
        );
        directory.setMembership(membershipOf(label, topology, this.frozen));
      }
      directory.configure(wish);
    }
  }

  setTopology(topology: Topology): void {
    const first = !this.topology;
    this.topology = topology;
    this.frozen = frozenIn(topology);
    const inTransit =
      this.frozen.size > 0 &&
      topology.graph.vertices.some(
        (vertex) =>
          !vertex.pseudonode && degreeOf(topology.graph, vertex) > 1 && this.frozen.has(vertex.node.system),
      );
    this.prunedFrom = inTransit ? Math.min(this.prunedFrom, this.host.clock.now - UNNOTICED) : Infinity;
    this.nicknames = undefined;
    for (const [label, directory] of this.labels)
      directory.setMembership(membershipOf(label, topology, this.frozen));
    if (first) this.configure(this.wishes, this.host.restarted);
  }

  /** RFC 7357 §6.3, which cites RFC 6234 for HMAC, where the text comes before the key. */
  setKeys(keys: KeyRing | undefined): void {
    const derive = ({ id, secret }: Key): Key => ({
      id,
      secret: createHmac('sha256', secret).update('TRILL ESADI').digest(),
    });
    const before = this.keys;
    this.keys = keys && { signing: derive(keys.signing), accepted: keys.accepted.map(derive) };
    for (const { esadi } of this.labels.values()) esadi.flooding.rekey(before, this.keys);
  }

  describe(directory: LabelDirectory): ConflictReport[] {
    return [...directory.claims.conflicts.values()].map((each) =>
      describeConflict(directory.label, each, this.topology),
    );
  }

  /** Where a tree may not reach, unicast goes too (RFC 7357 §4.1): around overload, and past a stopped agent. */
  private multicast(label: DataLabel, pdu: Buffer): void {
    this.host.sendEsadi('multi-destination', label, pdu);
    const { topology } = this;
    const directory = this.labels.get(label);
    for (const [system, nickname] of directory?.membership.participants ?? []) {
      const overloaded =
        topology?.graph.self.node.overloaded || topology?.holders.get(nickname)?.vertex.node.overloaded;
      const accepts = directory?.esadi.parameters.get(system)?.unicast ?? true;
      const pruned = (directory?.since.get(system) ?? -Infinity) >= this.prunedFrom;
      if ((overloaded || pruned) && accepts && system !== this.host.system)
        this.host.sendEsadi(nickname, label, pdu);
    }
  }

  private costTo(nickname: Nickname): number {
    const vertex = this.topology?.holders.get(nickname)?.vertex;
    return (vertex && this.topology?.routes.get(vertex)?.cost) ?? Infinity;
  }

  private reviewed({ label, claims }: LabelDirectory, { macs, ips, conflicts }: Changes): void {
    this.host.environment.directoryChanged(label, macs, [...ips.keys()]);
    for (const [ip, before] of ips)
      this.notices.bindingChanged(label, ip, before, claims.bindings.get(ip)?.mac);
    const latest = conflicts.at(-1);
    if (latest) this.conflicts.add(describeConflict(label, latest, this.topology), conflicts.length);
  }
}

/** An unreachable node keeps its last nickname, so that its entries need not be pushed again when it is back. */
function nicknamesIn({ holders }: Topology, everyone: Iterable<CampusNode>): Map<string, Nickname> {
  const nicknames = new Map<string, Nickname>();
  for (const {
    id,
    hostname,
    nicknames: [claim],
  } of everyone) {
    const holder = claim && holders.get(claim.nickname)?.vertex.node.id;
    if (hostname && claim?.nickname && (holder ?? id) === id) nicknames.set(hostname, claim.nickname);
  }
  for (const [nickname, { vertex }] of holders)
    if (vertex.node.hostname) nicknames.set(vertex.node.hostname, nickname);
  return nicknames;
}
