// What a comparison of the kernel with the agent's wishes turns up.

export const REPAIR_KINDS = [
  'entry',
  'pin',
  'program',
  'group',
  'finisher',
  'gateway',
  'sysctl',
  'nftables',
  'cni',
] as const;
export type RepairKind = (typeof REPAIR_KINDS)[number];

/** `what` says what was wrong, such as `eth1 does not run from_uplink`. */
export type OnRepair = (kind: RepairKind, what: string) => void;

export interface Finding {
  readonly kind: RepairKind;
  readonly subject: string;
  /** Completes a sentence that begins with the subject. */
  readonly fault: string;
  /** To be called at once or not at all. Undefined if the right value is on its way already. */
  readonly mend: (() => void) | undefined;
}

/** What a cheap look turns up. It is `unsure` if our own writes got in its way. */
export type Glance = 'nothing' | 'unsure' | 'damage';

export interface Check {
  /** For a table, the map's name. */
  readonly name: string;
  /** Reads the kernel as it goes. It yields at each thing that it looks at, so that a caller can pause there. */
  findings(): Iterable<Finding | undefined>;
  /** Where `findings` is costly, says whether it is called for. */
  glance?(): Promise<Glance>;
}

/** One failure stops no other repair. The first is thrown at the end. */
export function mendAll(findings: Iterable<Finding | undefined>, onRepair: OnRepair | undefined): void {
  const errors: unknown[] = [];
  for (const finding of findings) {
    if (!finding?.mend) continue;
    try {
      finding.mend();
      onRepair?.(finding.kind, `${finding.subject} ${finding.fault}`);
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length > 0) throw errors[0];
}

export function entryFinding(
  map: string,
  key: unknown,
  wanted: unknown,
  found: unknown,
  mend: Finding['mend'],
): Finding {
  const held = found === undefined ? 'is missing' : `is ${textOf(found)}`;
  const fault = `${held}, and should ${wanted === undefined ? 'not be there' : `be ${textOf(wanted)}`}`;
  return { kind: 'entry', subject: `${map}[${textOf(key)}]`, fault, mend };
}

function textOf(value: unknown): string {
  if (Buffer.isBuffer(value)) return value.toString('hex');
  if (Array.isArray(value)) return `[${value.map(textOf).join(', ')}]`;
  if (typeof value !== 'object' || value === null) return String(value);
  const fields = Object.entries(value).filter(([, field]) => field !== undefined);
  return `{${fields.map(([name, field]) => `${name}: ${textOf(field)}`).join(', ')}}`;
}
