import { decodeFrame } from '../wire/ethernet.ts';
import { isisId, NO_NICKNAME, type Nickname, type PortId, type SystemId } from '../wire/ids.ts';
import type { DataLabel } from '../wire/label.ts';
import { Advertisement } from './advertisement.ts';
import { Backoff, Clock, SECOND, Timer } from './clock.ts';
import { SMALLEST_LINK_MTU, type PortConfig, type RBridgeConfig } from './config.ts';
import { campusMtu, decide, forwardingState } from './decision.ts';
import type { Environment } from './environment.ts';
import { UpdateProcess } from './flooding/update-process.ts';
import type { ForwardingState } from './forwarding-state.ts';
import { takeIn } from './intake.ts';
import { ownLinks, ownPseudonodes, reportedLinks } from './own-links.ts';
import { OwnNickname } from './own-nickname.ts';
import { LanPort } from './port/lan-port.ts';
import { PointToPointPort } from './port/point-to-point-port.ts';
import type { Port, PortHost } from './port/port.ts';
import { RefusalLog, type Refused } from './refusals.ts';
import { Campus } from './topology/campus.ts';
import { staleStations } from './topology/stale-stations.ts';
import type { Topology } from './topology/topology.ts';

/** The database counts as acquired once flooding is quiet, or no neighbour answers, or patience runs out. */
const START_UP = { check: 100, alone: SECOND, longest: 5 * SECOND };

export interface Identity {
  readonly system: SystemId;
  /** The nickname held before a restart. */
  readonly nickname?: Nickname | undefined;
}

/**
 * One RBridge's control plane. Frames, configuration and the time go in. Frames come out through the
 * environment, and the caller reads `nextDeadline` and `forwarding` after each call.
 */
export class RBridge {
  readonly system: SystemId;
  readonly clock: Clock;
  readonly campus = new Campus();
  readonly flooding: UpdateProcess;
  readonly advertisement: Advertisement;
  readonly nickname: OwnNickname;
  readonly refusals: RefusalLog;
  topology: Topology | undefined;
  /** Absent until the database has been acquired, so that what an earlier run left in force stays. */
  forwarding: ForwardingState | undefined;
  /** Sz */
  campusMtu: number;
  /** When another system was last seen to issue LSPs under our System ID. */
  contestedAt = -Infinity;

  private labels: ReadonlySet<DataLabel> = new Set();
  private readonly portsById = new Map<PortId, Port>();
  private readonly portHost: PortHost;
  private readonly advertising: Backoff;
  private readonly deciding: Backoff;

  constructor(
    identity: Identity,
    public config: RBridgeConfig,
    private readonly environment: Environment,
    now: number,
  ) {
    const system = (this.system = identity.system);
    const clock = (this.clock = new Clock(now, () => environment.random()));
    const signingKey: PortHost['signingKey'] = () => this.config.keys?.signing;
    this.campusMtu = config.minLinkMtu;
    this.nickname = new OwnNickname(config.nickname ?? identity.nickname, clock.random);
    this.refusals = new RefusalLog(clock);
    this.advertising = new Backoff(clock, { shortest: 2, longest: 50 }, () => this.advertise());
    this.deciding = new Backoff(clock, { shortest: 5, longest: 200 }, () => this.decide());
    this.flooding = new UpdateProcess({
      clock,
      system,
      number: undefined,
      pduLimit: SMALLEST_LINK_MTU,
      signingKey,
      changed: (id, lsp) => {
        this.campus.update(id, lsp);
        this.deciding.request();
      },
      contested: (id) => {
        if (clock.now - this.contestedAt > 60 * SECOND) environment.report({ kind: 'contested-lsp', id });
        this.contestedAt = clock.now;
      },
    });
    this.advertisement = new Advertisement(system, this.flooding.originator);
    this.portHost = {
      clock,
      system,
      signingKey,
      flooding: this.flooding,
      transmit: (port, frame) => environment.transmit(port, frame),
      report: (event) => environment.report(event),
      nickname: () => this.nickname.current ?? NO_NICKNAME,
      campusMtu: () => this.campusMtu,
      linksChanged: () => this.reconsider(),
    };
    this.advertise();
    this.awaitDatabase();
  }

  get ports(): Port[] {
    return [...this.portsById.values()];
  }

  get nextDeadline(): number {
    return this.clock.nextDeadline;
  }

  /** Nothing waits to be tested, issued, flooded or computed. */
  get settled(): boolean {
    return this.nickname.mayChoose && this.quiet && this.ports.every((port) => port.settled);
  }

  /** Runs what is due. Every other call acts at the time given here last. */
  advance(now: number): void {
    this.clock.advance(now);
  }

  configure(config: RBridgeConfig): void {
    const [before, after] = [this.config.keys?.signing, config.keys?.signing];
    const sameKey =
      before && after
        ? before.id === after.id && !Buffer.compare(before.secret, after.secret)
        : before === after;
    this.config = config;
    if (!sameKey) this.flooding.originator.reissueAll();
    this.reconsider();
  }

  /** The whole list of uplinks. */
  setPorts(configs: readonly PortConfig[]): void {
    for (const port of this.ports) {
      const { id, mac, pointToPoint } = port.config;
      if (configs.some((c) => c.id === id && c.mac === mac && c.pointToPoint === pointToPoint)) continue;
      port.close();
      this.portsById.delete(id);
    }
    for (const config of configs) {
      const port = this.portsById.get(config.id);
      const Kind = config.pointToPoint ? PointToPointPort : LanPort;
      if (port) port.reconfigure(config);
      else this.portsById.set(config.id, new Kind(config, this.portHost));
    }
    this.reconsider();
  }

  /** The labels in which this RBridge has stations. */
  setLabels(labels: ReadonlySet<DataLabel>): void {
    this.labels = labels;
    this.advertising.request();
  }

  /** Takes a whole L2-IS-IS frame, with any VLAN tag in line. */
  receive(portId: PortId, bytes: Buffer): void {
    const port = this.portsById.get(portId);
    if (!port) return;
    const decoded = decodeFrame(bytes);
    const refused: readonly Refused[] = decoded.ok
      ? takeIn(port, decoded.frame, this.config.keys?.accepted, this.flooding)
      : [decoded];
    for (const { reason, detail, pduType } of refused) {
      const sighting = {
        reason,
        detail,
        port: port.config.name,
        source: decoded.ok ? decoded.frame.source : undefined,
      };
      if (this.refusals.add({ ...sighting, pduType }))
        this.environment.report({ kind: 'refused', ...sighting });
    }
  }

  private get quiet(): boolean {
    return !this.advertising.pending && !this.deciding.pending && this.flooding.idle;
  }

  private reconsider(): void {
    this.advertising.request();
    this.deciding.request();
  }

  private awaitDatabase(): void {
    const started = this.clock.now;
    let previous: Topology | undefined;
    const check = new Timer(this.clock, () => {
      const waited = this.clock.now - started;
      const neighbors = this.ports.flatMap((port) => [...port.adjacencies.values()]);
      const known = new Set(this.topology?.graph.vertices.map(({ node }) => node.id));
      const complete = neighbors.every(
        ({ neighbor, mtuFailed }) => mtuFailed || known.has(isisId(neighbor.system)),
      );
      const acquired = complete && this.quiet && previous === this.topology;
      previous = this.topology;
      if (waited < START_UP.longest && !(neighbors.length > 0 ? acquired : waited >= START_UP.alone)) {
        return check.start(START_UP.check);
      }
      this.nickname.mayChoose = true;
      this.reconsider();
    });
    check.start(START_UP.check);
  }

  private advertise(): void {
    const { config, labels, ports } = this;
    const links = ownLinks(ports, this.campus.nodes, this.topology?.fglInUse ?? false);
    this.advertisement.update({
      config,
      labels,
      claim: this.nickname.claim(config),
      links: reportedLinks(links),
      pseudonodes: ownPseudonodes(this.system, ports, links),
    });
  }

  private decide(): void {
    const { campus, ports, topology: previous } = this;
    const topology = decide(this.system, campus, ports, previous?.fglInUse ?? false);
    if (!topology) return;
    this.topology = topology;
    this.reviewNickname(topology);
    if (this.nickname.mayChoose)
      this.forwarding = forwardingState(topology, campus, ports, this.nickname.current);

    const isStale = previous && staleStations(previous.holders, topology.holders);
    if (isStale) this.environment.forget(isStale);
    const minimum = campusMtu(campus, this.config.minLinkMtu);
    if (minimum !== this.campusMtu) {
      this.campusMtu = minimum;
      for (const port of ports) port.retestMtu();
    }
    this.advertising.request();
  }

  private reviewNickname(topology: Topology): void {
    const before = this.nickname.current;
    const winner = this.nickname.review(this.config, topology, this.campus.nodes.values());
    const nickname = this.nickname.current;
    if (nickname === before) return;
    this.environment.report({ kind: 'nickname', nickname, lostTo: winner && (winner.hostname ?? winner.id) });
    for (const port of this.ports) port.announce();
  }
}
