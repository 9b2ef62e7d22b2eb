import { execFile, execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';

const COMMAND_TIMEOUT_MS = 60_000;

export interface Outcome {
  /** -1 if the command could not start, or a signal ended it. */
  status: number;
  stdout: string;
  stderr: string;
}

/** A network namespace that a test owns. Commands keep the caller's mounts, so a bpffs stays in sight. */
export class Namespace {
  readonly name: string;
  readonly path: string;

  constructor(name: string) {
    this.name = name;
    this.path = `/run/netns/${name}`;
  }

  /** The program and arguments that run a command in here, for `spawn`. */
  command(...words: string[]): [string, string[]] {
    return ['nsenter', [`--net=${this.path}`, '--', ...words]];
  }

  /** Runs a command and returns its output. Throws if it fails. */
  run(...words: string[]): string {
    return execFileSync(...this.command(...words), {
      encoding: 'utf8',
      stdio: 'pipe',
      timeout: COMMAND_TIMEOUT_MS,
    });
  }

  /** `ip('link set eth0 up')` */
  ip(line: string): string {
    return this.run('ip', ...line.split(' '));
  }

  /** Runs a command that may fail, leaving the event loop free meanwhile. */
  attempt(...words: string[]): Promise<Outcome> {
    return new Promise((resolve) => {
      execFile(...this.command(...words), { timeout: COMMAND_TIMEOUT_MS }, (error, stdout, stderr) => {
        resolve({ status: !error ? 0 : typeof error.code === 'number' ? error.code : -1, stdout, stderr });
      });
    });
  }

  /** The kernel frees the namespace and its links a little later, once nothing holds it open. */
  destroy(): void {
    if (existsSync(this.path)) execFileSync('ip', ['netns', 'delete', this.name]);
  }
}

/** Makes namespaces whose names no other run shares. Call `destroy` from `afterEach` or `afterAll`. */
export class Namespaces {
  readonly #made: Namespace[] = [];

  create(role: string): Namespace {
    const namespace = new Namespace(`trill-test-${role}-${randomBytes(4).toString('hex')}`);
    execFileSync('ip', ['netns', 'add', namespace.name]);
    this.#made.push(namespace);
    namespace.ip('link set lo up');
    return namespace;
  }

  destroy(): void {
    for (const namespace of this.#made.splice(0)) namespace.destroy();
  }
}
