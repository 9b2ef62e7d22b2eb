import { SECOND, Timer, type Clock } from './clock.ts';

/** A node with no neighbour waits this long for one. One with a neighbour that never completes, this long. */
const ALONE = SECOND;
const PATIENCE = 5 * SECOND;
const LULL = 100;

/**
 * An RBridge starts by listening, until its adjacencies are up and it has the database. LSPs issued before
 * that would withdraw the links and pseudonodes that it had before a restart, and could usurp a nickname
 * (RFC 6325 §3.7.3). It then announces itself, and offers forwarding state once that has settled.
 */
export type Phase = 'listening' | 'announcing' | 'running';

export interface StartUpHost {
  hasNeighbors(): boolean;
  /** Every neighbour has been tested, and databases have been compared with it. */
  synchronized(): boolean;
  /** How long the slowest neighbour may take to answer a Hello. */
  helloGap(): number;
  entered(phase: Phase): void;
}

export class StartUp {
  phase: Phase = 'listening';
  private readonly started: number;
  private readonly timer: Timer;
  private lastNews: number;

  constructor(
    private readonly clock: Clock,
    private readonly host: StartUpHost,
  ) {
    this.started = this.lastNews = clock.now;
    this.timer = new Timer(clock, () => this.check());
    this.timer.start(LULL);
  }

  /** An adjacency or an LSP has changed. */
  news(): void {
    this.lastNews = this.clock.now;
  }

  private check(): void {
    const { clock, host } = this;
    const waited = clock.now - this.started;
    const lull = clock.now - this.lastNews >= LULL + (this.phase === 'listening' ? host.helloGap() : 0);
    const ready = host.hasNeighbors() ? lull && host.synchronized() : waited >= ALONE;
    if (ready || waited >= PATIENCE + 4 * host.helloGap()) {
      this.phase = this.phase === 'listening' ? 'announcing' : 'running';
      this.news();
      host.entered(this.phase);
    }
    if (this.phase !== 'running') this.timer.start(LULL / 2);
  }
}
