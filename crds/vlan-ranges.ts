const LISTED_RANGES = 16;

/** `VLAN 10`, or `VLANs 10-12, 20`. A long list is cut short. */
export function formatVlans(vlans: readonly number[]): string {
  const ranges: [number, number][] = [];
  for (const vlan of vlans.toSorted((a, b) => a - b)) {
    const last = ranges.at(-1);
    if (last?.[1] === vlan - 1) last[1] = vlan;
    else ranges.push([vlan, vlan]);
  }
  const listed = ranges.slice(0, LISTED_RANGES).map(([from, to]) => (from === to ? from : `${from}-${to}`));
  const more = ranges.slice(LISTED_RANGES).reduce((sum, [from, to]) => sum + to - from + 1, 0);
  return `VLAN${vlans.length === 1 ? '' : 's'} ${listed.join(', ')}${more > 0 ? ` and ${more} more` : ''}`;
}
