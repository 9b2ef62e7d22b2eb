// Tables of the current network namespace, by way of `nft`. It can take seconds on a host with many rules.
import { execFile } from 'node:child_process';
import { rm, writeFile } from 'node:fs/promises';

const TIMEOUT_MS = 60_000;
const LARGEST_LISTING_BYTES = 16 << 20;

/** `table` is a family and a name: `inet trill`. The old content gives way to the new in one transaction. */
export async function replaceTable(table: string, content: string, scratchFile: string): Promise<void> {
  // nft opens its standard input by path, which fails on the socket that Node.js gives a child.
  await writeFile(scratchFile, `${deletion(table)}\ntable ${table} {\n${content}\n}\n`, { mode: 0o600 });
  try {
    await nft(['--file', scratchFile]);
  } finally {
    await rm(scratchFile, { force: true });
  }
}

/** Succeeds if there is no such table. */
export async function deleteTable(table: string): Promise<void> {
  await nft([deletion(table)]);
}

/** Without counts. Undefined if there is no such table. */
export async function listTable(table: string): Promise<string | undefined> {
  try {
    return await nft(['--stateless', 'list', 'table', ...table.split(' ')]);
  } catch (error) {
    if ((error as Error).message.includes('No such file or directory')) return undefined;
    throw error;
  }
}

function deletion(table: string): string {
  return `add table ${table}; delete table ${table}`;
}

function nft(words: string[]): Promise<string> {
  const env = { PATH: [process.env['PATH'], '/usr/sbin', '/sbin'].filter(Boolean).join(':'), LC_ALL: 'C' };
  return new Promise((resolve, reject) => {
    const options = { env, timeout: TIMEOUT_MS, maxBuffer: LARGEST_LISTING_BYTES };
    execFile('nft', words, options, (error, stdout, stderr) => {
      if (!error) return resolve(stdout);
      const missing = error.code === 'ENOENT';
      const reason = missing ? 'it is not installed: install nftables' : stderr.trim().split('\n')[0];
      reject(new Error(`nft failed: ${reason || error.message}`, { cause: error }));
    });
  });
}
