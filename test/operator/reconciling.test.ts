import { setTimeout as delay } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { Client } from '../../crds/client/client.ts';
import { APPOINTMENTS, NODES, RBRIDGES } from '../../crds/client/kinds.ts';
import { labelInForce } from '../../crds/label-in-force.ts';
import { writesSoFar } from '../../lab/bench/writes.ts';
import { Cluster, reasons } from './cluster.ts';
import { podOwner } from './objects.ts';
import { FOR_EVER, startProxy } from './proxy.ts';

let cluster: Cluster;
beforeAll(async () => {
  cluster = await Cluster.start();
  for (const node of ['a', 'b', 'c']) await cluster.addNode(node);
});
afterAll(() => cluster?.close());

const statusOf = async (label: string) => (await cluster.labels.get(label))?.status;

describe('labels', () => {
  it('creates the default label from its flags, and again if it is deleted', async () => {
    cluster.operator(['--default-subnet=10.244.0.0/24', '--default-subnet=fd44::/120']);
    await expect
      .poll(() => statusOf('default'))
      .toMatchObject({
        fgl: expect.any(Number),
        addresses: { used: 0, capacity: 253 + 254 },
        directoryServers: [expect.any(String), expect.any(String)],
      });
    const uid = async () => (await cluster.labels.get('default'))?.metadata.uid;
    const first = await uid();
    await cluster.labels.delete('default');
    await expect.poll(async () => (await uid()) ?? first).not.toBe(first);
  });

  it('puts a new label in force, with its servers, in one write of its status', async () => {
    const writes: string[] = [];
    const proxy = await startProxy(
      cluster.api,
      (call) => call.endsWith('/prompt/status') && writes.push(call),
    );
    await cluster.operator([], proxy).logged('reconciled every object');
    await cluster.addLabel('prompt');
    expect((await statusOf('prompt'))?.directoryServers).toHaveLength(2);
    expect(writes).toHaveLength(1);
  });

  it('refuses a clashing ID until its holder is deleted', async () => {
    cluster.operator();
    await cluster.addLabel('holder', { vlan: 7 });
    await cluster.addLabel('clash', { vlan: 7 });
    await expect.poll(() => cluster.warnings('clash')).toEqual([expect.stringMatching(/^IdInUse.*"holder"/)]);
    expect(await statusOf('clash')).not.toHaveProperty('vlan');
    await cluster.labels.delete('holder');
    await expect.poll(() => statusOf('clash')).toMatchObject({ vlan: 7 });
  });

  it('keeps a label in force through a refused edit, and applies a sound one', async () => {
    cluster.operator();
    await cluster.addLabel('grows', { gateway: true, subnets: ['10.1.0.0/24'] });
    await cluster.addLabel('next', { gateway: true, subnets: ['10.1.2.0/24'] });
    const edited = await cluster.labels.patch('grows', { spec: { subnets: ['10.1.0.0/16'] } });
    await expect
      .poll(() => reasons(cluster.labels.get('grows')))
      .toMatchObject({ Accepted: 'SubnetOverlap', Ready: 'InForce' });
    expect(labelInForce({ ...edited, status: await statusOf('grows') })).toMatchObject({
      subnets: ['10.1.0.0/24'],
    });
    await cluster.labels.patch('grows', { spec: { subnets: ['10.1.0.0/23'] } });
    await expect
      .poll(() => statusOf('grows'))
      .toMatchObject({ subnets: ['10.1.0.0/23'], observedGeneration: 3 });
  });

  it("refuses to widen a routed subnet over a Node's address, and the edit can be taken back", async () => {
    const addresses = [{ type: 'InternalIP', address: '10.7.1.5' }];
    await cluster.nodes.patchStatus('c', { status: { addresses } });
    cluster.operator();
    await cluster.addLabel('wide', { gateway: true, subnets: ['10.7.0.0/24'] });
    await cluster.labels.patch('wide', { spec: { subnets: ['10.7.0.0/16'] } });
    await expect
      .poll(() => cluster.warnings('wide'))
      .toEqual([expect.stringMatching(/^SubnetOverlap.*10.7.1.5.*Node "c"/)]);
    expect(await statusOf('wide')).toMatchObject({ subnets: ['10.7.0.0/24'] });
    await cluster.labels.patch('wide', { spec: { subnets: ['10.7.0.0/24'] } });
    await expect.poll(() => reasons(cluster.labels.get('wide'))).toMatchObject({ Accepted: 'Accepted' });
  });

  it("replaces a server whose node fails, and keeps to a spec's servers", async () => {
    cluster.operator();
    await cluster.addLabel('served');
    const [failing = '', staying] = (await statusOf('served'))?.directoryServers ?? [];
    await cluster.addLabel('pinned', { directoryServers: [failing] });
    await cluster.setReady(failing, 'Unknown');
    const spare = ['a', 'b', 'c'].find((node) => node !== failing && node !== staying);
    await expect.poll(() => statusOf('served')).toMatchObject({ directoryServers: [staying, spare] });
    expect(await statusOf('pinned')).toMatchObject({ directoryServers: [failing] });
    expect(await reasons(cluster.labels.get('pinned'))).toMatchObject({ DirectoryServed: 'ServersDown' });
    await cluster.setReady(failing, 'True');
  });

  it("holds deletion for a pod, then removes the leftover claims and not an admin's entry", async () => {
    cluster.operator();
    await cluster.addLabel('held');
    await cluster.addSet('held', 1);
    const pod = await cluster.addPod('holder');
    await cluster.addClaim('held.pod', 'held', pod);
    await cluster.addClaim('held.node', 'held', { kind: 'Node', name: 'a' });
    await cluster.addClaim('held.parked', 'held', podOwner('held-0', { statefulSet: 'held' }), {
      parked: true,
    });
    await cluster.addEntry('held.admin', 'held');
    await expect.poll(() => statusOf('held')).toMatchObject({ addresses: { used: 4 } });
    await cluster.labels.delete('held');
    await expect
      .poll(() => cluster.warnings('held'))
      .toEqual([expect.stringMatching(/^InUse.*default\/holder/)]);
    expect(await cluster.entriesOf('held')).toHaveLength(4);
    await cluster.deletePod(pod);
    await expect.poll(() => cluster.labels.get('held')).toBeUndefined();
    expect(await cluster.entriesOf('held')).toEqual(['held.admin']);
    await expect
      .poll(() => reasons(cluster.entries.get('held.admin')))
      .toEqual({ Accepted: 'LabelNotFound' });
  });

  it('lets a label go in every order of deleting it, its pod and the namespace, also on a dead node', async () => {
    cluster.operator();
    await cluster.addNode('dead');
    await cluster.setReady('dead', 'Unknown');
    const cases = ['a', 'dead'].flatMap((node) =>
      ['pln', 'pnl', 'lpn', 'lnp', 'npl', 'nlp'].map((order) => [node, order]),
    );
    await Promise.all(
      cases.map(async ([node, order]) => {
        const name = `${order}-${node}`;
        await cluster.api.request('POST', '/api/v1/namespaces', { metadata: { name } });
        await cluster.addLabel(name);
        const pod = await cluster.addPod('web', node, name);
        await cluster.addClaim(`${name}.pod`, name, pod, { node });
        await cluster.addClaim(`${name}.node`, name, { kind: 'Node', name: node }, { node });
        for (const step of order) {
          if (step === 'p') await cluster.deletePod(pod, node === 'dead' ? 30 : 0);
          if (step === 'l') await cluster.labels.delete(name);
          if (step === 'n') await cluster.api.request('DELETE', `/api/v1/namespaces/${name}`);
        }
        await expect.poll(() => cluster.labels.get(name), { interval: 500 }).toBeUndefined();
        expect(await cluster.entriesOf(name)).toEqual([]);
      }),
    );
  });
});

describe('entries', () => {
  it('reports a conflict on both objects, and clears it when one goes', async () => {
    cluster.operator();
    await cluster.addLabel('both', { subnets: ['fd10::/64'] });
    await cluster.addClaim('both.claim', 'both', await cluster.addPod('rival'), { ips: ['fd10::5'] });
    await cluster.addEntry('printer', 'both', { ips: ['FD10:0::5'] });
    const naming = (reason: string) => [
      expect.stringMatching(`^${reason}: fd10::5 .*"printer".*"both.claim"`),
    ];
    await expect.poll(() => cluster.warnings('both.claim')).toEqual(naming('Conflict'));
    await expect.poll(() => cluster.warnings('printer')).toEqual(naming('Contested'));
    await cluster.entries.delete('printer');
    await expect.poll(() => reasons(cluster.entries.get('both.claim'))).toEqual({});
  });

  it('has every verdict in force while sound entries still wait to be told so, and then tells them', async () => {
    await cluster.labels.create({ metadata: { name: 'bulk' }, spec: { subnets: ['10.30.0.0/24'] } });
    const sound = Array.from({ length: 30 }, (_, index) => `bulk-sound-${index}`);
    for (const name of sound) await cluster.addEntry(name, 'bulk');
    await cluster.addEntry('bulk-z-outside', 'bulk', { ips: ['10.31.0.1'] });
    for (const name of ['bulk-z-1', 'bulk-z-2']) await cluster.addEntry(name, 'bulk', { ips: ['10.30.0.1'] });
    let open = (): void => {};
    const opened = new Promise<void>((resolve) => (open = resolve));
    const proxy = await startProxy(cluster.api, (call) => call.includes('/bulk-sound-') && opened);
    const operator = cluster.operator([], proxy);
    const verdicts = (names: string[]) =>
      Promise.all(names.map(async (name) => (await reasons(cluster.entries.get(name))).Accepted));

    await operator.logged('every verdict is in force');
    expect(await verdicts(['bulk-z-outside', 'bulk-z-1', 'bulk-z-2'])).toEqual([
      'OutsideSubnets',
      'Contested',
      'Conflict',
    ]);
    expect((await statusOf('bulk'))?.directoryServers).toHaveLength(2);
    await cluster.entries.patch('bulk-z-outside', { spec: { ips: ['10.30.0.2'] } });
    await expect.poll(() => verdicts(['bulk-z-outside'])).toEqual(['Accepted']);
    expect(operator.lines.map(({ msg }) => msg)).not.toContain('reconciled every object');

    open();
    await operator.logged('reconciled every object');
    expect(await verdicts(sound)).toEqual(sound.map(() => 'Accepted'));
  });

  it('collects the claims of dead pods and nodes, and no others', async () => {
    cluster.operator();
    await cluster.addLabel('dead');
    await cluster.addNode('leaves');
    const [lives, dies] = [await cluster.addPod('lives'), await cluster.addPod('dies')];
    await cluster.addClaim('dead.lives', 'dead', lives);
    await cluster.addClaim('dead.dies', 'dead', dies);
    await cluster.addClaim('dead.node', 'dead', { kind: 'Node', name: 'leaves' }, { node: 'leaves' });
    await expect.poll(() => statusOf('dead')).toMatchObject({ addresses: { used: 3 } });
    await cluster.deletePod(dies);
    await cluster.nodes.delete('leaves');
    await expect.poll(() => cluster.entriesOf('dead')).toEqual(['dead.lives']);
    expect(await cluster.entries.get('dead.lives')).not.toHaveProperty('status');
  });

  it("leaves a dead pod's claim to its node for a while, unless the node is down", async () => {
    cluster.operator(['--collect-after=3600']);
    await cluster.addLabel('grace');
    await cluster.addClaim('grace.ready', 'grace', podOwner('gone-1'));
    await cluster.addClaim('grace.down', 'grace', podOwner('gone-2'), { node: 'absent' });
    await expect.poll(() => statusOf('grace')).toMatchObject({ addresses: { used: 1 } });
    await expect.poll(() => cluster.entriesOf('grace')).toEqual(['grace.ready']);
    await cluster.entries.delete('grace.ready');
  });

  it("parks a StatefulSet's claims, and frees them as it is scaled down and deleted", async () => {
    cluster.operator();
    await cluster.addLabel('db');
    await cluster.addSet('db', 2);
    for (const name of ['db-0', 'db-1']) {
      const pod = await cluster.addPod(name);
      await cluster.addClaim(name, 'db', { ...pod, statefulSet: 'db' });
      await cluster.deletePod(pod);
    }
    await expect.poll(() => cluster.entriesOf('db')).toEqual(['db-0 (parked)', 'db-1 (parked)']);
    await cluster.sets.patch('db', { spec: { replicas: 1 } });
    await expect.poll(() => cluster.entriesOf('db')).toEqual(['db-0 (parked)']);
    await cluster.sets.delete('db');
    await expect.poll(() => cluster.entriesOf('db')).toEqual([]);
  });

  it('frees no address, and lets no label go, for a pod that its cache has not heard of', async () => {
    let lookUps = 0;
    const proxy = await startProxy(cluster.api, (call) => {
      if (call.endsWith('/pods/unseen')) lookUps++;
      return /\/pods\?.*watch=true/.test(call) && FOR_EVER;
    });
    await cluster.operator([], proxy).logged('reconciled every object');
    await cluster.addLabel('lag');
    await cluster.addClaim('lag.unseen', 'lag', await cluster.addPod('unseen'));
    await cluster.labels.delete('lag');
    await expect.poll(() => lookUps).toBeGreaterThan(4);
    expect(await cluster.entriesOf('lag')).toEqual(['lag.unseen']);
    expect(await cluster.labels.get('lag')).toBeDefined();
  });

  it('does not free a claim that changes hands just before the deletion', async () => {
    const heir = await cluster.addPod('heir');
    const proxy = await startProxy(
      cluster.api,
      (call) =>
        /^DELETE .*race\.claim/.test(call) && cluster.entries.patch('race.claim', { spec: { owner: heir } }),
    );
    const operator = cluster.operator(['--log-level=debug'], proxy);
    await cluster.addLabel('race');
    await cluster.addClaim('race.claim', 'race', podOwner('departed'));
    const refused = { name: 'race.claim', error: expect.stringMatching(/precondition/i) };
    await expect.poll(() => operator.lines).toContainEqual(expect.objectContaining(refused));
    expect((await cluster.entries.get('race.claim'))?.spec.owner).toEqual(heir);
  });
});

it("keeps an Appointment's ports in step with the nodes' labels", async () => {
  cluster.operator();
  const appointments = cluster.client.of(APPOINTMENTS);
  const ports = [{ nodeSelector: { matchLabels: { lan: 'office' } }, interface: 'eth1' }];
  await appointments.create({
    metadata: { name: 'office' },
    spec: { ports, vlans: [{ vlan: 10, label: 'lan' }] },
  });
  await expect.poll(() => reasons(appointments.get('office'))).toMatchObject({ Accepted: 'LabelNotFound' });
  await cluster.addLabel('lan');
  await expect.poll(() => reasons(appointments.get('office'))).toMatchObject({ Resolved: 'NoPorts' });
  await cluster.nodes.patch('b', { metadata: { labels: { lan: 'office' } } });
  await expect
    .poll(async () => (await appointments.get('office'))?.status?.ports)
    .toEqual([{ node: 'b', interface: 'eth1' }]);
});

it('takes Ready from the RBridge of an agent that nobody hears or whose node is dead, and from no other', async () => {
  const rbridges = cluster.client.of(RBRIDGES);
  const heard = { killed: ['witness'], witness: ['headless'], headless: ['witness'], unplugged: [] };
  for (const [name, neighbours] of Object.entries(heard)) {
    await cluster.addNode(name);
    const adjacencies = neighbours.map((systemId) => ({ uplink: 'eth0', systemId, state: 'report' }));
    await rbridges.patchStatus(name, { status: { systemId: name, adjacencies } });
  }
  for (const name of ['headless', 'unplugged']) await cluster.setReady(name, 'Unknown');
  cluster.operator();
  const states = () =>
    Promise.all(Object.keys(heard).map(async (name) => (await reasons(rbridges.get(name))).Ready));
  await expect.poll(states).toEqual(['AgentSilent', 'Ready', 'Ready', 'AgentSilent']);
  await expect
    .poll(() => cluster.warnings('killed'))
    .toEqual([expect.stringContaining('none of its neighbours hears it')]);
  expect((await rbridges.get('killed'))?.status?.adjacencies).toHaveLength(1);
  for (const name of Object.keys(heard)) await rbridges.delete(name);
});

it('gets every answer of a slow server, though its requests queue for longer than their timeout', async () => {
  const proxy = await startProxy(cluster.api, () => delay(500));
  const kubeconfig = cluster.api.kubeconfigFor(cluster.api.token, proxy);
  const client = await Client.connect({ kubeconfig, timeoutMs: 6000 });
  onTestFinished(() => client.close());
  // Sixteen at a time, these take at least 7 s.
  const nodes = await Promise.all(Array.from({ length: 16 * 14 }, () => client.of(NODES).get('a')));
  expect(new Set(nodes.map((node) => node?.metadata.name))).toEqual(new Set(['a']));
});

it('writes nothing on a second start, not even of what is wrong', async () => {
  const renewals = async (count: number) => {
    const seen = new Set();
    const version = async () => (await cluster.leases.get('trill-operator'))?.metadata.resourceVersion;
    await expect.poll(async () => seen.add(await version()).size).toBeGreaterThan(count);
  };
  const atFirst = await writesSoFar(cluster.api);
  const first = cluster.operator();
  await cluster.addLabel('quiet', { vlan: 99, subnets: ['10.9.0.0/24'] });
  await cluster.addLabel('quiet-clash', { vlan: 99 });
  await cluster.addEntry('quiet-outside', 'quiet', { ips: ['10.8.0.1'] });
  await expect.poll(() => cluster.warnings('quiet-outside')).toHaveLength(1);
  await first.stop();
  const before = await writesSoFar(cluster.api);
  expect(before).toBeGreaterThan(atFirst);

  await cluster.operator().logged('reconciled every object');
  // Longer than anything is put off.
  await renewals(4);
  expect(await writesSoFar(cluster.api)).toBe(before);
});
