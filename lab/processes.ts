// A process ID alone may have passed to a stranger by the time that it is read back.
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import type { Layout } from './layout.ts';
import { readJson, writeJson } from './record.ts';

const KILL_DEADLINE_MS = 10_000;

export interface OwnProcess {
  readonly pid: number;
  /** The boot's ID and the clock tick at which the process started. */
  readonly birth: string;
}

export function remember(layout: Layout, role: string, pid: number): void {
  const birth = birthOf(pid);
  if (birth !== undefined) writeJson(pathOf(layout, role), { pid, birth } satisfies OwnProcess);
}

export function forget(layout: Layout, role: string): void {
  rmSync(pathOf(layout, role), { force: true });
}

/** The process that was started in this role, if it is still running. */
export function recall(layout: Layout, role: string): OwnProcess | undefined {
  const recorded = readJson(pathOf(layout, role)) as OwnProcess | undefined;
  return recorded && isRunning(recorded) ? recorded : undefined;
}

export function recallAll(layout: Layout): OwnProcess[] {
  const files = existsSync(layout.processes) ? readdirSync(layout.processes) : [];
  return files
    .filter((file) => file.endsWith('.json'))
    .flatMap((file) => recall(layout, file.slice(0, -'.json'.length)) ?? []);
}

/** Asks a process to stop, and kills it if it has not in time. Returns whether asking was enough. */
export async function terminate(own: OwnProcess, graceMs: number): Promise<boolean> {
  if (await signalAndWait(own, 'SIGTERM', graceMs)) return true;
  await kill(own);
  return false;
}

export async function kill(own: OwnProcess): Promise<void> {
  if (await signalAndWait(own, 'SIGKILL', KILL_DEADLINE_MS)) return;
  throw new Error(`process ${own.pid} is still there ${KILL_DEADLINE_MS / 1000} s after SIGKILL`);
}

async function signalAndWait(own: OwnProcess, signal: NodeJS.Signals, limitMs: number): Promise<boolean> {
  try {
    if (isRunning(own)) process.kill(own.pid, signal);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ESRCH') throw error;
  }
  const deadline = performance.now() + limitMs;
  while (isRunning(own)) {
    if (performance.now() > deadline) return false;
    await pause(10);
  }
  return true;
}

function isRunning({ pid, birth }: OwnProcess): boolean {
  return birthOf(pid) === birth;
}

function birthOf(pid: number): string | undefined {
  let stat: string;
  try {
    stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
  } catch {
    return undefined;
  }
  // proc(5) numbers the fields from 1. The second is the command's name, which may hold anything.
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  const [state, threads, startTime] = [3, 20, 22].map((number) => fields[number - 3]);
  // A container's first process may never reap it. Until its last thread ends, it holds its sockets.
  if (state === 'Z' && Number(threads) <= 1) return undefined;
  return `${readFileSync('/proc/sys/kernel/random/boot_id', 'latin1').trim()} ${startTime}`;
}

function pathOf(layout: Layout, role: string): string {
  return join(layout.processes, `${role}.json`);
}
