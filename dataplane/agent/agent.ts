import { mkdirSync } from 'node:fs';
import type { Logger } from 'pino';
import type { ApiActivity } from '../../crds/client/activity.ts';
import type { Resources } from '../../crds/resources.ts';
import type { Cluster } from '../cni/cluster.ts';
import { isPortName } from '../cni/naming.ts';
import { CniService } from '../cni/service.ts';
import { LinkWatcher, type LinkEvent } from '../linux/netlink/link-watcher.ts';
import type { ForwardingState } from '../rbridge/forwarding-state.ts';
import { RBridge } from '../rbridge/rbridge.ts';
import { smallestMtu } from '../rbridge/topology/local-link.ts';
import { encapsulationOverhead, type DataLabel } from '../wire/label.ts';
import { Activity } from './activity.ts';
import { rbridgeConfig, sharedLearning, specOf } from './configuration.ts';
import type { AttachMode, XdpMode } from './datapath/contract.ts';
import { Datapath } from './datapath/datapath.ts';
import type { LocalStation } from './directory-wishes.ts';
import { Driver } from './driver.ts';
import { environmentOf } from './environment.ts';
import { Failures } from './failures.ts';
import { GatewayFollower } from './gateway-follower.ts';
import { Gateway } from './gateway/gateway.ts';
import { isGatewayLink } from './gateway/plan.ts';
import { StoredIdentity } from './identity.ts';
import { needingKernel } from './kernel.ts';
import { NativeService } from './native-service.ts';
import { NodeDirectory } from './node-directory.ts';
import { NodeMulticast } from './node-multicast.ts';
import { Ports } from './ports.ts';
import { Repairs } from './repairs.ts';
import { SelfRepair } from './self-repair.ts';
import { StoredLinks } from './stored-links.ts';

const ETHERNET_MTU = 1500;
/** How often whatever failed is tried again, and pods that left without a DEL are collected. */
const RECONCILE_INTERVAL_MS = 10_000;

export interface AgentOptions {
  readonly node: string;
  readonly stateDir: string;
  readonly uplinkPatterns: readonly string[];
  readonly attach: AttachMode | undefined;
  readonly xdp?: XdpMode | undefined;
  /** A writable mount of /proc/sys/net, where that is read-only. */
  readonly sysctlDir?: string | undefined;
  readonly log: Logger;
  readonly kubernetes?: KubernetesLink;
}

/** What an agent in Kubernetes knows besides its resources. */
export interface KubernetesLink {
  readonly cluster: Cluster;
  readonly api: ApiActivity;
  problems(): string[];
  labelUnready(name: string): string | undefined;
  /** The interface that has the Node's address. */
  nodeInterface(): string | undefined;
}

/** One node: the protocol core, the kernel's data path and the CNI verbs, each kept in step with the rest. */
export class Agent {
  readonly activity = new Activity();
  readonly datapath: Datapath;
  readonly cni: CniService;
  readonly links: LinkWatcher;
  readonly identity: StoredIdentity;
  readonly driver: Driver;
  readonly directory: NodeDirectory;
  readonly multicast: NodeMulticast;
  readonly gateway: Gateway;
  readonly ports: Ports;
  readonly failures: Failures;
  readonly repairs: Repairs;
  readonly selfRepair: SelfRepair;
  /** Why the latest configuration was refused, while an earlier one stays in force. */
  configurationProblems: readonly string[] = [];
  private readonly native: NativeService;
  private readonly gatewayFollower: GatewayFollower;
  /** The core's latest forwarding state, and the latest that the kernel took. */
  private wanted: ForwardingState | undefined;
  private written: ForwardingState | undefined;
  private podsSizedFor: number | undefined;
  private stationsDue: NodeJS.Immediate | undefined;
  private readonly reconciler: NodeJS.Timeout;

  constructor(
    readonly options: AgentOptions,
    public resources: Resources,
  ) {
    const { node, stateDir, attach, log } = options;
    mkdirSync(stateDir, { recursive: true, mode: 0o700 });
    this.links = new LinkWatcher((event) => this.linkChanged(event));
    this.failures = new Failures(log);
    this.repairs = new Repairs(log);
    const storedLinks = new StoredLinks(stateDir);
    if (storedLinks.damage) log.warn(storedLinks.damage);
    this.ports = new Ports(options, this.links, resources, storedLinks.ports);
    this.identity = new StoredIdentity(
      stateDir,
      this.ports.uplinks.map(({ mac }) => mac),
    );
    if (this.identity.damage) log.warn(this.identity.damage);
    this.datapath = needingKernel(() =>
      Datapath.open({
        stateDir,
        attach,
        xdp: options.xdp,
        onRepair: this.repairs.record,
        mayBeOnLan: (label, mac) => this.directory.wishes.isOnLan(label, mac),
        onControlFrame: (port, frame) => this.driver.receive(port, frame),
      }),
    );
    if (this.identity.damage)
      this.identity.remember(this.identity.nickname ?? (this.datapath.nickname || undefined));
    this.native = new NativeService(this.datapath, this.failures, () => this.followStationsSoon());
    const { system, nickname } = this.identity;
    // After a reboot the kernel has no nickname, and no neighbour may be told that it still forwards.
    const resumes = nickname === this.datapath.nickname ? storedLinks.ports : undefined;
    const environment = environmentOf({
      log,
      storedLinks,
      activity: this.activity,
      failures: this.failures,
      datapath: this.datapath,
      native: this.native,
      directory: () => this.directory,
      vlanGroups: () => this.rbridge.config.vlanGroups,
    });
    this.driver = new Driver(
      new RBridge(
        { system, nickname, resumes },
        rbridgeConfig(node, this.resources),
        environment,
        performance.now(),
      ),
      () => {
        this.followCore();
        this.activity.turnEnded(this.rbridge);
      },
      (error) => log.error({ err: error }, 'the protocol core failed on an input, and carries on'),
    );
    this.directory = new NodeDirectory(node, this.driver, this.datapath, log);
    this.multicast = new NodeMulticast(this.driver, this.datapath, this.failures);
    this.gateway = new Gateway(options, this.datapath, this.repairs.record);
    this.gatewayFollower = new GatewayFollower(this.gateway, this.failures, {
      resources: () => this.resources,
      // Until the core knows the fabric again, the MTU from before a restart is the better one.
      mtu: (label, present) => (!this.written && present) || this.podMtu(label),
      stationsChanged: () => this.followStations(),
    });
    this.cni = new CniService({
      stateDir,
      sysctlDir: options.sysctlDir,
      nodeName: node,
      cluster: options.kubernetes?.cluster,
      log,
      onChange: () => this.podsChanged(),
      fabric: {
        unready: () => this.unready,
        labelUnready: (name) => options.kubernetes?.labelUnready(name) ?? this.gateway.unready(name),
        label: (name) => {
          const label = this.resources.labels.get(name);
          return label && { ...label, mtu: this.podMtu(label.id), nodeIps: this.gateway.nodeIps(name) };
        },
        prepare: (ifindex) => this.datapath.prepareEndpoint(ifindex),
        attach: (port) => this.datapath.putEndpoint(port),
        detach: (ifindex) => this.directory.flushLearned(this.datapath.removeEndpoint(ifindex)),
        held: (ifindex) => this.datapath.endpoints().find((port) => port.ifindex === ifindex),
        attached: () => this.datapath.endpoints().map(({ ifindex }) => ifindex),
      },
    });
    this.configure(this.resources);
    this.selfRepair = new SelfRepair(this, () => this.gatewayFollower.follow());
    this.reconciler = setInterval(() => this.reconcile(), RECONCILE_INTERVAL_MS);
  }

  get rbridge(): RBridge {
    return this.driver.rbridge;
  }

  /** Why pods cannot attach yet. */
  get unready(): string | undefined {
    return this.written
      ? undefined
      : (this.failures.of('forwarding') ?? 'the RBridge is still learning the fabric');
  }

  get forwardingIsWritten(): boolean {
    return this.written === this.rbridge.forwarding;
  }

  get settled(): boolean {
    const written = this.forwardingIsWritten && !this.stationsDue && this.directory.writer.idle;
    return this.rbridge.settled && written && this.gateway.settled && this.multicast.snooper.settled;
  }

  /** Before it has a neighbour, a node goes by its own uplinks. */
  get fabricMtu(): number {
    const own = this.rbridge.ports
      .filter(({ active, config }) => active && !config.service?.access)
      .map(({ config }) => config.mtu);
    return this.rbridge.topology?.mtu ?? smallestMtu(own) ?? ETHERNET_MTU;
  }

  podMtu(label: DataLabel): number {
    return this.fabricMtu - encapsulationOverhead(label);
  }

  configure(resources: Resources): void {
    this.resources = resources;
    this.configurationProblems = [];
    this.ports.configure(resources);
    this.driver.run((rbridge) => rbridge.configure(rbridgeConfig(this.options.node, resources)));
    this.followPorts();
    this.followStations();
    this.reconcile();
  }

  /** Cheaper than `configure`, for when nothing else has changed. */
  setEntries(interfaceAddresses: Resources['interfaceAddresses']): void {
    this.resources = { ...this.resources, interfaceAddresses };
    this.followStations();
  }

  /** Forwarding between pods goes on, from the pinned maps and programs. */
  close(): void {
    clearInterval(this.reconciler);
    this.selfRepair.close();
    clearImmediate(this.stationsDue);
    this.gatewayFollower.close();
    this.driver.stop();
    this.directory.writer.close();
    this.multicast.close();
    this.links.close();
    this.gateway.close();
    this.datapath.close();
  }

  private reconcile(): void {
    const spec = specOf(this.options.node, this.resources);
    this.failures.attempt('learning', () => {
      this.datapath.setAgeingTime(spec.ageingSeconds);
      this.datapath.setSharedLearning(sharedLearning(spec));
      this.datapath.setPortLimits(this.resources.labels.values());
    });
    this.followPorts();
    this.gatewayFollower.follow();
    if (this.failures.of('forwarding')) this.writeForwarding();
    this.directory.writer.retry();
    void this.cni.reconcile();
  }

  private linkChanged(event: LinkEvent): void {
    const name = event.before?.name ?? event.after?.name ?? '';
    if (isGatewayLink(name)) this.gatewayFollower.deviceChanged(event);
    else if (!isPortName(name)) this.followPorts();
  }

  /** The runtime is answered before the directory is told, unless a label is new here: its ADD waits for the join. */
  private podsChanged(): void {
    const stations = this.stations();
    const { labels } = this.rbridge.overlay.directories;
    if (stations.some(({ labelId }) => labelId !== undefined && !labels.has(labelId)))
      return this.followStations();
    // The pod's first reports may be waiting already.
    this.followListeners(stations);
    this.followStationsSoon();
  }

  private stations(): LocalStation[] {
    return [...this.cni.attachments(), ...this.gateway.stations()];
  }

  private followStations(): void {
    const stations = this.stations();
    this.directory.update(this.resources, stations, this.native.ports);
    this.followListeners(stations);
  }

  private followListeners(stations: readonly LocalStation[]): void {
    this.multicast.update(this.resources, stations, this.native.ports, (id) => this.ports.ifindexOf(id));
  }

  /** Not from within the core's turn, since the directory is one of the core's inputs. */
  private followStationsSoon(): void {
    this.stationsDue ??= setImmediate(() => {
      this.stationsDue = undefined;
      this.followStations();
    });
  }

  private followPorts(): void {
    this.failures.attempt('uplinks', () => this.ports.follow(this.driver, this.datapath));
  }

  private followCore(): void {
    if (this.rbridge.forwarding === this.wanted) return;
    this.wanted = this.rbridge.forwarding;
    this.writeForwarding();
    this.failures.attempt('identity', () => this.identity.remember(this.wanted?.nickname));
  }

  private writeForwarding(): void {
    const { wanted } = this;
    if (!wanted || !this.failures.attempt('forwarding', () => this.datapath.setForwarding(wanted))) return;
    this.written = wanted;
    if (this.podsSizedFor === this.fabricMtu) return;
    this.podsSizedFor = this.fabricMtu;
    this.options.log.info({ mtu: this.fabricMtu }, 'pod MTUs follow the fabric MTU');
    // Not from within the core's turn: attaching a pod announces its label to the core.
    this.gatewayFollower.followSoon();
    setImmediate(() => void this.cni.reconcile());
  }
}
