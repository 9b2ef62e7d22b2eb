import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { expect, onTestFinished, test } from 'vitest';
import { serve } from '../../dataplane/agent/api-server.ts';

const NOBODY = 65_534;
const ROUNDS = 20;
/** Prints each outcome that differs from the one before. */
const KNOCKER = `
  process.setuid(${NOBODY});
  let last;
  const knock = (outcome) => {
    if (outcome !== last) console.log((last = outcome));
    const socket = net.connect(process.argv[1], () => socket.destroy() && knock('connected'));
    socket.on('error', ({ code }) => knock(code));
  };
  knock();`;

test('another user who knocks while the socket is made never gets in, whatever the umask', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'trill-socket-'));
  const socket = join(folder, 'agent.sock');
  chmodSync(folder, 0o755);
  const umask = process.umask(0);
  const knocker = spawn(process.execPath, ['--eval', KNOCKER, socket], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  onTestFinished(() => {
    knocker.kill();
    process.umask(umask);
    rmSync(folder, { recursive: true });
  });
  const outcomes = createInterface(knocker.stdout)[Symbol.asyncIterator]();

  for (let round = 0; round < ROUNDS; round++) {
    expect((await outcomes.next()).value).toBe('ENOENT');
    const server = await serve(socket, []);
    const { value } = await outcomes.next();
    await once(server.close(), 'close');
    expect(value).toBe('EACCES');
  }
});
