import { readdirSync, readFileSync } from 'node:fs';

/** Room for V8's young generation, which grows and shrinks by itself. */
const MEMORY_SLACK_MIB = 16;

export interface Footprint {
  readonly residentMiB: number;
  readonly descriptors: number;
}

export interface Growth {
  readonly early: Footprint;
  readonly late: Footprint;
}

export function footprintOf(pid: number): Footprint {
  const kib = /^VmRSS:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1];
  return { residentMiB: Math.round(Number(kib) / 1024), descriptors: readdirSync(`/proc/${pid}/fd`).length };
}

/**
 * The lowest figures of the second and last quarters. The first is for warming up, and the lowest are those with no
 * garbage or open request in them.
 */
export function growthOf(samples: readonly Footprint[]): Growth {
  const quarter = Math.ceil(samples.length / 4);
  const floor = (from: number): Footprint => {
    const part = samples.slice(from, from + quarter);
    return {
      residentMiB: Math.min(...part.map(({ residentMiB }) => residentMiB)),
      descriptors: Math.min(...part.map(({ descriptors }) => descriptors)),
    };
  };
  return { early: floor(Math.floor(samples.length / 4)), late: floor(samples.length - quarter) };
}

export function leaksIn({ early, late }: Growth): string[] {
  return [
    ...(late.residentMiB > early.residentMiB + MEMORY_SLACK_MIB
      ? [`memory grew from ${early.residentMiB} to ${late.residentMiB} MiB`]
      : []),
    ...(late.descriptors > early.descriptors
      ? [`descriptors grew from ${early.descriptors} to ${late.descriptors}`]
      : []),
  ];
}
