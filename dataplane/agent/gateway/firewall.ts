import { createHash } from 'node:crypto';
import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { deleteTable, listTable, replaceTable } from '../../linux/nftables.ts';
import { replaceFile } from '../../linux/replace-file.ts';
import { readStored } from './stored.ts';

const TABLE = 'inet trill';

/** nft lists a table in words of its own, so the digest is of what was written and of how that was listed. */
const record = z.object({ version: z.literal(1), digest: z.string() });

/** Our nftables table. The record is there whenever the table may be, so a node without one needs no `nft`. */
export class Firewall {
  readonly #path: string;

  constructor(stateDir: string) {
    this.#path = join(stateDir, 'nftables.json');
  }

  /** Leaves a table that is right untouched. Returns whether it wrote one. One call at a time. */
  async ensure(content: string): Promise<boolean> {
    const digestNow = async (): Promise<string> => {
      const listing = await listTable(TABLE);
      return listing === undefined ? '' : createHash('sha256').update(`${content}\0${listing}`).digest('hex');
    };
    const stored = readStored(this.#path, record)?.digest;
    if ((await digestNow()) === stored && stored !== '') return false;
    this.#store('');
    await replaceTable(TABLE, content, `${this.#path}.nft`);
    this.#store(await digestNow());
    return true;
  }

  async remove(): Promise<void> {
    if (!existsSync(this.#path)) return;
    await deleteTable(TABLE);
    rmSync(this.#path, { force: true });
  }

  #store(digest: string): void {
    replaceFile(this.#path, JSON.stringify({ version: 1, digest }), { durable: false });
  }
}
