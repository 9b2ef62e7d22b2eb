import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Namespace } from '../namespaces.ts';

const ECHO_SERVER = `
  const server = net.createServer((socket) => socket.pipe(socket));
  server.listen(0, () => console.log(server.address().port));`;

const CLIENT = `
  const sent = require('node:crypto').randomBytes(2 << 20);
  const socket = net.connect(Number(process.argv[2]), process.argv[1]).end(sent);
  setTimeout(() => process.exit(1), 15000).unref();
  socket.toArray().then((chunks) => console.log(sent.equals(Buffer.concat(chunks)) ? 'intact' : 'changed'));`;

/** Sends 2 MiB by TCP to each address and back, and says of each whether it returned `intact`. */
export async function echoOverTcp(from: Namespace, to: Namespace, addresses: string[]): Promise<string[]> {
  const server = spawn(...to.command(process.execPath, '-e', ECHO_SERVER), { timeout: 60_000 });
  try {
    const port = String((await once(server.stdout, 'data'))[0]).trim();
    const runs = addresses.map((address) => from.attempt(process.execPath, '-e', CLIENT, address, port));
    return (await Promise.all(runs)).map(({ stdout, stderr }) => (stdout + stderr).trim() || 'timed out');
  } finally {
    server.kill();
  }
}

/** What the namespace's stack has rejected for a bad checksum. TCP would hide it by sending again. */
export function checksumErrors(namespace: Namespace): number {
  const lines = namespace.run('nstat', '-asz', '*InCsumErrors').split('\n');
  return lines.reduce((sum, line) => sum + Number(/Errors\s+(\d+)/.exec(line)?.[1] ?? 0), 0);
}
