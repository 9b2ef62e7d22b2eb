import type { Logger } from 'pino';
import type { Client } from '../crds/client/client.ts';
import type { Term } from './term.ts';

export interface Settings {
  /** With none, the label `default` is not made. */
  readonly defaultSubnets: readonly string[];
  /** How long a working node is given to release a dead pod's claim itself. */
  readonly collectAfterMs: number;
}

/** What a reconciler acts with. Every request takes `term.call()`. */
export interface Context {
  readonly client: Client;
  readonly term: Term;
  readonly log: Logger;
  readonly identity: string;
  readonly settings: Settings;
}
