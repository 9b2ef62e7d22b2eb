// The Push Directory server's state machine (RFC 8171 §2.3).
import type { PushStatus } from '../../wire/tlv/types.ts';
import { SECOND, Timer, type Clock } from '../clock.ts';

/**
 * PushDirTimer. Its default of two CSNP times allows for LSPs that are still on their way. Our clients check
 * that none is missing, so a shorter time is as safe.
 */
export const PUSH_TIMER = 5 * SECOND;

export type PushState =
  'down' | 'stand-by' | 'active' | 'completing' | 'complete' | 'going-stand-by' | 'uncompleting';

/** Events 2 to 5, which last. Event 1 is the end of the first, and event 6 the change from the last to 3. */
export type PushCondition = 'shut down' | 'activate' | 'stand by' | 'activate complete';

type Row = Readonly<Record<PushCondition | 'time', PushState>> & { readonly status: PushStatus };

function row(
  status: PushStatus,
  ...[shutDown, activate, standBy, complete, time]: [PushState, PushState, PushState, PushState, PushState]
): Row {
  return {
    status,
    'shut down': shutDown,
    activate,
    'stand by': standBy,
    'activate complete': complete,
    time,
  };
}

/** RFC 8171 §2.3.3, with a row for each of its columns. */
// prettier-ignore
const STATES: Readonly<Record<PushState, Row>> = {
  //                    PDSS        2: shut down      3: activate     4: stand by       5: complete   7: time
  down:             row('none',     'down',           'stand-by',     'stand-by',       'stand-by',   'down'),
  'stand-by':       row('stand-by', 'down',           'active',       'stand-by',       'completing', 'stand-by'),
  active:           row('active',   'stand-by',       'active',       'stand-by',       'completing', 'active'),
  completing:       row('active',   'stand-by',       'active',       'stand-by',       'completing', 'complete'),
  complete:         row('complete', 'going-stand-by', 'uncompleting', 'going-stand-by', 'complete',   'complete'),
  'going-stand-by': row('active',   'going-stand-by', 'active',       'going-stand-by', 'complete',   'stand-by'),
  uncompleting:     row('active',   'uncompleting',   'uncompleting', 'going-stand-by', 'complete',   'active'),
};

export class PushStateMachine {
  state: PushState = 'down';
  private readonly timer: Timer;

  /** `timedOut` is called when time alone has changed the state. */
  constructor(clock: Clock, timedOut: () => void) {
    this.timer = new Timer(clock, () => {
      if (this.enter(STATES[this.state].time)) timedOut();
    });
  }

  get status(): PushStatus {
    return STATES[this.state].status;
  }

  get pushing(): boolean {
    return this.status === 'active' || this.status === 'complete';
  }

  /** A condition holds on after a transition, and may cause the next. */
  meet(condition: PushCondition): void {
    while (this.enter(STATES[this.state][condition]));
  }

  /** Takes up what the last run told its clients. */
  resume(status: PushStatus): void {
    if (status !== 'none') this.enter(status);
  }

  close(): void {
    this.timer.stop();
  }

  private enter(state: PushState): boolean {
    if (state === this.state) return false;
    this.state = state;
    this.timer.start(PUSH_TIMER);
    return true;
  }
}
