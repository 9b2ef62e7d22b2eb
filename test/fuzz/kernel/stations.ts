// docs/data-path.md, "The directory" and "Learning".
import type { End } from '../../datapath/test-bed.ts';
import { LEARNED_CONFIDENCE, listingOf, NEIGHBORS, podWith, type Label, type Place } from './campus.ts';
import { isStation } from './reading.ts';

type Heard = { end: End } | { nickname: string };

export class Stations {
  /** By label and MAC. */
  readonly learned = new Map<string, Heard>();
  readonly routers = new Set<string>();

  learn(label: Label, mac: string, heard: Heard): void {
    if (!isStation(mac) || podWith(label, mac)) return;
    if ('nickname' in heard && !NEIGHBORS.some(({ nickname }) => nickname === heard.nickname)) return;
    const listing = listingOf(label, mac);
    const findsPort = listing?.place === 'any-port' && 'end' in heard;
    if (!listing || listing.confidence < LEARNED_CONFIDENCE || findsPort)
      this.learned.set(`${label} ${mac}`, heard);
  }

  /** Whatever has been learned has already outranked the directory. */
  locate(label: Label, mac: string): { place: Place | undefined; listed: boolean } {
    const pod = podWith(label, mac);
    const heard = pod ? { end: pod.end } : this.learned.get(`${label} ${mac}`);
    return heard ? { place: heard, listed: false } : { place: listingOf(label, mac)?.place, listed: true };
  }
}
