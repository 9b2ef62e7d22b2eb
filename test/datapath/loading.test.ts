import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { afterAll, expect, test } from 'vitest';
import { Rig } from './rig.ts';

const rig = new Rig();
afterAll(() => rig.destroy());

// It ends the storm by itself, since this process is busy loading until then.
const SIGNALLER = `
  console.log('ready');
  for (const end = Date.now() + 1000; Date.now() < end; Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1))
    process.kill(process.ppid, 'SIGWINCH');`;

test('the programs load though signals keep interrupting the verifier', async () => {
  const node = rig.node('signalled');
  const ignore = (): void => undefined;
  process.on('SIGWINCH', ignore);
  const signaller = spawn(process.execPath, ['-e', SIGNALLER]);
  const ended = once(signaller, 'exit');
  try {
    await once(signaller.stdout, 'data');
    expect(() => node.reopen()).not.toThrow();
  } finally {
    await ended;
    process.off('SIGWINCH', ignore);
  }
});
