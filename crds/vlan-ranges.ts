import { consecutiveRuns } from '../dataplane/wire/tlv/bitmap.ts';

const LISTED_RANGES = 16;

/** `VLAN 10`, or `VLANs 10-12, 20`. A long list is cut short. */
export function formatVlans(vlans: readonly number[]): string {
  const runs = consecutiveRuns(vlans);
  const listed = runs
    .slice(0, LISTED_RANGES)
    .map(({ first, last }) => (first === last ? first : `${first}-${last}`));
  const more = runs.slice(LISTED_RANGES).reduce((sum, { first, last }) => sum + last - first + 1, 0);
  return `VLAN${vlans.length === 1 ? '' : 's'} ${listed.join(', ')}${more > 0 ? ` and ${more} more` : ''}`;
}
