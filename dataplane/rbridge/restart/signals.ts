import type { SystemId } from '../../wire/ids.ts';
import type { Restart } from '../../wire/tlv/types.ts';
import { SECOND } from '../clock.ts';
import type { Adjacency } from '../port/adjacency.ts';
import { GRACE, SIGNAL_OF, type Condition } from './presence.ts';

/** One port's side of the Restart TLV (RFC 8706 §3.2). A Hello has room for one request or one acknowledgement. */
export class RestartSignals {
  /** For the Hellos of this round. */
  tlv: Restart = { kind: 'restart', signal: 'none' };
  /** The neighbours that have acknowledged our planned stop. */
  readonly warned = new Set<Adjacency>();
  private readonly owed = new Map<Adjacency, 'RA' | 'PA'>();

  constructor(private readonly system: SystemId) {}

  /** Whether another Hello should follow soon. */
  get owing(): boolean {
    return this.owed.size > 0;
  }

  heard({ signal, neighbor = this.system }: Restart, from: Adjacency): void {
    if (signal === 'RR' || signal === 'RR+SA') this.owed.set(from, 'RA');
    else if (signal === 'PR' && from.presence === 'stopping') this.owed.set(from, 'PA');
    else this.owed.delete(from);
    if (signal === 'PA' && neighbor === this.system) this.warned.add(from);
  }

  nextRound(own: Condition): void {
    if (own !== 'present') this.owed.clear();
    const [first] = this.owed;
    if (!first) {
      const time = own === 'stopping' && { remainingTime: GRACE / SECOND };
      this.tlv = { kind: 'restart', signal: SIGNAL_OF[own], ...time };
      return;
    }
    const [adjacency, signal] = first;
    this.owed.delete(adjacency);
    const remainingTime = Math.floor(adjacency.holdRemaining / SECOND);
    this.tlv = { kind: 'restart', signal, remainingTime, neighbor: adjacency.neighbor.system };
  }
}
