import { readFileSync } from 'node:fs';

/** The time that a process has spent on a CPU, in all its threads. The kernel counts in hundredths of a second. */
export function cpuSecondsOf(pid: number | undefined): number {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1]?.split(' ') ?? [];
  return (Number(fields[11]) + Number(fields[12])) / 100;
}
