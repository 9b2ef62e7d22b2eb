import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { replaceFile } from '../linux/replace-file.ts';
import {
  idBytes,
  isUsableNickname,
  systemIdAt,
  type Mac,
  type Nickname,
  type SystemId,
} from '../wire/ids.ts';

const VERSION = 1;

const stored = z.looseObject({
  version: z.literal(VERSION),
  systemId: z.string().regex(/^[\da-f]{4}(\.[\da-f]{4}){2}$/),
  nickname: z.number().refine(isUsableNickname).optional(),
});

/** The System ID and nickname that a node keeps across restarts, in `identity.json`. */
export class StoredIdentity {
  readonly system: SystemId;
  nickname: Nickname | undefined;
  /** Says what became of a file that could not be read. */
  readonly damage: string | undefined;
  private readonly path: string;

  /** A new node takes its lowest uplink MAC as its System ID (RFC 6325 §4.2.1). */
  constructor(stateDir: string, uplinkMacs: readonly Mac[]) {
    this.path = join(stateDir, 'identity.json');
    const found = existsSync(this.path) ? this.read() : undefined;
    if (found?.success) {
      this.system = found.data.systemId as SystemId;
      this.nickname = found.data.nickname;
      return;
    }
    if (found) {
      renameSync(this.path, `${this.path}.damaged`);
      this.damage = `${this.path} could not be read: it was kept as identity.json.damaged, and made anew`;
    }
    const [lowest] = uplinkMacs.toSorted();
    this.system = systemIdAt(lowest ? idBytes(lowest) : randomLocalAddress(), 0);
    this.write(undefined);
  }

  remember(nickname: Nickname | undefined): void {
    if (nickname === undefined || nickname === this.nickname) return;
    this.write(nickname);
    this.nickname = nickname;
  }

  private read(): z.ZodSafeParseResult<z.output<typeof stored>> {
    const text = readFileSync(this.path, 'utf8');
    let document: unknown;
    try {
      document = JSON.parse(text);
    } catch {
      // The schema refuses it below.
    }
    const newer = z.object({ version: z.number().gt(VERSION) }).safeParse(document);
    if (newer.success) {
      throw new Error(
        `${this.path} has format ${newer.data.version}, and this release reads ${VERSION}: upgrade it`,
      );
    }
    return stored.safeParse(document);
  }

  private write(nickname: Nickname | undefined): void {
    const document = { version: VERSION, systemId: this.system, nickname };
    replaceFile(this.path, `${JSON.stringify(document)}\n`, { durable: true });
  }
}

function randomLocalAddress(): Buffer {
  return Buffer.concat([Buffer.of(0x02), randomBytes(5)]);
}
