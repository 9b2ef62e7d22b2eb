import { spawn } from 'node:child_process';
import { mkdtempSync, rmdirSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import type { Lab } from '../../lab/lab.ts';
import { CNI_EXECUTABLE, TRILL_EXECUTABLE } from '../../lab/layout.ts';
import { outcomeOf } from '../../lab/tools.ts';
import { BLUE, namespaceOf, pod, sharedLab, wired } from './labs.ts';
import { answers } from './pings.ts';
import { agentCommand } from './reports.ts';

const HOST_SCRIPT = fileURLToPath(new URL('container-host.sh', import.meta.url));
const UNSHARE = 'unshare --mount --pid --uts --ipc --fork --kill-child --mount-proc --propagation private';
const BOUNDED = { timeout: 100_000, killSignal: 'SIGKILL' } as const;

let lab: Lab;
sharedLab({ nodes: ['a', 'b'], links: wired('ab'), pods: [pod('blue', 2, 'b')] }, [BLUE], (up) => (lab = up));

/** Replaces node a's agent with one that has containerd beside it, until the test ends. */
async function startContainerHost() {
  const { folder, socket } = lab.node('a');
  const ranges = [
    [{ subnet: '10.0.0.0/24', rangeStart: '10.0.0.100' }],
    [{ subnet: 'fd00::/64', rangeStart: 'fd00::100' }],
  ];
  const plugins = [{ type: 'trill-cni', label: 'blue', socket, ipam: { type: 'host-local', ranges } }];
  writeFileSync(
    join(folder, 'network.conflist'),
    JSON.stringify({ cniVersion: '1.0.0', name: 'blue', plugins }),
  );
  await lab.stopAgent('a');

  const scratch = mkdtempSync(join(tmpdir(), 'trill-containerd-'));
  const agent = [process.execPath, TRILL_EXECUTABLE, ...agentCommand(lab, 'a').slice(1)];
  const words = [...UNSHARE.split(' '), HOST_SCRIPT, scratch, folder, CNI_EXECUTABLE, ...agent];
  const host = spawn(...namespaceOf(lab, 'a').command(...words), BOUNDED);
  const ended = outcomeOf(host);
  onTestFinished(async ({ task }) => {
    host.kill('SIGKILL');
    const { stdout, stderr } = await ended;
    if (task.result?.state === 'fail') console.error(stdout, stderr);
    rmdirSync(scratch);
  });
  await expect
    .poll(() => lab.show('a', 'status'))
    .toMatchObject({ ready: true, settled: true, reachable: 2 });

  const inside = Object.entries({ net: 'net', mount: 'mnt', pid: 'pid_for_children' }).map(
    ([option, file]) => `--${option}=/proc/${host.pid}/ns/${file}`,
  );
  const ctr = (...command: string[]) =>
    spawn(
      'nsenter',
      [...inside, '--', 'ctr', '--address', join(scratch, 'containerd.sock'), ...command],
      BOUNDED,
    );
  await expect.poll(() => outcomeOf(ctr('version'))).toMatchObject({ status: 0 });

  const runtime = ['--cgroup', '', '--cpu-shares', '0', '--runc-binary', join(scratch, 'runc')];
  return (script: string) =>
    ctr(
      'run',
      '--rm',
      '--cni',
      ...runtime,
      '--rootfs',
      join(scratch, 'rootfs'),
      'web',
      '/bin/sh',
      '-c',
      script,
    );
}

test('a container that containerd starts joins the fabric, and leaves it when it ends', async () => {
  const run = await startContainerHost();
  const attachments = async () => (await lab.show('a', 'status')).labels[0]?.attachments;
  const container = run(
    'ip address show eth0 && ping -c1 -W5 10.0.0.2 && ping -c1 -W5 fd00::2 && echo done && read _',
  );
  let output = '';
  for (const stream of [container.stdout, container.stderr])
    stream.on('data', (text: Buffer) => (output += text.toString()));

  await expect.poll(() => output).toMatch(/^done$/m);
  expect(output).toMatch(/mtu 1476[^]*inet 10\.0\.0\.100\/24[^]*inet6 fd00::100\/64/);
  expect(await attachments()).toBe(1);
  expect(await answers(lab, 'blue-2', '10.0.0.100')).toBe(true);

  expect(await outcomeOf(container, '\n')).toMatchObject({ status: 0 });
  expect(await attachments()).toBe(0);
  expect(namespaceOf(lab, 'a').ip('-brief link')).not.toMatch(/^trl/m);
});
