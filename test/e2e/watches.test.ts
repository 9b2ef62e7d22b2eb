import { expect, onTestFinished } from 'vitest';
import { INTERFACE_ADDRESSES } from '../../crds/client/kinds.ts';
import { ANNOTATIONS } from '../../crds/names.ts';
import { RELEASE } from '../cluster/provider.ts';
import { api, eventually, localTest, nodes } from './api.ts';
import { attempt, sh } from './exec.ts';
import { IDLE, startPod } from './pods.ts';
import { agentOn, kubectl, leadingOperator } from './release.ts';
import { Scratch } from './scratch.ts';

const LABEL = 'e2e-watched';
/** A page has 500. */
const ENTRIES = 520;
const scratch = new Scratch();

/** The agent reaches the API server by its Service, and the kubelet does not. */
const silence = (service: string): string => `table inet e2e-silence {
  chain out { type filter hook output priority 0; ct original ip daddr ${service} drop; }
  chain in { type filter hook input priority 0; ct original ip daddr ${service} drop; }
}`;

localTest(
  'a watch that goes silent shows as stale, and a paged list after a 410 brings the changes and drops nothing else',
  async (local) => {
    const leader = (await leadingOperator()).spec?.nodeName;
    const server = nodes.find(({ name }) => name !== leader) ?? nodes[0];
    const other = nodes.find((node) => node !== server) ?? nodes[0];
    await scratch.label(LABEL, { subnets: ['10.202.0.0/16'], directoryServers: [server.name] });
    const asker = await startPod(await scratch.namespace(), 'asker', other, {
      container: IDLE,
      annotations: { [ANNOTATIONS.extraLabels]: LABEL },
    });
    const own = await sh(asker, 'ip -o -4 address show dev net1');
    const block = own.includes(' 10.202.1') ? 200 : 100;
    const ip = (n: number): string => `10.202.${block + (n >> 8)}.${n & 0xff}`;
    const name = (n: number): string => `e2e-watched-${String(n).padStart(3, '0')}`;
    const entries = api.of(INTERFACE_ADDRESSES);
    const create = (n: number) =>
      entries.create({
        metadata: { name: name(n), labels: { e2e: LABEL } },
        spec: {
          label: LABEL,
          mac: `02e2e1${n.toString(16).padStart(6, '0')}`,
          ips: [ip(n)],
          node: server.name,
        },
      });
    const answered = async (n: number) =>
      (await attempt(asker, 'arping -f -c 2 -w 2 -I net1 "$1"', ip(n))).ok;
    const collection = `/apis/${INTERFACE_ADDRESSES.apiVersion}/interfaceaddresses`;
    onTestFinished(async () => {
      await local.startApiServer();
      await local.exec(server.name, 'nft', 'add table inet e2e-silence; delete table inet e2e-silence');
      await kubectl('delete', '--raw', `${collection}?labelSelector=e2e=${LABEL}`);
    });
    await Promise.all(Array.from({ length: ENTRIES }, (_, n) => create(n)));
    const [deleted, onLastPage, added] = [0, ENTRIES - 1, ENTRIES];
    for (const n of [deleted, onLastPage]) await eventually(async () => expect(await answered(n)).toBe(true));

    const agent = { namespace: RELEASE.namespace, name: (await agentOn(server)).metadata.name };
    const problems = async () =>
      (JSON.parse(await sh(agent, 'trill show status -o json')) as { problems: string[] }).problems.join(
        '\n',
      );
    await local.exec(server.name, 'nft', silence(await sh(agent, 'echo "$KUBERNETES_SERVICE_HOST"')));
    await entries.delete(name(deleted));
    await create(added);
    // A server that has restarted has no history, and so answers 410 to a watch from before those two changes.
    await local.stopApiServer();
    await local.startApiServer();
    const stale = `the watch of the entries of label "${LABEL}" is stale since`;
    await expect.poll(problems, { interval: 3000 }).toContain(stale);
    expect([await answered(deleted), await answered(added)]).toEqual([true, false]);

    const pester = `while [ ! -e /tmp/stop ]; do arping -f -c 1 -w 2 -I net1 "$1" >/dev/null && echo answered || echo unanswered; sleep 0.02; done`;
    await sh(asker, `exec >/tmp/asked 2>&1; ${pester} &`, ip(onLastPage));
    await local.exec(server.name, 'nft', 'delete table inet e2e-silence');
    await eventually(async () =>
      expect([await answered(deleted), await answered(added)]).toEqual([false, true]),
    );
    await expect.poll(problems, { interval: 2000 }).toBe('');
    expect(await sh(asker, 'touch /tmp/stop; sort -u /tmp/asked')).toBe('answered');
  },
);
