import { setTimeout as delay } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { Resources } from '../../crds/resources.ts';
import type { NativePort } from '../rbridge/forwarder/service.ts';
import { gratuitousArp, unsolicitedAdvertisement } from '../wire/announcements.ts';
import { only } from '../wire/flush/blocks.ts';
import { isIpv6 } from '../wire/ia/entries.ts';
import type { Mac } from '../wire/ids.ts';
import type { DataLabel } from '../wire/label.ts';
import { sharedLearning, specOf } from './configuration.ts';
import type { Station } from './datapath/contract.ts';
import type { Datapath } from './datapath/datapath.ts';
import { type Bridging, DirectoryWishes, type LocalStation } from './directory-wishes.ts';
import { DirectoryWriter } from './directory-writer.ts';
import type { Driver } from './driver.ts';

const JOIN_POLL_MS = 2;
const LONGEST_JOIN_MS = 1000;

/** Ties the core's directories to this node's pods, its resources and its kernel. */
export class NodeDirectory {
  readonly writer: DirectoryWriter;
  readonly wishes: DirectoryWishes;
  /** The labels under which this node's pods learn. Unknown at first, since pods may have gone meanwhile. */
  private learningIn: ReadonlySet<DataLabel> | undefined;

  constructor(
    private readonly node: string,
    private readonly driver: Driver,
    private readonly datapath: Datapath,
    log: Logger,
  ) {
    this.wishes = new DirectoryWishes(node);
    this.writer = new DirectoryWriter(datapath.directory, driver.rbridge, (message) => log.error(message));
  }

  update(resources: Resources, attachments: readonly LocalStation[], lanPorts: readonly NativePort[]): void {
    const bridging = this.bridging(lanPorts);
    this.writer.setPods(attachments);
    const labels = new Set(attachments.flatMap(({ labelId }) => labelId ?? []));
    this.driver.run((rbridge) => {
      rbridge.setLabels(labels);
      rbridge.setDirectories(this.wishes.of(resources, attachments, bridging));
    });
    this.forgetLabelsLeft(
      new Set([...labels, ...bridging.keys()]),
      sharedLearning(specOf(this.node, resources)),
    );
  }

  /**
   * Resolves once the labels that this node is joining have their directories in the kernel, so that a
   * label's first pod here need not flood. A large directory is not waited out: it floods meanwhile.
   */
  async joined(): Promise<void> {
    const { labels } = this.driver.rbridge.overlay.directories;
    const joining = [...labels.values()].filter((directory) => directory.joining);
    const unfinished = (each: (typeof joining)[number]): boolean =>
      labels.get(each.label) === each && (each.joining || !this.writer.idle);
    const deadline = performance.now() + LONGEST_JOIN_MS;
    while (this.driver.running && joining.some(unfinished) && performance.now() < deadline)
      await delay(JOIN_POLL_MS);
  }

  announce(label: DataLabel, ip: string, mac: Mac): void {
    const { datapath } = this;
    const frame = isIpv6(ip)
      ? unsolicitedAdvertisement(mac, ip, datapath.isRouter(label, mac))
      : gratuitousArp(mac, ip);
    // After the writer's turn, so that the pod's next frame finds the new entry in the kernel.
    setImmediate(() => this.driver.running && datapath.sendToEndpoints(label, frame, mac));
  }

  /** Other RBridges learned these from a pod that has now gone. They were never in the directory. */
  flushLearned(stations: readonly Station[]): void {
    const [first] = stations;
    if (!first) return;
    const flush = { labels: [only(first.label)], macs: stations.map(({ mac }) => only(mac)) };
    this.driver.run((rbridge) => rbridge.overlay.flush.send(flush));
  }

  private bridging(lanPorts: readonly NativePort[]): Bridging {
    const bridging = new Map<DataLabel, Set<string>>();
    for (const { id, config } of this.driver.rbridge.ports) {
      if (!config.service) continue;
      const roles = lanPorts.find((port) => port.id === id)?.vlans;
      for (const { vlan, label } of config.service.vlans) {
        const lans = bridging.get(label) ?? new Set<string>();
        if ((roles?.get(vlan)?.role ?? 'standby') !== 'standby') lans.add(config.service.lan);
        bridging.set(label, lans);
      }
    }
    return bridging;
  }

  /** A label's flushes no longer reach a node that has left it, so what it learned there would go stale. */
  private forgetLabelsLeft(
    labels: ReadonlySet<DataLabel>,
    primaries: ReadonlyMap<DataLabel, DataLabel>,
  ): void {
    const before = this.learningIn;
    const kept = new Set([...labels].map((label) => primaries.get(label) ?? label));
    this.learningIn = kept;
    if (before && [...before].every((label) => kept.has(label))) return;
    this.datapath.forgetStations(({ nickname, label }) => nickname !== undefined && !kept.has(label));
  }
}
