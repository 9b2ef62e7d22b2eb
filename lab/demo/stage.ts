import { withoutLength } from '../../dataplane/cni/ip.ts';
import { type Job, startJob } from '../job.ts';
import type { Lab } from '../lab.ts';
import type { Outcome } from '../tools.ts';

/** To add one, list it in main.ts. It must leave the fabric whole for the next. */
export interface Step {
  readonly title: string;
  play(stage: Stage): Promise<void>;
}

const STYLES = { bold: 1, green: 32, cyan: 36 };

/** Runs commands in front of the reader. A command is a shell line, so what is shown is what runs. */
export class Stage {
  readonly lab: Lab;
  readonly signal: AbortSignal;

  constructor(lab: Lab, signal: AbortSignal) {
    this.lab = lab;
    this.signal = signal;
  }

  heading(text: string): void {
    console.log(`\n${styled('bold', text)}`);
  }

  say(text: string): void {
    for (const line of text.split('\n')) if (line.trim() !== '') console.log(`   ${line.trimEnd()}`);
  }

  /** Ends the demo unless the claim holds. */
  claim(holds: boolean, text: string): void {
    this.signal.throwIfAborted();
    if (!holds) throw new Error(`This should be true, and is not: ${text}`);
    this.say(styled('green', `ok: ${text}`));
  }

  /** Shows a command and its output. */
  async run(member: string, line: string): Promise<Outcome> {
    this.say(styled('cyan', `${member}$ ${line}`));
    return this.finish(this.#launch(member, line));
  }

  /** Shows a command, and leaves it running. */
  start(member: string, line: string): Job {
    this.say(styled('cyan', `${member}$ ${line} &`));
    return this.#launch(member, line);
  }

  /** Waits for a command, and shows its output. */
  async finish(job: Job): Promise<Outcome> {
    const outcome = await job.outcome;
    this.say(outcome.stdout + outcome.stderr);
    return outcome;
  }

  /** Runs a command out of sight, to check a claim. Throws if it fails. */
  async read(member: string, line: string): Promise<string> {
    const { status, stdout, stderr } = await this.#launch(member, line).outcome;
    if (status === 0) return stdout;
    throw new Error(`\`${line}\` in "${member}" ended with status ${status}:\n${stderr}${stdout}`);
  }

  address(pod: string, family: 4 | 6 = 4): string {
    const ip = this.lab.pod(pod).ips.find((candidate) => candidate.includes(':') === (family === 6));
    if (ip === undefined) throw new Error(`pod "${pod}" has no IPv${family} address`);
    return withoutLength(ip);
  }

  /** Files land in the node's folder, which goes with the lab. */
  #launch(member: string, line: string): Job {
    const { lab, signal } = this;
    const { folder } = lab.node(lab.spec.nodes.includes(member) ? member : lab.pod(member).node);
    return startJob(lab, member, ['sh', '-c', `exec ${line}`], { signal, cwd: folder });
  }
}

function styled(style: keyof typeof STYLES, text: string): string {
  return process.stdout.isTTY && process.stdout.hasColors() ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
}
