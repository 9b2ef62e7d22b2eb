type Cell = string | number | null;

/** Aligned columns under their headings, or the sentence `empty` when there are no rows. */
export function table<Row>(
  rows: readonly Row[],
  columns: Record<string, (row: Row) => Cell>,
  empty: string,
): string[] {
  if (rows.length === 0) return [empty];
  const cells = rows.map((row) => Object.values(columns).map((cell) => String(cell(row) ?? '-')));
  return aligned([Object.keys(columns), ...cells]);
}

export function aligned(lines: readonly (readonly string[])[]): string[] {
  const widths: number[] = [];
  for (const line of lines) line.forEach((cell, at) => (widths[at] = Math.max(widths[at] ?? 0, cell.length)));
  return lines.map((line) =>
    line
      .map((cell, at) => cell.padEnd(widths[at] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}
