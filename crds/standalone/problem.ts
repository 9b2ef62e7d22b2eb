/** Lines and columns count from 1. A problem with a whole file or folder has neither. */
export interface Place {
  readonly file: string;
  readonly line?: number;
  readonly column?: number;
}

export interface Problem extends Place {
  /** `spec.uplinks[0].cost`. Absent when the fault is not in one field. */
  readonly field?: string;
  readonly message: string;
}

/** So that one large wrong file cannot flood a log. */
const MOST_PROBLEMS = 50;

export function formatPlace({ file, line, column }: Place): string {
  return [file.replace(/[\p{Cc}\p{Cf}]/gu, '?'), line, column].filter((part) => part !== undefined).join(':');
}

/** `blue.yaml:7:9: spec.vlan: 5000 is not a VLAN ID (1 to 4094)` */
export function formatProblem(problem: Problem): string {
  return [formatPlace(problem), problem.field, problem.message].filter(Boolean).join(': ');
}

/** In reading order, and cut short if there are very many. */
export function presentable(problems: readonly Problem[]): Problem[] {
  const sorted = problems.toSorted(
    (a, b) =>
      Number(a.file > b.file) - Number(a.file < b.file) ||
      (a.line ?? 0) - (b.line ?? 0) ||
      (a.column ?? 0) - (b.column ?? 0),
  );
  const next = sorted[MOST_PROBLEMS];
  if (!next) return sorted;
  const message = `${sorted.length - MOST_PROBLEMS} more problems are not shown`;
  return [...sorted.slice(0, MOST_PROBLEMS), { file: next.file, message }];
}
