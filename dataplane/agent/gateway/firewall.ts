import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { deleteTable, listTable, replaceTable } from '../../linux/nftables.ts';
import { StateFile, type StateFormat } from '../../linux/state-file.ts';

export const TABLE_NAME = 'trill';
const TABLE = `inet ${TABLE_NAME}`;

/** nft lists a table in words of its own, so the digest is of what was written and of how that was listed. */
export const NFTABLES_FORMAT: StateFormat<{ digest: string }> = {
  schema: z.object({ digest: z.string() }),
  migrations: [],
  durable: false,
  derived: true,
};

/** Our nftables table. The record is there whenever the table may be, so a node without one needs no `nft`. */
export class Firewall {
  readonly #file: StateFile<{ digest: string }>;
  /** What was last asked for. Other content needs no look at the table first. */
  #content: string | undefined;

  constructor(
    stateDir: string,
    private readonly warn?: (message: string) => void,
  ) {
    this.#file = new StateFile(join(stateDir, 'nftables.json'), NFTABLES_FORMAT);
  }

  /** Leaves a table that is right untouched. Returns whether it wrote one. One call at a time. */
  async ensure(content: string): Promise<boolean> {
    const digestNow = async (): Promise<string> => {
      const listing = await listTable(TABLE);
      return listing === undefined ? '' : createHash('sha256').update(`${content}\0${listing}`).digest('hex');
    };
    const reading = this.#file.read();
    if (reading.kind === 'unusable') this.warn?.(`${reading.problem}, and the table is written anew`);
    const stored = reading.value?.digest;
    const mayBeRight = stored && (this.#content ?? content) === content;
    this.#content = content;
    if (mayBeRight && (await digestNow()) === stored) return false;
    this.#file.write({ digest: '' });
    await replaceTable(TABLE, content, `${this.#file.path}.nft`);
    this.#file.write({ digest: await digestNow() });
    return true;
  }

  async remove(): Promise<void> {
    if (!existsSync(this.#file.path)) return;
    await deleteTable(TABLE);
    this.#file.remove();
  }
}
