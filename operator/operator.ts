import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import type { Logger } from 'pino';
import { Client } from '../crds/client/client.ts';
import { LEASES } from '../crds/client/kinds.ts';
import type { Settings } from './context.ts';
import { Election } from './election.ts';
import { serveHealth } from './health.ts';
import { Leader } from './leader.ts';

export interface OperatorOptions extends Settings {
  /** Where the Lease is kept. */
  readonly namespace: string;
  readonly leaseSeconds: number;
  readonly healthPort: number | undefined;
  readonly log: Logger;
}

export async function runOperator(options: OperatorOptions, stop: AbortSignal): Promise<void> {
  const { namespace, leaseSeconds, healthPort, log } = options;
  // On the host's network, a replica and its successor have the same host name.
  const identity = `${hostname()}_${randomBytes(4).toString('hex')}`;
  const connect = (): Promise<Client> => Client.connect({ userAgent: 'trill-operator' });
  // The Lease has its own connections, so that a renewal never waits behind the work.
  const [client, leaseClient] = await Promise.all([connect(), connect()]);

  let leader: Leader | undefined;
  const election = new Election({
    leases: leaseClient.of(LEASES, namespace),
    identity,
    leaseSeconds,
    log,
    lead(term) {
      if (!term.active) return;
      leader = new Leader({ client, term, log, identity, settings: options });
      term.signal.addEventListener('abort', () => (leader = undefined));
    },
  });
  const unready = (): string | undefined => election.failure ?? leader?.unready();
  const health = healthPort === undefined ? undefined : await serveHealth(healthPort, unready);
  log.info({ identity, health: health?.address() }, 'standing for election');
  try {
    await election.run(stop);
  } finally {
    health?.close().closeAllConnections();
    client.close();
    leaseClient.close();
  }
}
