interface Dated {
  readonly metadata: { readonly name: string; readonly creationTimestamp: string };
}

/** Creation times are in whole seconds, so the name decides a tie. */
export function olderFirst({ metadata: a }: Dated, { metadata: b }: Dated): number {
  return byText(a.creationTimestamp, b.creationTimestamp) || byText(a.name, b.name);
}

/** The same in every locale, so that the replicas agree. */
export function byText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}
