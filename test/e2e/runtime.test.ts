// Faults at the meeting of a runtime and its CNI plugin. The first three have a node each, and run side by side.
import { afterAll, expect, test } from 'vitest';
import { DATA_LABELS, INTERFACE_ADDRESSES, PODS } from '../../crds/client/kinds.ts';
import { claimName } from '../../crds/names.ts';
import { local, RELEASE } from '../cluster/provider.ts';
import { api, entriesOf, eventually, gone, type Host, nodes, podClaimsOf, read, remove } from './api.ts';
import { agentOn, killContainerOf, leadingOperator } from './release.ts';
import { type Answer, EXECUTABLE, Runtime } from './runtime.ts';
import { Scratch, subnetsOf } from './scratch.ts';

const [SMALL, SWEPT, STEADY, CROWDED] = ['e2e-small', 'e2e-swept', 'e2e-steady', 'e2e-crowded'];
const scratch = new Scratch();
const namespace = await scratch.namespace();
const [first, second, third] = await Promise.all([
  Runtime.start(namespace, nodes[0], SMALL),
  Runtime.start(namespace, nodes[1], SWEPT),
  Runtime.start(namespace, nodes[2], STEADY),
  scratch.label(SMALL, { gateway: true, subnets: ['10.201.60.0/28'] }),
  scratch.label(SWEPT, { subnets: ['10.201.61.0/24'] }),
  scratch.label(STEADY, { subnets: subnetsOf(62) }),
  scratch.label(CROWDED, { gateway: true, subnets: subnetsOf(63) }),
]);
afterAll(async () => {
  await Promise.all([first, second, third].map((runtime) => runtime.close()));
});

const numbers = (from: number, count: number): number[] => Array.from({ length: count }, (_, n) => from + n);
const claimed = async (label: string): Promise<string[]> =>
  (await podClaimsOf(label)).flatMap(({ spec }) => spec.ips ?? []).toSorted();

function addressesIn(answers: Answer[]): string[] {
  expect(answers.flatMap(({ msg }) => msg ?? [])).toEqual([]);
  return answers.flatMap(({ ips }) => ips).toSorted();
}

async function restartAgent(node: Host): Promise<void> {
  await remove(PODS, (await agentOn(node)).metadata.name, RELEASE.namespace);
}

test.concurrent(
  'a /28 is filled five times, though its sandboxes end with no DEL and the agent restarts',
  async () => {
    // The gateway and the nodes take four of its 14 addresses.
    await eventually(async () => expect(await entriesOf(SMALL)).toHaveLength(3));
    const survivor = addressesIn(await first.add(1));
    for (const round of [1, 2, 3, 4, 5]) {
      const sandboxes = numbers(10 * round, 9);
      const live = [...survivor, ...addressesIn(await first.add(...sandboxes))].toSorted();
      expect(new Set(live).size).toBe(10);
      expect(await claimed(SMALL), `round ${round}`).toEqual(live);
      expect((await first.add(2))[0]?.msg).toContain('is full');
      await first.run('each destroy "$@"', ...sandboxes);
      await restartAgent(nodes[0]);
      await eventually(async () => expect(await claimed(SMALL)).toEqual(survivor));
      await eventually(() => first.run(`CONFIG=$(echo "$CONFIG" | sed s/1.0.0/1.1.0/); cni STATUS 1`));
    }
    await first.remove(1);
    expect(await claimed(SMALL)).toEqual([]);
  },
);

/** An IPAM plugin that does not answer while a file is there. The agent holds the port's lock meanwhile. */
const GATE = `#!/bin/sh
touch /run/trill/e2e-gate
while [ -e /run/trill/e2e-gate ]; do sleep 0.2; done`;

test.concurrent(
  "an ADD between the collector's listing and its sweep keeps its address",
  async ({ onTestFinished }) => {
    const ip = (sandbox: number): string => `10.201.61.${sandbox % 1000}`;
    const name = (sandbox: number): string => claimName(SWEPT, ip(sandbox));
    const add = (sandbox: number) =>
      second.using(SWEPT, { runtimeConfig: { ips: [ip(sandbox)] } }).add(sandbox);
    // The sweep goes by name.
    const [early, stalled, retaken, late] = [11, 12, 13, 14];
    const leaks = [];
    for (const sandbox of [early, stalled, retaken, late]) {
      addressesIn(await add(sandbox));
      const { metadata, spec } = await read(INTERFACE_ADDRESSES, name(sandbox));
      leaks.push({ metadata: { name: metadata.name, labels: metadata.labels }, spec });
      await second.remove(sandbox);
    }
    addressesIn(await add(20));

    await second.run('echo "$1" >/opt/cni/bin/e2e-gate; chmod +x /opt/cni/bin/e2e-gate', GATE);
    onTestFinished(async () => {
      await second.run('rm -f /opt/cni/bin/e2e-gate /run/trill/e2e-gate');
    });
    const gated = second.using(SWEPT, { ipam: { type: 'e2e-gate' } });
    await gated.run('exec >/dev/null 2>&1; cni DEL "$1" "" &', stalled);
    await eventually(() => second.run('ls /run/trill/e2e-gate'));
    for (const leak of leaks) await api.of(INTERFACE_ADDRESSES).create(leak);
    // An ADD that fails to claim brings the next sweep forward.
    const foreign = { label: SWEPT, mac: '02:e2:e0:00:00:3d', ips: [ip(30)], node: nodes[0].name };
    await scratch.create(INTERFACE_ADDRESSES, { metadata: { name: 'e2e-swept' }, spec: foreign });
    expect((await add(30))[0]?.msg).toContain('in use');
    await gone(INTERFACE_ADDRESSES, name(early));

    const { uid } = (await read(INTERFACE_ADDRESSES, name(retaken))).metadata;
    expect(addressesIn(await add(1000 + retaken))).toEqual([ip(retaken)]);
    expect(await claimed(SWEPT), 'the sweep is still held up').toContain(ip(late));
    await second.run('rm /run/trill/e2e-gate');
    await gone(INTERFACE_ADDRESSES, name(late));
    expect(await claimed(SWEPT)).toEqual([ip(retaken), ip(20)]);
    expect((await read(INTERFACE_ADDRESSES, name(retaken))).metadata.uid, 'it was never freed').toBe(uid);

    await api.of(INTERFACE_ADDRESSES).delete(name(20));
    await eventually(async () => expect(await claimed(SWEPT), 'a live claim is restored').toContain(ip(20)));
    await second.remove(20, 1000 + retaken);
  },
);

test.concurrent('the agent replaces the CNI executable under a running ADD, and no call fails', async () => {
  const digest = () => third.run(`sha256sum <${EXECUTABLE}`);
  const own = await digest();
  // Another release's executable, as far as the agent can tell. It checks once a minute.
  const script = `
    cp ${EXECUTABLE} ${EXECUTABLE}.e2e; echo >>${EXECUTABLE}.e2e; mv ${EXECUTABLE}.e2e ${EXECUTABLE}
    old=$(stat -c %i ${EXECUTABLE}); create 1; create 2
    unchanged() { [ "$(stat -c %i ${EXECUTABLE})" = "$old" ] && [ "$(date +%s)" -lt "$1" ]; }
    deadline=$(($(date +%s) + 150))
    (while unchanged "$deadline"; do sleep 0.2; done; echo "$CONFIG") |
      CNI_COMMAND=ADD CNI_CONTAINERID=$PREFIX-1 CNI_IFNAME=net1 CNI_NETNS=$(netns 1) CNI_PATH=/opt/cni/bin ${EXECUTABLE} &
    while unchanged "$deadline"; do
      cni ADD 2 >/dev/null && cni DEL 2 || echo 'a call failed'
      sleep 1
    done
    wait`;
  const output = await third.run(script);
  expect(await digest()).toBe(own);
  expect(output).not.toContain('a call failed');
  expect(output, 'the answer of the ADD that began with the old executable').toContain('"10.201.62.');
  await third.remove(1, 2);
  expect(await claimed(STEADY)).toEqual([]);
});

test('200 ADDs at once get unique addresses and leak none, though the operator is killed midway', async () => {
  await eventually(async () => expect(await entriesOf(CROWDED)).toHaveLength(3));
  const shares = [first, second, third].map((runtime, index) => ({
    runtime: runtime.using(CROWDED),
    sandboxes: numbers(100, index === 0 ? 66 : 67),
  }));
  const leader = await leadingOperator();
  await Promise.all(shares.map(({ runtime, sandboxes }) => runtime.run('each create "$@"', ...sandboxes)));
  async function killMidway(): Promise<void> {
    await expect.poll(() => claimed(CROWDED), { interval: 50 }).not.toEqual([]);
    if (local) await killContainerOf(local, leader);
    else await api.of(PODS, RELEASE.namespace).delete(leader.metadata.name);
  }
  const [answers] = await Promise.all([
    Promise.all(shares.map(({ runtime, sandboxes }) => runtime.add(...sandboxes))),
    killMidway(),
  ]);
  const ips = addressesIn(answers.flat());
  expect(new Set(ips).size).toBe(2 * 200);
  await eventually(async () => expect(await claimed(CROWDED)).toEqual(ips));
  const used = async () => (await read(DATA_LABELS, CROWDED)).status?.addresses?.used;
  await eventually(async () => expect(await used(), "the next leader's count").toBe(2 * 203));

  await Promise.all(shares.map(({ runtime, sandboxes }) => runtime.remove(...sandboxes)));
  await eventually(async () => expect(await claimed(CROWDED)).toEqual([]));
});
