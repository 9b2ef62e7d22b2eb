// Real Helm on a real API server. No pod runs here: test/e2e covers that.
import { execFile } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { ApiServer } from './api-server.ts';
import { CHART, toolPath } from './tools.ts';

const FABRIC = '/apis/fabric.trill.dev/v1alpha1';
const ENTRIES = `${FABRIC}/interfaceaddresses`;
const CORE = '/api/v1/namespaces/kube-system';
const APPS = '/apis/apps/v1/namespaces/kube-system';
const PATIENCE = { timeout: 60_000, interval: 200 };

interface Stored {
  metadata: { name: string };
  spec: object;
  data?: Record<string, string>;
  message?: string;
}

let api: ApiServer;

async function helm(...words: string[]): Promise<string> {
  const all = [...words, '--kubeconfig', api.kubeconfig, '--namespace', 'kube-system'];
  return (await promisify(execFile)(toolPath('helm'), all)).stdout;
}
const install = (...words: string[]) => helm('upgrade', '--install', 'trill-cni', CHART, ...words);
const read = async (path: string) => (await api.request<Stored>('GET', path)).body;
const object = (kind: string, name: string, spec: object) => ({
  apiVersion: 'fabric.trill.dev/v1alpha1',
  kind,
  metadata: { name },
  spec,
});

beforeAll(async () => {
  api = await ApiServer.start({ crds: false });
  await install();
  await vi.waitUntil(async () => (await api.request('GET', ENTRIES)).status === 200, PATIENCE);
});
afterAll(() => api?.close());

describe('values', () => {
  test.each([
    ['uplink=eth0', /uplink/],
    ['defaultSubnets={10.244.0.0}', /defaultSubnets/],
    ['paths.state=var/lib/trill', /state/],
    ['operator.replicas=two', /replicas/],
  ])('%s is refused by name', async (setting, name) => {
    const refusal = await helm('template', CHART, '--set', setting).catch(({ stderr }) => stderr);
    expect(refusal).toMatch(/schema/);
    expect(refusal).toMatch(name);
  });

  test('a pattern reaches the agent as text, and secondary mode makes no default label', async () => {
    const rendered = await helm('template', CHART, '--set', 'secondary=true', '--set', 'uplinks={*,en"#1}');
    const args = parseAllDocuments(rendered).flatMap(
      (document) => document.toJS()?.spec?.template?.spec.containers[0].args ?? [],
    );
    expect(args).toEqual(expect.arrayContaining(['--secondary', '--uplink=*', '--uplink=en"#1', 'operator']));
    expect(args.join(' ')).not.toContain('--default-subnet');
  });
});

describe("an agent's token", () => {
  const tokens: Record<string, string> = {};
  let hosts = 0;

  async function tokenFor(spec: object): Promise<string> {
    const path = `${CORE}/serviceaccounts/trill-agent/token`;
    return (await api.request<{ status: { token: string } }>('POST', path, { spec })).body.status.token;
  }

  /** `done`, or why not. */
  async function as(node: string, method: string, path: string, body?: unknown): Promise<string | undefined> {
    const reply = await api.request<Stored>(method, path, body, tokens[node]);
    return reply.status < 300 ? 'done' : reply.body.message;
  }

  const pod = { kind: 'Pod', namespace: 'shop', name: 'web-0', uid: 'u', sandbox: 's', interface: 'eth0' };
  function claim(node: string, changes: object = {}) {
    const spec = { label: 'blue', mac: '02:00:00:00:00:01', ips: [`10.0.0.${++hosts}`], confidence: 128 };
    return object('InterfaceAddress', `blue.10-0-0-${hosts}`, { ...spec, node, owner: pod, ...changes });
  }

  async function existing(entry: Stored): Promise<string> {
    expect(await api.request('POST', ENTRIES, entry)).toMatchObject({ status: 201 });
    return `${ENTRIES}/${entry.metadata.name}`;
  }

  async function edit(node: string, path: string, changes: object): Promise<string | undefined> {
    const entry = await read(path);
    return as(node, 'PUT', path, { ...entry, spec: { ...entry.spec, ...changes } });
  }

  beforeAll(async () => {
    for (const name of ['a', 'b']) {
      await api.request('POST', '/api/v1/nodes', { metadata: { name } });
      const spec = { nodeName: name, serviceAccountName: 'trill-agent', containers: [{ name, image: name }] };
      await api.request('POST', `${CORE}/pods`, { metadata: { name }, spec });
      tokens[name] = await tokenFor({ boundObjectRef: { apiVersion: 'v1', kind: 'Pod', name } });
    }
    tokens.unbound = await tokenFor({});
    // The API server takes a moment to learn of a policy.
    const attempt = () => as('a', 'POST', `${ENTRIES}?dryRun=All`, claim('b'));
    await vi.waitFor(async () => expect(await attempt()).toMatch(/may make only/), PATIENCE);
  });

  test('makes, parks and deletes the claims of its own node', async () => {
    const entry = claim('a', { owner: { ...pod, statefulSet: 'web' } });
    const path = `${ENTRIES}/${entry.metadata.name}`;
    expect(await as('a', 'POST', ENTRIES, entry)).toBe('done');
    expect(await edit('a', path, { parked: true })).toBe('done');
    expect(await as('a', 'DELETE', path)).toBe('done');
    expect(await as('a', 'POST', ENTRIES, claim('a', { owner: { kind: 'Node', name: 'a' } }))).toBe('done');
  });

  test.each([
    ['for another node', { node: 'b' }, /may make only/],
    ['owned by another node', { owner: { kind: 'Node', name: 'b' } }, /may make only|node/],
    ["as an administrator's", { owner: undefined }, /may make only/],
    ["that outranks a node's announcement", { confidence: 200 }, /at most 128/],
  ])('makes no entry %s', async (_, changes, why) => {
    expect(await as('a', 'POST', ENTRIES, claim('a', changes))).toMatch(why);
  });

  test("leaves alone another node's claim, and an administrator's entry on its own node", async () => {
    for (const entry of [claim('b'), claim('a', { owner: undefined })]) {
      const path = await existing(entry);
      expect(await edit('a', path, { node: 'a', owner: pod })).toMatch(/may change only|owner/);
      expect(await as('a', 'DELETE', path)).toMatch(/may change only/);
    }
  });

  test("takes over a StatefulSet pod's claim for that pod alone", async () => {
    const owner = { ...pod, statefulSet: 'web' };
    const path = await existing(claim('b', { owner }));
    for (const other of [{ name: 'web-1' }, { namespace: 'bank' }, { statefulSet: undefined }]) {
      expect(await edit('a', path, { node: 'a', owner: { ...owner, ...other } })).toMatch(/may change only/);
    }
    expect(await as('a', 'DELETE', path)).toMatch(/may change only/);
    expect(await edit('a', path, { node: 'a', owner: { ...owner, uid: 'v', sandbox: 't' } })).toBe('done');
    expect(await as('b', 'DELETE', path)).toMatch(/may change only/);
  });

  test("makes its own RBridge and writes its status, but not its spec or another's", async () => {
    const rbridges = `${FABRIC}/rbridges`;
    const status = { status: { problems: ['no uplink'] } };
    expect(await as('a', 'POST', rbridges, object('RBridge', 'b', {}))).toMatch(/only the RBridge/);
    expect(await as('b', 'POST', rbridges, object('RBridge', 'b', {}))).toBe('done');
    expect(await as('b', 'PATCH', `${rbridges}/b/status`, status)).toBe('done');
    expect(await as('a', 'PATCH', `${rbridges}/b/status`, status)).toMatch(/only the RBridge/);
    expect(await as('b', 'PATCH', `${rbridges}/b`, { spec: { overload: true } })).toMatch(/cannot patch/);
  });

  test('writes nothing unless it names a node', async () => {
    expect(await as('unbound', 'POST', ENTRIES, claim('a'))).toMatch(/bound to a pod/);
  });

  test('reads no Secret and makes no label', async () => {
    expect(await as('a', 'GET', `${CORE}/secrets/trill-keys`)).toMatch(/cannot get/);
    expect(await as('a', 'POST', `${FABRIC}/datalabels`, object('DataLabel', 'x', {}))).toMatch(
      /cannot create/,
    );
  });
});

describe('the label default', () => {
  const labels = `${FABRIC}/datalabels`;
  async function deletion(path: string): Promise<string | undefined> {
    const reply = await api.request<Stored>('DELETE', `${path}?dryRun=All`);
    return reply.status < 300 ? 'done' : reply.body.message;
  }

  test('cannot be deleted once it is in force, alone or with the rest, while another label can', async () => {
    for (const name of ['default', 'other']) {
      await api.request('POST', labels, object('DataLabel', name, {}));
      expect(await deletion(`${labels}/${name}`)).toBe('done');
      await api.request('PATCH', `${labels}/${name}/status`, { status: { fgl: name.length } });
    }
    await expect.poll(() => deletion(`${labels}/default`)).toMatch(/the cluster's pod network/);
    expect(await deletion(labels)).toMatch(/the cluster's pod network/);
    expect(await deletion(`${labels}/other`)).toBe('done');
  });

  test.each(['secondary=true', 'removeFromNodes=true', 'admissionPolicy.enabled=false'])(
    'is not guarded with %s',
    async (setting) => {
      expect(await helm('template', CHART, '--set', setting)).not.toContain('trill-default-label');
    },
  );
});

describe('the release', () => {
  test('keeps its generated key through an upgrade, and one that an administrator has added', async () => {
    const path = `${CORE}/secrets/trill-keys`;
    const { data } = await read(path);
    expect(Buffer.from(data?.['key-1'] ?? '', 'base64').length).toBeGreaterThanOrEqual(32);
    const rotation = { 'key-2': btoa('another key of enough bytes'), active: btoa('2') };
    await api.request('PATCH', path, { data: rotation });
    await install('--set', 'logLevel=debug');
    expect((await read(path)).data).toEqual({ ...data, ...rotation });
  });

  test('upgrades its CRDs', async () => {
    const next = mkdtempSync(join(tmpdir(), 'trill-chart-'));
    onTestFinished(() => rmSync(next, { recursive: true }));
    cpSync(CHART, next, { recursive: true });
    const crds = join(next, 'templates/crds.yaml');
    writeFileSync(crds, readFileSync(crds, 'utf8').replaceAll(/name: Age$/gm, 'name: Since'));
    await helm('upgrade', 'trill-cni', next);
    const crd = await read(
      '/apis/apiextensions.k8s.io/v1/customresourcedefinitions/rbridges.fabric.trill.dev',
    );
    expect(JSON.stringify(crd.spec)).toContain('"name":"Since"');
  });

  test('runs `trill cleanup` in place of the agent when asked to leave the nodes', async () => {
    await install('--set', 'removeFromNodes=true');
    expect(await read(`${APPS}/daemonsets/trill-agent`)).toHaveProperty(
      'spec.template.spec',
      expect.objectContaining({
        initContainers: expect.arrayContaining([expect.objectContaining({ name: 'cleanup' })]),
        containers: [expect.objectContaining({ name: 'done' })],
      }),
    );
  });

  test('leaves the labels when it is uninstalled, and adopts their CRDs when installed again', async () => {
    await api.request('POST', `${FABRIC}/datalabels`, object('DataLabel', 'blue', { vlan: 10 }));
    await helm('uninstall', 'trill-cni');
    expect(await api.request('GET', `${APPS}/daemonsets/trill-agent`)).toMatchObject({ status: 404 });
    await install();
    expect(await read(`${FABRIC}/datalabels/blue`)).toMatchObject({ spec: { vlan: 10 } });
  });
});
