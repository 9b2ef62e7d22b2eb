import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { cpuSecondsOf } from '../../lab/cpu-time.ts';

const START_DEADLINE_MS = 180_000;

/** A server that a test starts and stops. It cannot outlive the test's process. */
export class Daemon {
  private child: ChildProcess | undefined;
  private readonly command: readonly string[];
  private readonly log: string;

  constructor(command: readonly string[], log: string) {
    this.command = command;
    this.log = log;
  }

  private get running(): boolean {
    return this.child?.exitCode === null && this.child.signalCode === null;
  }

  /** Returns once `serves` says yes. If it never does, the error holds the end of the log. */
  async start(serves: () => Promise<boolean>): Promise<void> {
    if (!this.running) {
      const log = openSync(this.log, 'a');
      this.child = spawn('setpriv', ['--pdeathsig', 'KILL', ...this.command], {
        stdio: ['ignore', log, log],
      });
      closeSync(log);
    }
    const deadline = Date.now() + START_DEADLINE_MS;
    while (!(await serves().catch(() => false))) {
      if (!this.running || Date.now() > deadline) {
        throw new Error(`${this.command[0]} did not start:\n${readFileSync(this.log, 'utf8').slice(-3000)}`);
      }
      await sleep(100);
    }
  }

  cpuSeconds(): number {
    return cpuSecondsOf(this.child?.pid);
  }

  async kill(): Promise<void> {
    if (!this.child || !this.running) return;
    this.child.kill('SIGKILL');
    await once(this.child, 'exit');
  }
}
