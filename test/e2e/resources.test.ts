import { expect, test } from 'vitest';
import { Client } from '../../crds/client/client.ts';
import { findCredentials } from '../../crds/client/credentials.ts';
import { APPOINTMENTS, DATA_LABELS, INTERFACE_ADDRESSES, NODES, RBRIDGES } from '../../crds/client/kinds.ts';
import { conditionOf, holds } from '../../crds/conditions.ts';
import { RELEASE } from '../cluster/provider.ts';
import { entriesOf, eventually, type Host, nodes, read } from './api.ts';
import { sh } from './exec.ts';
import { agentOn, kubectl } from './release.ts';
import { Scratch, subnetsOf } from './scratch.ts';

const LABEL = 'e2e-resources';
const scratch = new Scratch();
await scratch.label(LABEL, { gateway: true, subnets: subnetsOf(20) });

test('each node has a Ready RBridge of its own, which lists the other two as neighbours', async () => {
  const nicknames = new Set<number | undefined>();
  for (const node of nodes)
    await eventually(async () => {
      const rbridge = await read(RBRIDGES, node.name);
      const { adjacencies = [], problems = [], nickname } = rbridge.status ?? {};
      expect(holds(rbridge, 'Ready')).toBe(true);
      expect(problems).toEqual([]);
      expect(rbridge.metadata.ownerReferences?.[0]?.uid).toBe((await read(NODES, node.name)).metadata.uid);
      expect(adjacencies.map((each) => `${each.node} ${each.state}`).toSorted()).toEqual(
        nodes.filter((other) => other !== node).map(({ name }) => `${name} report`),
      );
      expect(nickname).toBeGreaterThan(0);
      nicknames.add(nickname);
    });
  expect(nicknames.size).toBe(3);
});

test("`trill show` works in an agent's pod, and the agent signs with the chart's key", async () => {
  const { metadata } = await agentOn(nodes[0]);
  const status = await sh({ namespace: RELEASE.namespace, name: metadata.name }, 'trill show status -o json');
  expect(status).toMatch(/"activeKey": ?1\b/);
});

test("a label's status has its ID, two directory servers and the nodes' addresses", async () => {
  await eventually(async () => {
    const label = await read(DATA_LABELS, LABEL);
    expect(label.status).toMatchObject({ fgl: expect.any(Number), addresses: { used: 6 } });
    expect(label.status?.directoryServers).toHaveLength(2);
    expect(holds(label, 'DirectoryServed')).toBe(true);
  });
});

test("an Appointment's selector is resolved into its status", async () => {
  const nodeSelector = { matchLabels: { 'kubernetes.io/hostname': nodes[1].name } };
  await scratch.create(APPOINTMENTS, {
    metadata: { name: 'e2e-office' },
    spec: { ports: [{ nodeSelector, interface: 'office' }], vlans: [{ vlan: 10, label: LABEL }] },
  });
  await eventually(async () => {
    const appointment = await read(APPOINTMENTS, 'e2e-office');
    expect(conditionOf(appointment, 'Resolved')?.status).toBe('True');
    expect(appointment.status).toMatchObject({
      ports: [{ node: nodes[1].name, interface: 'office' }],
      vlans: [{ vlan: 10, label: LABEL, forwarders: [nodes[1].name] }],
    });
  });
});

/** With a token of the kind that the kubelet gives that node's agent. */
async function asAgentOf(node: Host): Promise<Client> {
  const bound = ['--bound-object-kind=Pod', `--bound-object-name=${(await agentOn(node)).metadata.name}`];
  const token = await kubectl(
    'create',
    'token',
    'trill-agent',
    '--duration=10m',
    '-n',
    RELEASE.namespace,
    ...bound,
  );
  const admin = await findCredentials(undefined);
  const { ca } = await admin.options();
  return new Client({
    server: admin.server,
    options: async () => ({ ca, headers: { Authorization: `Bearer ${token}` } }),
  });
}

test("the admission policy lets an agent write its own node's objects, and no other's", async ({
  onTestFinished,
}) => {
  const [own, other] = nodes;
  const agent = await asAgentOf(own);
  onTestFinished(() => agent.close());
  const rbridges = agent.of(RBRIDGES);
  await rbridges.patchStatus(own.name, { status: {} });
  await expect(rbridges.patchStatus(other.name, { status: { nickname: 1 } })).rejects.toThrow(
    `the agent of ${own.name} may write only the RBridge of that name`,
  );

  const claimOf = (node: Host) =>
    eventually(async () => {
      const claim = (await entriesOf(LABEL)).find(({ spec }) => spec.node === node.name);
      if (!claim) throw new Error(`${node.name} has claimed no address`);
      return claim;
    });
  const [claims, foreign] = [agent.of(INTERFACE_ADDRESSES), await claimOf(other)];
  await claims.replace(await claimOf(own));
  await expect(claims.delete(foreign.metadata.name)).rejects.toThrow("may change only that node's claims");
  await expect(claims.create({ metadata: { name: 'e2e-foreign' }, spec: foreign.spec })).rejects.toThrow(
    'may make only claims for that node and its pods',
  );
});
