import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import {
  appendFileSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { runningAgent } from '../../lab/agents.ts';
import { Lab } from '../../lab/lab.ts';
import { LABS_FOLDER, Layout, TRILL_EXECUTABLE } from '../../lab/layout.ts';
import { planLab, readLab } from '../../lab/plan.ts';
import { outcomeOf } from '../../lab/tools.ts';
import { resource } from '../crds/documents.ts';

const scratch = mkdtempSync(join(tmpdir(), 'trill-lab-'));
afterAll(() => rmSync(scratch, { recursive: true }));

const start = (...words: string[]) => spawn(process.execPath, [TRILL_EXECUTABLE, 'lab', ...words]);
const trillLab = (...words: string[]) => outcomeOf(start(...words));
const uniqueName = () => `t${randomBytes(4).toString('hex')}`;
const machineLinks = () => execFileSync('ip', ['-brief', 'link'], { encoding: 'utf8' });
const ping = async (lab: Lab, pod: string, ip: string) =>
  (await lab.exec(pod, ['ping', '-c1', '-W2', ip])).status === 0;

function temporaryName(): string {
  const name = uniqueName();
  onTestFinished(async () => {
    await Lab.down(name);
  });
  return name;
}

function labFile(name: string, spec: string, ...rest: string[]): string {
  const file = join(scratch, `${name}.yaml`);
  writeFileSync(file, [resource('Lab', name, spec), ...rest].join('---\n'));
  return file;
}

/** The folders, namespaces, mounts and processes that bear a lab's name. */
function traces(name: string): string[] {
  const commandOf = (pid: string) => {
    try {
      return readFileSync(`/proc/${pid}/cmdline`, 'utf8');
    } catch {
      return '';
    }
  };
  return [
    ...[LABS_FOLDER, '/run/netns'].flatMap((folder) => (existsSync(folder) ? readdirSync(folder) : [])),
    ...readFileSync('/proc/self/mounts', 'utf8').split('\n'),
    ...readdirSync('/proc').map(commandOf),
  ].filter((trace) => trace.includes(name));
}

describe('the ring example', () => {
  const name = uniqueName();
  const file = join(scratch, 'ring.yaml');
  const linksBefore = machineLinks();
  let printed: unknown;
  let lab: Lab;

  beforeAll(async () => {
    writeFileSync(file, readFileSync('examples/ring.yaml', 'utf8').replace('name: ring', `name: ${name}`));
    const up = await trillLab('up', file, '-o', 'json');
    expect(up).toMatchObject({ status: 0, stderr: '' });
    printed = JSON.parse(up.stdout);
    lab = Lab.open(name);
  });
  afterAll(() => Lab.down(name));

  test('forwards the first packet sent after up returns', async () => {
    const pings = [
      ping(lab, 'web', '10.10.0.12'),
      ping(lab, 'db', 'fd10::11'),
      ping(lab, 'shop', '10.10.0.13'),
    ];
    expect(await Promise.all(pings)).toEqual([true, true, true]);
  });

  test('is described in JSON', () => {
    expect(printed).toMatchObject({
      lab: name,
      nodes: ['a', 'b', 'c', 'd'].map((node) => ({ name: node, namespace: `${name}-${node}`, problems: [] })),
      pods: ['web', 'db', 'shop', 'cache'].map((pod) => ({ name: pod, namespace: `${name}-${pod}` })),
    });
  });

  test('adds no link to the machine, and has no route out', async () => {
    expect(machineLinks()).toBe(linksBefore);
    expect(await lab.run('a', ['ip', 'route'])).toBe('');
    expect(await lab.run('web', ['ip', 'route', 'show', 'default'])).toBe('');
  });

  test('is left running by a second up', async () => {
    const again = await trillLab('up', file);
    expect(again).toMatchObject({ status: 1, stderr: expect.stringContaining('already exists') });
    expect(await ping(lab, 'web', '10.10.0.12')).toBe(true);
  });

  test('exec passes arguments, input, output and status through untouched', async () => {
    const script = 'cat; echo "$1" >&2; ls /sys/class/net; exit 7';
    const child = start('exec', name, 'web', '--', 'sh', '-c', script, 'sh', '$HOME; -o *');
    expect(await outcomeOf(child, 'in\n')).toEqual({
      status: 7,
      stdout: 'in\neth0\nlo\n',
      stderr: '$HOME; -o *\n',
    });
    expect((await trillLab('exec', name, 'a', '--', 'no-such-command')).status).toBe(127);
  });

  test('exec passes a signal on to the command', async () => {
    const child = start('exec', name, 'a', '--', 'sh', '-c', 'echo started; exec sleep 60');
    await once(child.stdout, 'data');
    child.kill('SIGTERM');
    expect((await outcomeOf(child)).status).toBe(143);
  });

  test.each([
    ['b', 'b'],
    ['db', 'c'],
  ])('trill in %s reaches the agent of %s', async (member, node) => {
    const { stdout } = await trillLab('exec', name, member, '--', 'trill', 'show', 'status', '-o', 'json');
    expect(JSON.parse(stdout)).toMatchObject({ node, reachable: 4 });
  });

  test('an unknown name is answered with the known ones', async () => {
    expect((await trillLab('exec', name, 'z', '--', 'true')).stderr).toContain('it has a, b, c, d, web, db');
    expect((await trillLab('move', name, 'a', 'b')).stderr).toContain('has no pod "a": it has web, db');
    expect((await trillLab('agent', 'none-such', 'a', 'stop')).stderr).toContain(
      'there is no lab "none-such"',
    );
  });

  test("an edit to a node's configuration folder reaches its agent", async () => {
    appendFileSync(lab.node('d').resources, `---\n${resource('RBridge', 'd', '{nickname: 0x1234}')}`);
    await expect.poll(async () => (await lab.show('d', 'status')).nickname).toBe(0x1234);
    await lab.converge();
  });

  test('a cut link is routed around, and used again once mended', async () => {
    const hops = async () => (await lab.show('a', 'routes')).find(({ node }) => node === 'c')?.nextHops;
    await lab.cut('a', 'b');
    await lab.converge();
    expect(await hops()).toMatchObject([{ port: lab.uplink('a', 'd').name }]);
    expect(await ping(lab, 'web', '10.10.0.12')).toBe(true);
    await lab.mend('a', 'b');
    await lab.converge();
    expect(await hops()).toHaveLength(2);
  });

  test.each(['stop', 'kill'])('an agent can be ended with %s, and started again', async (action) => {
    expect(await trillLab('agent', name, 'c', action)).toMatchObject({ status: 0, stderr: '' });
    await expect(lab.show('c', 'status')).rejects.toThrow('no agent listens');
    expect(await ping(lab, 'web', '10.10.0.12')).toBe(true);
    expect(await trillLab('agent', name, 'c', 'start')).toMatchObject({ status: 0, stderr: '' });
    expect(await lab.show('c', 'status')).toMatchObject({ ready: true, reachable: 4 });
    expect(await ping(lab, 'web', '10.10.0.12')).toBe(true);
  });

  test('a moved pod keeps its addresses and MAC, and is reached on its new node', async () => {
    const { mac } = lab.pod('db');
    expect(await trillLab('move', name, 'db', 'd')).toMatchObject({ status: 0, stderr: '' });
    expect(await lab.run('db', ['cat', '/sys/class/net/eth0/address'])).toBe(`${mac}\n`);
    expect(await lab.run('db', ['printenv', 'TRILL_SOCKET'])).toBe(`${lab.node('d').socket}\n`);
    expect(await lab.show('d', 'stations')).toContainEqual(
      expect.objectContaining({ mac, source: 'attached' }),
    );
    expect(await ping(lab, 'db', '10.10.0.11')).toBe(true);
    expect(await ping(lab, 'web', 'fd10::12')).toBe(true);
  });

  test('a pod can leave a node whose agent is dead, and none can move there', async () => {
    await lab.killAgent('d');
    await expect(lab.move('web', 'd')).rejects.toThrow('the agent of node "d" is stopped');
    await lab.move('db', 'b');
    await expect.poll(() => ping(lab, 'db', '10.10.0.11')).toBe(true);
  });

  test('down ends what the lab started and nothing else, leaves no trace, and can be repeated', async () => {
    const own = outcomeOf(lab.spawn('web', ['sleep', '60']));
    const stranger = spawn('sleep', ['60']);
    onTestFinished(() => void stranger.kill());
    // The dead agent's process ID has passed to someone else.
    const record = join(new Layout(name).processes, 'agent-d.json');
    writeFileSync(record, readFileSync(record, 'utf8').replace(/"pid": \d+/, `"pid": ${stranger.pid}`));
    expect(traces(name)).toContainEqual(expect.stringMatching(/ bpf /));

    expect(JSON.parse((await trillLab('down', name, '-o', 'json')).stdout)).toEqual({
      lab: name,
      removed: true,
    });
    expect((await own).status).toBe(143);
    expect(stranger.signalCode).toBeNull();
    expect(traces(name)).toEqual([]);
    expect(machineLinks()).toBe(linksBefore);
    expect(await trillLab('down', name)).toMatchObject({ status: 0, stdout: `There is no lab ${name}.\n` });
  });
});

test.each(['shared-lan', 'leaf-spine', 'parallel-cables'])(
  'the %s example forwards at once',
  async (example) => {
    const lab = await Lab.up({ ...readLab(`examples/${example}.yaml`), name: temporaryName() });
    expect(await Promise.all([ping(lab, 'web', '10.10.0.12'), ping(lab, 'db', 'fd10::11')])).toEqual([
      true,
      true,
    ]);
  },
);

test("a lab with a link that is too small comes up, with its links' and pods' settings", async () => {
  const links = [
    { nodes: ['a', 'b'], offloads: false },
    { nodes: ['b', 'c'], mtu: 1400 },
  ];
  const pods = [
    { name: 'fixed', node: 'a', label: 'plain', mac: '02:00:00:00:00:07' },
    { name: 'derived', node: 'a', label: 'plain' },
  ];
  const plain = { kind: 'DataLabel', metadata: { name: 'plain' } };
  const lab = await Lab.up(planLab(temporaryName(), { nodes: ['a', 'b', 'c'], links, pods }, [plain]));
  expect(await lab.show('c', 'status')).toMatchObject({ reachable: 1, ports: [{ state: 'mtu-too-small' }] });
  for (const node of ['a', 'b']) {
    const offloads = await lab.run(node, ['ethtool', '--show-offload', 'up0']);
    expect(offloads).toMatch(/rx-checksumming: off.*tx-checksumming: off.*tcp-segmentation-offload: off/s);
  }
  const macOf = (pod: string) => lab.run(pod, ['cat', '/sys/class/net/eth0/address']);
  expect(await macOf('fixed')).toBe('02:00:00:00:00:07\n');
  const derived = await macOf('derived');
  await lab.move('derived', 'b');
  expect(await macOf('derived')).toBe(derived);
});

describe('an up that cannot finish', () => {
  /** Only one end takes the cable for point-to-point, so no adjacency ever forms. */
  const stuck = (name: string) =>
    labFile(
      name,
      '{nodes: [a, b], links: [[a, b]]}',
      resource('RBridge', 'a', '{uplinks: [{name: up0, pointToPoint: true}]}'),
    );

  async function startStuck(name: string) {
    const up = start('up', stuck(name));
    const outcome = outcomeOf(up);
    await expect.poll(() => Lab.open(name).show('b', 'status')).toMatchObject({ node: 'b' });
    return { up, outcome };
  }

  test('says what each node lacks, and rolls back', async () => {
    const name = temporaryName();
    const { status, stderr } = await trillLab('up', stuck(name), '--timeout', '10');
    expect(status).toBe(1);
    expect(stderr).toMatch(
      /a: .*up0 has 0 of its 1 neighbours \(b\).*\n {2}b: .*up0 has 0 of its 1 neighbours \(a\)/,
    );
    expect(traces(name)).toEqual([]);
  });

  test('shows the log of an agent that died, and rolls back', async () => {
    const name = temporaryName();
    const { outcome } = await startStuck(name);
    process.kill(runningAgent(new Layout(name), 'b')!.pid, 'SIGKILL');
    expect((await outcome).stderr).toMatch(/node "b" has exited\nThe log of node "b" ends:\n {2}\{/);
    expect(traces(name)).toEqual([]);
  });

  test("gives the plugin's reason for refusing a pod, and rolls back", async () => {
    const name = temporaryName();
    const spec = '{nodes: [a], pods: [{name: p, node: a, label: blue, ips: [10.0.0.0/24]}]}';
    const { stderr } = await trillLab(
      'up',
      labFile(name, spec, resource('DataLabel', 'blue', '{subnets: [10.0.0.0/24]}')),
    );
    expect(stderr).toMatch(/pod "p": CNI ADD on node "a" failed: .*10.0.0.0 is reserved/);
    expect(traces(name)).toEqual([]);
  });

  test('rolls back when it is interrupted', async () => {
    const name = temporaryName();
    const { up, outcome } = await startStuck(name);
    up.kill('SIGINT');
    expect(await outcome).toMatchObject({ status: 1, stderr: expect.stringContaining('interrupted') });
    expect(traces(name)).toEqual([]);
  });

  test('is cleared by down when it was killed', async () => {
    const name = temporaryName();
    const { up, outcome } = await startStuck(name);
    up.kill('SIGKILL');
    await outcome;
    expect(traces(name)).toContain(`${name}-b`);
    expect((await trillLab('down', name)).status).toBe(0);
    expect(traces(name)).toEqual([]);
  });

  test("leaves alone another lab's namespace that has the name it wants", async () => {
    const name = temporaryName();
    const other = await Lab.up(planLab(`${name}-x`, { nodes: ['y'] }));
    onTestFinished(() => other.down());
    const { stderr } = await trillLab('up', labFile(name, '{nodes: [a, x-y]}'));
    expect(stderr).toContain(`namespace ${name}-x-y belongs to lab "${name}-x"`);
    expect((await other.exec('y', ['true'])).status).toBe(0);
  });
});

test('a user who is not root is told to use sudo', async () => {
  process.seteuid?.(65_534);
  try {
    await expect(Lab.down(uniqueName())).rejects.toThrow('need root: use sudo');
  } finally {
    process.seteuid?.(0);
  }
});

test('a lab name cannot lead down out of the folder of labs', async () => {
  expect(await trillLab('down', `../${uniqueName()}`)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('is not a name'),
  });
});
