import type { Lab } from './lab.ts';
import { type Outcome, outcomeOf } from './tools.ts';

const TIMEOUT_MS = 30_000;

/** A command that runs in a lab while its caller does something else. */
export interface Job {
  /** Rejects only if the command could not start, or the signal was aborted. */
  readonly outcome: Promise<Outcome>;
  /** Waits until the command has printed this, and rejects if it ends first. Call it before any `await`. */
  prints(text: string): Promise<void>;
  /** Ends it as Ctrl-C would. */
  interrupt(): void;
}

/** The command is killed after 30 s, or when the signal is aborted. */
export function startJob(
  lab: Lab,
  member: string,
  command: readonly string[],
  { signal, cwd }: { signal: AbortSignal; cwd?: string },
): Job {
  signal.throwIfAborted();
  const child = lab.spawn(member, command, { signal, cwd, timeout: TIMEOUT_MS, killSignal: 'SIGKILL' });
  // Ctrl-C reaches the command too, and what it prints as it dies is no result.
  const outcome = outcomeOf(child).finally(() => signal.throwIfAborted());
  // A caller that has failed for another reason never looks at the outcome.
  outcome.catch(() => undefined);
  const prints = (text: string): Promise<void> =>
    new Promise((resolve, reject) => {
      let seen = '';
      for (const stream of [child.stdout, child.stderr]) {
        stream?.on('data', (more: string) => {
          seen += more;
          if (seen.includes(text)) resolve();
        });
      }
      outcome.then(
        () => reject(new Error(`\`${command.join(' ')}\` in "${member}" ended early:\n${seen}`)),
        reject,
      );
    });
  return { outcome, prints, interrupt: () => void child.kill('SIGINT') };
}
