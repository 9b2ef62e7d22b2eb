import { setImmediate as nextTurn } from 'node:timers/promises';
import { mendAll, type Check, type Finding, type Glance, type OnRepair } from './datapath/finding.ts';
import type { Failures } from './failures.ts';

/** Few enough that Hellos are not held up. */
const STEPS_PER_TURN = 256;
const TURNS_PER_ROUND = 16;

/** Mends what the checks find. A long check is spread over many rounds, and goes on where it stopped. */
export class Scrubber {
  private readonly cursors = new Map<Check, Iterator<Finding | undefined>>();
  /** Those that found something the last time, and so are run again whatever a glance would say. */
  private readonly suspects = new Set<Check>();
  private running = false;
  private closed = false;

  constructor(
    private readonly checks: readonly Check[],
    private readonly failures: Failures,
    private readonly onRepair: OnRepair,
  ) {}

  async round(): Promise<void> {
    if (this.running) return;
    this.running = true;
    for (const check of this.checks) if (!this.closed) await this.run(check);
    this.running = false;
  }

  close(): void {
    this.closed = true;
  }

  private async run(check: Check): Promise<void> {
    const glance = await this.glanceAt(check);
    if (glance === 'nothing') return;
    const allowed = glance === 'damage' ? Infinity : TURNS_PER_ROUND;
    for (let turns = allowed; turns > 0 && !this.closed; turns--) {
      const counted: OnRepair = (kind, what) => {
        // Damage seldom comes alone, so a check that finds some is not put off.
        turns = allowed;
        this.onRepair(kind, what);
      };
      const ran = this.failures.attempt(`the kernel's ${check.name}`, () =>
        mendAll(this.slice(check), counted),
      );
      if (!ran) this.suspects.add(check);
      await nextTurn();
      if (!this.cursors.has(check)) break;
    }
  }

  private async glanceAt(check: Check): Promise<Glance> {
    if (!check.glance || this.cursors.has(check) || this.suspects.delete(check)) return 'unsure';
    // The check itself will meet the same failure, and report it.
    return check.glance().catch(() => 'unsure');
  }

  private *slice(check: Check): Generator<Finding | undefined> {
    const cursor = this.cursors.get(check) ?? check.findings()[Symbol.iterator]();
    this.cursors.delete(check);
    for (let step = 0; step < STEPS_PER_TURN; step++) {
      const next = cursor.next();
      if (next.done) return;
      if (next.value) this.suspects.add(check);
      yield next.value;
    }
    this.cursors.set(check, cursor);
  }
}
