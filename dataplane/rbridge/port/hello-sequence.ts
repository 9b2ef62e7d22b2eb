import type { Tlv } from '../../wire/tlv/types.ts';
import type { Clock } from '../clock.ts';
import type { Neighbor } from './adjacency.ts';

const LAST_PACKET = 0xffff_ffff;
/** Pairs of a neighbour's port and a VLAN. Past it, those heard longest ago are forgotten. */
const MOST_REMEMBERED = 16_384;
const MOST_SESSIONS = 8;

interface Sender {
  /** The highest packet number in each of its last few sessions, the present one last. */
  readonly sessions: Map<string, number>;
  readonly holdsUntil: number;
}

/**
 * Numbers a port's signed Hellos, and tells replayed ones (RFC 7602). No digest covers the source MAC, so without
 * this a recorded Hello would make anyone on the link a neighbour.
 */
export class HelloSequence {
  private session: number;
  private packet = 0;
  private readonly senders = new Map<string, Sender>();

  /** `epoch` is the time of day at zero on the clock, so that a port made later has a higher session. */
  constructor(
    private readonly clock: Clock,
    epoch: number,
  ) {
    this.session = Math.floor(epoch + clock.now);
  }

  next(): Tlv {
    if (this.packet === LAST_PACKET) [this.session, this.packet] = [this.session + 1, 0];
    return {
      kind: 'extended-sequence',
      session: this.session.toString(16).padStart(16, '0'),
      packet: ++this.packet,
    };
  }

  /** VLANs are kept apart, since a LAN may reorder or copy frames between them. */
  isFresh(tlvs: readonly Tlv[], { system, portId, holdingTime }: Neighbor, vlan: number): boolean {
    const key = `${system} ${portId} ${vlan}`;
    const { sessions, holdsUntil } = this.senders.get(key) ?? {
      sessions: new Map<string, number>(),
      holdsUntil: -Infinity,
    };
    const { now } = this.clock;
    const heard = tlvs.find((tlv) => tlv.kind === 'extended-sequence');
    if (!heard) return now >= holdsUntil;
    const { session, packet } = heard;
    if (packet <= (sessions.get(session) ?? -1)) return false;
    // Once the present session has fallen silent, a lower one may be a node whose time of day was set back.
    if (now < holdsUntil && session < ([...sessions.keys()].at(-1) ?? '')) return false;
    remember(sessions, session, packet, MOST_SESSIONS);
    remember(this.senders, key, { sessions, holdsUntil: now + holdingTime }, MOST_REMEMBERED);
    return true;
  }
}

function remember<Value>(map: Map<string, Value>, key: string, value: Value, most: number): void {
  map.delete(key);
  map.set(key, value);
  const [oldest] = map.keys();
  if (oldest !== undefined && map.size > most) map.delete(oldest);
}
