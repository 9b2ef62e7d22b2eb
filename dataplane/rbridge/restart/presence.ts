import type { RestartSignal } from '../../wire/tlv/types.ts';
import { SECOND } from '../clock.ts';

/** How long an RBridge may forward with no agent, and how long a new agent waits for its neighbours' databases. */
export const GRACE = 60 * SECOND;

/** What an RBridge says of its control plane. One that is `starting` has nothing in its data path. */
export type Condition = 'present' | 'starting' | 'restarting' | 'stopping';

/**
 * A neighbour is `silent` if its Holding Time is over and it still returns Echo frames, and `remembered` if it is
 * known only from before our own restart.
 */
export type Presence = Condition | 'silent' | 'remembered';

export const SIGNAL_OF = {
  present: 'none',
  starting: 'SA',
  restarting: 'RR',
  stopping: 'PR',
} as const satisfies Record<Condition, RestartSignal>;

export const CONDITION_OF = {
  none: 'present',
  RA: 'present',
  PA: 'present',
  SA: 'starting',
  'RR+SA': 'starting',
  RR: 'restarting',
  PR: 'stopping',
} as const satisfies Record<RestartSignal, Condition>;

/** Who does a DRB's work on a LAN: the fittest, and among those the winner of the election (RFC 8706 §3.2.1 c). */
export const FITNESS = {
  present: 2,
  starting: 2,
  restarting: 1,
  stopping: 0,
  silent: 0,
  remembered: 0,
} as const satisfies Record<Presence, number>;
