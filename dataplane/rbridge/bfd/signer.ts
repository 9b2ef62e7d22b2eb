import { createHmac } from 'node:crypto';
import type { Key } from '../../wire/authentication.ts';
import { encodeBfd, verifyBfd, type BfdControl, type DecodedBfd } from '../../wire/bfd.ts';
import { idBytes, type SystemId } from '../../wire/ids.ts';
import type { Clock } from '../clock.ts';
import type { KeyRing } from '../config.ts';
import type { Refusal } from '../refusals.ts';
import { CONTROL_INTERVAL, CONTROL_MULTIPLIER } from './session.ts';

/** RFC 5880 §6.8.1: twice the Detection Time. */
const SEQUENCE_MEMORY = 2 * CONTROL_MULTIPLIER * CONTROL_INTERVAL;

export interface Origin {
  readonly system: SystemId;
  readonly portId: number;
}

/** Authenticates the Control packets to and from one neighbour, with the keys of RFC 7175 §6. */
export class Signer {
  private sent: number;
  private heard = { sequence: 0, at: -Infinity };

  constructor(private readonly clock: Clock) {
    this.sent = Math.floor(clock.random() * 2 ** 32);
  }

  encode(control: BfdControl, key: Key | undefined, from: Origin): Buffer {
    this.sent = (this.sent + 1) >>> 0;
    return encodeBfd(control, key && { keyId: shortId(key), sequence: this.sent, secret: derive(key, from) });
  }

  check(packet: DecodedBfd, keys: KeyRing | undefined, from: Origin): Refusal | undefined {
    const { signature, control, authenticated } = packet;
    if (!keys) return authenticated ? 'bfd-bad-authentication' : undefined;
    const isSigner = (key: Key): boolean =>
      shortId(key) === signature?.keyId && verifyBfd(packet, derive(key, from));
    if (!signature || !keys.accepted.some(isSigner)) return 'bfd-bad-authentication';
    const { now } = this.clock;
    const ahead = (signature.sequence - this.heard.sequence) >>> 0;
    if (now - this.heard.at < SEQUENCE_MEMORY && (ahead === 0 || ahead > 3 * control.detectMultiplier))
      return 'bfd-replayed';
    this.heard = { sequence: signature.sequence, at: now };
    return undefined;
  }
}

/** BFD has one byte for what IS-IS has two. */
function shortId({ id }: Key): number {
  return id & 0xff;
}

function derive({ secret }: Key, { portId, system }: Origin): Buffer {
  return createHmac('sha256', secret)
    .update('TRILL BFD Control')
    .update(Buffer.of(portId >> 8, portId & 0xff))
    .update(idBytes(system))
    .digest();
}
