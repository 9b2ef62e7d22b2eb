const MOST_NAMED = 3;

/** The first few, so that a message stays short. */
export function someOf(items: readonly string[]): string {
  const rest = items.length - MOST_NAMED;
  return items.slice(0, MOST_NAMED).join(', ') + (rest > 0 ? ` and ${rest} more` : '');
}
