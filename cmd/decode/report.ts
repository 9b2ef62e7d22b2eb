import { printable } from '../output.ts';
import type { OutputOptions } from '../output.ts';

export type Field = readonly [name: string, text: string];

export interface Problem {
  readonly reason: string;
  readonly detail: string;
}

/** One frame or PDU, ready for either output format. */
export interface Report {
  readonly heading: string;
  readonly fields: readonly Field[];
  readonly json: object;
  /** Each makes the command fail. */
  readonly problems: readonly Problem[];
}

export function reportRejection(what: string, { reason, detail }: Problem): Report {
  const error = { reason, detail };
  return { heading: `corrupt ${what}`, fields: [[reason, detail]], json: { error }, problems: [error] };
}

export function printReport(report: Report, { output }: OutputOptions): void {
  console.log(output === 'json' ? jsonOf(report) : textOf(report));
  complain(report);
}

/** Prints each as it comes, so that a capture that breaks off still shows the frames before the break. */
export function printReports(reports: Iterable<Report>, { output }: OutputOptions): void {
  if (output === 'text') {
    for (const report of reports) printReport(report, { output });
    return;
  }
  let previous: string | undefined;
  console.log('[');
  try {
    for (const report of reports) {
      if (previous) console.log(`${previous},`);
      previous = jsonOf(report).replace(/^/gm, '  ');
      complain(report);
    }
  } finally {
    console.log(previous ? `${previous}\n]` : ']');
  }
}

function complain({ problems }: Report): void {
  for (const { reason, detail } of problems) {
    console.error(printable(`trill: ${reason}: ${detail}`));
    process.exitCode = 1;
  }
}

export function textOf({ heading, fields }: Report): string {
  const lines = fields.map(([name, text]) => `    ${name.padEnd(14)} ${text}`);
  return [heading, ...lines].map((line) => printable(line.trimEnd())).join('\n');
}

export function jsonOf({ json }: Report): string {
  // The replacer's own argument has already been through Buffer's toJSON.
  function bytesAsHex(this: Record<string, unknown>, key: string, value: unknown): unknown {
    const original = this[key];
    return Buffer.isBuffer(original) ? original.toString('hex') : value;
  }
  return JSON.stringify(json, bytesAsHex, 2);
}
