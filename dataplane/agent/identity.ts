import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { z } from 'zod';
import { StateFile, type StateFormat } from '../linux/state-file.ts';
import {
  idBytes,
  isUsableNickname,
  systemIdAt,
  type Mac,
  type Nickname,
  type SystemId,
} from '../wire/ids.ts';

const schema = z.object({
  systemId: z.string().regex(/^[\da-f]{4}(\.[\da-f]{4}){2}$/),
  nickname: z.number().refine(isUsableNickname).optional(),
});

type Stored = z.output<typeof schema>;

export const IDENTITY_FORMAT: StateFormat<Stored> = { schema, migrations: [], durable: true };

/**
 * The System ID and nickname that a node keeps across restarts, in `identity.json`. Nothing else on the node
 * knows the System ID once the MAC from which it came has changed, so there is a spare.
 */
export class StoredIdentity {
  readonly system: SystemId;
  nickname: Nickname | undefined;
  /** Says what became of a file that could not be read. */
  readonly damage: string | undefined;
  private readonly file: StateFile<Stored>;
  private readonly spare: StateFile<Stored>;

  /** A new node takes its lowest uplink MAC as its System ID (RFC 6325 §4.2.1). */
  constructor(stateDir: string, uplinkMacs: readonly Mac[]) {
    this.file = new StateFile(join(stateDir, 'identity.json'), IDENTITY_FORMAT);
    this.spare = new StateFile(join(stateDir, 'identity-spare.json'), IDENTITY_FORMAT);
    const first = this.file.read();
    // Deleting identity.json is how a cloned node is given an identity of its own.
    const second = first.kind === 'missing' ? first : this.spare.read();
    const found = first.value ?? second.value;
    const [lowest] = uplinkMacs.toSorted();
    this.system =
      (found?.systemId as SystemId | undefined) ??
      systemIdAt(lowest ? idBytes(lowest) : randomLocalAddress(), 0);
    this.nickname = found?.nickname;
    if (first.kind === 'unusable')
      this.damage = `${first.problem}, and is rebuilt from ${found ? 'its spare' : 'the uplinks'}`;
    else if (second.kind === 'unusable') this.damage = `${second.problem}, and is rebuilt`;
    if (!first.value || JSON.stringify(first.value) !== JSON.stringify(second.value))
      this.write(this.nickname);
  }

  remember(nickname: Nickname | undefined): void {
    if (nickname === undefined || nickname === this.nickname) return;
    this.write(nickname);
    this.nickname = nickname;
  }

  private write(nickname: Nickname | undefined): void {
    for (const file of [this.spare, this.file]) file.write({ systemId: this.system, nickname });
  }
}

function randomLocalAddress(): Buffer {
  return Buffer.concat([Buffer.of(0x02), randomBytes(5)]);
}
