import { DIAGNOSTIC, type BfdControl, type BfdState } from '../../wire/bfd.ts';
import { SECOND, Timer, type Clock } from '../clock.ts';

/** Echo finds failures, so Control packets keep the pace that RFC 5880 §6.8.3 sets for a session that is down. */
export const CONTROL_INTERVAL = SECOND;
export const CONTROL_MULTIPLIER = 3;
/** Well within what the kernel returns. */
const SHORTEST_ECHO_INTERVAL = 10;
const MICROSECONDS = 1000;

/** RFC 5880 §6.2: by our state, then by the neighbour's. */
const TRANSITIONS = {
  down: { 'admin-down': 'down', down: 'init', init: 'up', up: 'down' },
  init: { 'admin-down': 'down', down: 'init', init: 'up', up: 'up' },
  up: { 'admin-down': 'down', down: 'down', init: 'up', up: 'up' },
} as const satisfies Record<string, Record<BfdState, BfdState>>;

export type SessionState = keyof typeof TRANSITIONS;

export interface SessionHost {
  /** Something else shows that the link works, so the neighbour need send nothing (§6.6). */
  wantsDemand(): boolean;
  send(control: BfdControl): void;
  /** `failed` if it has left Up, other than by an administrator's wish. */
  changed(failed: boolean): void;
}

/** One BFD Control session, in Asynchronous or Demand mode. */
export class Session {
  state: SessionState = 'down';
  private diagnostic: number = DIAGNOSTIC.none;
  private remote: BfdControl | undefined;
  private demanding = false;
  private polling = false;
  private readonly transmission: Timer;
  private readonly detection: Timer;

  constructor(
    readonly discriminator: number,
    private readonly clock: Clock,
    private readonly host: SessionHost,
  ) {
    this.transmission = new Timer(clock, () => this.sendPeriodic());
    this.detection = new Timer(clock, () => this.expire());
    this.transmission.start(clock.jitter(CONTROL_INTERVAL));
  }

  /** The least time between our Echo frames. Absent while none may be sent (§6.8.9). */
  get echoInterval(): number | undefined {
    const least = this.remote?.requiredMinEchoRx;
    return this.state === 'up' && least ? least / MICROSECONDS : undefined;
  }

  /** §6.8.6, for a packet that has been matched to this session and authenticated. */
  receive(control: BfdControl): void {
    this.remote = control;
    if (control.final) this.polling = false;
    const before = this.state;
    this.state = TRANSITIONS[before][control.state];
    if (this.state !== before)
      this.diagnostic = this.state === 'down' ? DIAGNOSTIC.neighborDown : DIAGNOSTIC.none;
    const news = this.followDemand() || this.state !== before;
    if (!this.demanding) {
      const interval = Math.max(CONTROL_INTERVAL, control.desiredMinTx / MICROSECONDS);
      this.detection.start(control.detectMultiplier * interval);
    } else if (!this.polling) this.detection.stop();
    if (control.poll) this.send(true);
    if (news) this.send(false);
    this.transmission.within(this.clock.jitter(this.interval));
    if (this.state !== before) this.host.changed(before === 'up' && control.state !== 'admin-down');
  }

  /** Call when `wantsDemand` may have changed. */
  review(): void {
    if (this.followDemand()) this.sendPeriodic();
  }

  /** §6.8.5 */
  echoFailed(): void {
    this.goDown(DIAGNOSTIC.echoFailed);
  }

  close(): void {
    this.transmission.stop();
    this.detection.stop();
  }

  private get interval(): number {
    return Math.max(CONTROL_INTERVAL, (this.remote?.requiredMinRx ?? 0) / MICROSECONDS);
  }

  /** §6.6: a change of the D bit takes a Poll Sequence. Returns whether there was one. */
  private followDemand(): boolean {
    const demanding = this.state === 'up' && this.remote?.state === 'up' && this.host.wantsDemand();
    if (demanding === this.demanding) return false;
    this.demanding = demanding;
    this.polling = this.state === 'up';
    this.detection.start(CONTROL_MULTIPLIER * this.interval);
    return true;
  }

  private expire(): void {
    const wasUp = this.state === 'up';
    this.remote = undefined;
    this.goDown(DIAGNOSTIC.expired);
    this.host.changed(wasUp);
  }

  private goDown(diagnostic: number): void {
    if (this.state === 'down') return;
    this.state = 'down';
    this.diagnostic = diagnostic;
    this.demanding = this.polling = false;
    this.sendPeriodic();
  }

  /** §6.8.7 */
  private sendPeriodic(): void {
    const { remote } = this;
    const demanded = remote?.demand && remote.state === 'up' && this.state === 'up';
    if (!this.polling && (demanded || remote?.requiredMinRx === 0)) return;
    this.transmission.start(this.clock.jitter(this.interval));
    this.send(false);
  }

  private send(final: boolean): void {
    this.host.send({
      state: this.state,
      diagnostic: this.diagnostic,
      poll: this.polling && !final,
      final,
      demand: this.demanding,
      detectMultiplier: CONTROL_MULTIPLIER,
      myDiscriminator: this.discriminator,
      yourDiscriminator: this.remote?.myDiscriminator ?? 0,
      desiredMinTx: CONTROL_INTERVAL * MICROSECONDS,
      requiredMinRx: CONTROL_INTERVAL * MICROSECONDS,
      requiredMinEchoRx: SHORTEST_ECHO_INTERVAL * MICROSECONDS,
    });
  }
}
