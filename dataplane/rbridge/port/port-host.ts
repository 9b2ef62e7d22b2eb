import type { Key } from '../../wire/authentication.ts';
import type { Mac, Nickname, SystemId } from '../../wire/ids.ts';
import type { Clock } from '../clock.ts';
import type { Environment } from '../environment.ts';
import type { UpdateProcess } from '../flooding/update-process.ts';
import type { Refused } from '../refusals.ts';
import type { Condition } from '../restart/presence.ts';
import type { Port } from './port.ts';

/** What a port needs of its RBridge. */
export interface PortHost extends Pick<Environment, 'transmit' | 'report'> {
  readonly clock: Clock;
  readonly system: SystemId;
  /** The time of day at zero on the clock, in milliseconds. */
  readonly epoch: number;
  readonly flooding: UpdateProcess;
  readonly extendedFlooding: UpdateProcess;
  nickname(): Nickname;
  signingKey(): Key | undefined;
  /** Sz */
  campusMtu(): number;
  condition(): Condition;
  /** The digest for Hellos, if this RBridge could carry transit traffic. */
  topologyDigest(): number | undefined;
  linksChanged(): void;
  /** What a neighbour says of itself has changed, in no way that bears on links. */
  neighborChanged(): void;
  /** A neighbour misses the Echo frames of these others. */
  suspected(port: Port, macs: readonly Mac[]): void;
  /** A neighbour on the port offers end-station service. */
  serviceOffered(port: Port): void;
  refuse(port: Port, refused: Refused): void;
}
