import { type ChildProcess, spawn } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Lab } from '../../lab/lab.ts';
import { listLabs } from '../../lab/record.ts';
import { type Outcome, outcomeOf } from '../../lab/tools.ts';

interface Demo {
  readonly child: ChildProcess;
  readonly pid: number;
  readonly outcome: Promise<Outcome>;
  readonly printed: () => string;
  readonly traces: () => string[];
}

function startDemo(env: NodeJS.ProcessEnv = {}): Demo {
  // Everything that the demo starts inherits this, wherever it ends up in the process tree.
  const mark = crypto.randomUUID();
  const child = spawn(process.execPath, ['dist/lab/demo/main.js'], {
    env: { ...process.env, ...env, DEMO_TEST: mark },
    detached: true,
  });
  const { pid } = child;
  if (pid === undefined) throw new Error('the demo did not start');
  const name = `demo-${pid}`;
  const outcome = outcomeOf(child);
  let printed = '';
  child.stdout.on('data', (text: string) => (printed += text));
  onTestFinished(async () => {
    child.kill();
    await outcome;
    await Lab.down(name);
  });
  const traces = (): string[] => [
    ...listLabs().filter((lab) => lab === name),
    ...readdirSync('/run/netns').filter((namespace) => namespace.startsWith(`${name}-`)),
    ...readFileSync('/proc/self/mounts', 'utf8')
      .split('\n')
      .filter((line) => line.includes(`/${name}/`)),
    ...readdirSync('/proc').filter((entry) => environmentOf(entry).includes(mark)),
  ];
  return { child, pid, outcome, printed: () => printed, traces };
}

function environmentOf(pid: string): string {
  try {
    return readFileSync(`/proc/${pid}/environ`, 'latin1');
  } catch {
    return '';
  }
}

test('the demo proves every step, and leaves nothing', async () => {
  const demo = startDemo();
  const { status, stdout, stderr } = await demo.outcome;
  expect({ status, stderr }, stdout).toEqual({ status: 0, stderr: '' });
  const steps = stdout.split(/^\d+\. /m).slice(1);
  expect(steps.length).toBeGreaterThanOrEqual(7);
  for (const step of steps) expect(step).toContain('ok: ');
  expect(demo.traces()).toEqual([]);
});

test('a false claim ends the demo with status 1, and leaves nothing', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'trill-demo-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'ping'), '#!/bin/sh\nexit 1\n', { mode: 0o755 });
  const demo = startDemo({ PATH: `${folder}:${process.env['PATH']}` });
  const { status, stderr } = await demo.outcome;
  expect(stderr).toContain('and is not: db answers over IPv4');
  expect(status).toBe(1);
  expect(demo.traces()).toEqual([]);
});

test.each([
  ['while the lab is built', (demo: Demo) => listLabs().includes(`demo-${demo.pid}`)],
  ['during a transfer', (demo: Demo) => demo.printed().includes('iperf3 --client')],
])('Ctrl-C %s leaves nothing', async (_, reached) => {
  const demo = startDemo();
  await expect.poll(() => reached(demo)).toBe(true);
  expect(demo.traces()).not.toEqual([]);
  process.kill(-demo.pid, 'SIGINT');
  expect((await demo.outcome).status).toBe(1);
  expect(demo.traces()).toEqual([]);
});

test('a reader that goes away, as `head` does, leaves nothing', async () => {
  const demo = startDemo();
  await expect.poll(demo.printed).toContain('Building');
  demo.child.stdout?.destroy();
  expect((await demo.outcome).status).toBe(1);
  expect(demo.traces()).toEqual([]);
});
