import type { Mac } from '../../wire/ids.ts';
import { MOST_WATCHED } from '../bfd/bfd.ts';
import { SECOND, Timer, type Clock } from '../clock.ts';
import { FITNESS } from '../restart/presence.ts';
import type { Port } from './port.ts';

/** Everyone on a LAN hears each Hello, so the more there are, the longer they gather news between two. */
const GAP = { least: 10, perNeighbor: 5 };
/**
 * With more neighbours than this, the gap doubles while news keeps coming. Members that are short of CPU time would
 * otherwise fall ever further behind each other's Hellos, and fail each other's tests, which is more news.
 */
const CROWD = 8;
/** In each Holding Time of a port that offers end-station service. */
const SERVICE_HELLOS = 5;
/** The least time between two Hellos that go out at once to name a suspect. */
const ALARM_GAP = 500;

/** When a port sends its Hellos: at its interval, and sooner when it has something to say. */
export class HelloSchedule {
  /** A round is about to go out before its time. */
  pending = false;
  /** Those whose Echo frames the next round says are missing. */
  suspects: readonly Mac[] = [];
  private readonly timer: Timer;
  /** The rounds in a row that have gone out early. */
  private hurried = 0;
  private lastRound = -Infinity;
  private lastAlarm = -Infinity;

  constructor(
    private readonly clock: Clock,
    private readonly port: Port,
    /** Sends a round, unless the port is silent. */
    private readonly send: () => boolean,
  ) {
    this.timer = new Timer(clock, () => this.now());
    this.timer.start(0);
  }

  /** The least time between two rounds. */
  get gap(): number {
    return GAP.least + GAP.perNeighbor * this.port.adjacencies.size;
  }

  private get interval(): number {
    const { service, config, condition } = this.port;
    const usual = service?.holdingTime
      ? service.holdingTime / SERVICE_HELLOS
      : config.helloIntervalSeconds * SECOND;
    // T1 of RFC 8706 §3.1
    return condition === 'restarting' ? Math.min(usual, SECOND) : usual;
  }

  soon(): void {
    const { clock, port } = this;
    this.pending = true;
    // A restart has deadlines of its own, which allow only for the plain gap.
    const urgent = port.service || port.signals.owing || FITNESS[port.condition] < FITNESS.present;
    const crowded = port.adjacencies.size > CROWD && !urgent;
    const gap = crowded ? Math.min(this.interval, this.gap * 2 ** Math.max(0, this.hurried - 1)) : this.gap;
    this.timer.within(Math.max(0, this.lastRound + clock.jitter(gap) - clock.now));
  }

  /** Asks the other neighbours to test this one. */
  suspect(mac: Mac): void {
    this.suspects = [mac, ...this.suspects.filter((each) => each !== mac)].slice(0, MOST_WATCHED);
    this.timer.within(Math.max(0, this.lastAlarm + ALARM_GAP - this.clock.now));
  }

  /** Before anything else is sent. */
  now(): void {
    const { clock } = this;
    this.hurried = this.pending && this.port.adjacencies.size > CROWD ? this.hurried + 1 : 0;
    this.pending = false;
    if (!this.send()) return;
    this.lastRound = clock.now;
    if (this.suspects.length > 0) this.lastAlarm = clock.now;
    this.suspects = [];
    if (this.port.signals.owing) this.soon();
    this.timer.within(clock.jitter(this.interval));
  }

  stop(): void {
    this.timer.stop();
  }
}
