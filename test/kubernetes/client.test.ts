import { copyFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import type { ServerResponse } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { Client } from '../../crds/client/client.ts';
import { fieldsEqual } from '../../crds/client/collection.ts';
import { fromServiceAccount } from '../../crds/client/credentials.ts';
import { isAlreadyExists, isConflict, isTransient, retryAfterMs } from '../../crds/client/errors.ts';
import * as kinds from '../../crds/client/kinds.ts';
import { Mirror, type MirrorOptions } from '../../crds/client/mirror.ts';
import type { KubeObject } from '../../crds/object.ts';
import type { InterfaceAddressObject } from '../../crds/status.ts';
import { ApiServer } from '../cluster/api-server.ts';
import { startProxy } from '../operator/proxy.ts';
import { Proxy } from './proxy.ts';

let api: ApiServer;
let client: Client;
beforeAll(async () => {
  api = await ApiServer.start();
  client = await Client.connect({ kubeconfig: api.kubeconfig });
});
afterAll(async () => {
  client?.close();
  await api?.close();
});

const entries = () => client.of(kinds.INTERFACE_ADDRESSES);
const add = (label: string, name: string, node = 'a') =>
  entries().create({ metadata: { name }, spec: { label, mac: '02:00:00:00:00:01', node } });

async function throughProxy(timeoutMs = 2000): Promise<[Proxy, Client]> {
  const proxy = await Proxy.start(api.url);
  const proxied = await Client.connect({ kubeconfig: api.kubeconfigFor(api.token, proxy.url), timeoutMs });
  onTestFinished(() => {
    proxied.close();
    proxy.close();
  });
  return [proxy, proxied];
}

/** A client whose requests `gate` may answer in the server's place. */
async function gated(gate: (call: string, response: ServerResponse) => unknown): Promise<Client> {
  const made = await Client.connect({
    kubeconfig: api.kubeconfigFor(api.token, await startProxy(api, gate)),
  });
  onTestFinished(() => made.close());
  return made;
}

/** As API Priority and Fairness does. */
function turnAway(response: ServerResponse, seconds: number, code = 429): void {
  response.writeHead(code, { 'Retry-After': seconds }).end('Too many requests, please try again later.');
}

describe('the client', () => {
  test('lets only one of two creates of a name succeed', async () => {
    const outcomes = await Promise.allSettled([add('lock', 'lock'), add('lock', 'lock')]);
    const failures = outcomes.flatMap((each) => (each.status === 'rejected' ? [each.reason] : []));
    expect(failures.map(isAlreadyExists)).toEqual([true]);
  });

  test('merges patches, and keeps the spec and the status apart', async () => {
    await add('patch', 'patch');
    await entries().patch('patch', { spec: { port: 'eth1', node: 'b' }, status: { conflicts: ['ignored'] } });
    await entries().patchStatus('patch', { spec: { node: 'ignored' }, status: { observedGeneration: 2 } });
    const { spec, status } = await entries().patch('patch', { spec: { port: null } });
    expect([spec.node, spec.port, status]).toEqual(['b', undefined, { observedGeneration: 2 }]);
  });

  test('refuses to replace or delete an object that has changed', async () => {
    const old = await add('stale', 'stale');
    const current = await entries().replace({ ...old, spec: { ...old.spec, node: 'b' } });
    await expect(entries().replace(old)).rejects.toSatisfy(isConflict);
    await expect(entries().delete('stale', old.metadata)).rejects.toSatisfy(isConflict);
    await expect(entries().delete('stale', { uid: 'another' })).rejects.toSatisfy(isConflict);
    expect(await entries().delete('stale', current.metadata)).toBe(true);
    expect(await entries().delete('stale')).toBe(false);
    expect(await entries().get('stale')).toBeUndefined();
  });

  test('never takes a name for a path', async () => {
    await add('kept', 'kept');
    for (const name of ['', '.', '..']) await expect(entries().delete(name)).rejects.toThrow('not an object');
    expect(await entries().get('kept?watch=false')).toBeUndefined();
    expect(await entries().get('kept')).toBeDefined();
  });

  test('lists in pages, by label and node', async () => {
    for (const index of [0, 1, 2, 3, 4]) await add('paged', `paged-${index}`, index === 2 ? 'b' : 'a');
    const fieldSelector = fieldsEqual({ 'spec.label': 'paged', 'spec.node': 'a' });
    const listed = await entries().list({ fieldSelector, pageSize: 2 });
    expect(listed.map(({ metadata }) => metadata.name)).toEqual(['paged-0', 'paged-1', 'paged-3', 'paged-4']);
  });

  test('finds every kind where it looks for it', async () => {
    for (const kind of Object.values<kinds.Kind<KubeObject>>(kinds))
      expect(await client.of(kind).list()).toBeInstanceOf(Array);
    const leases = client.of(kinds.LEASES, 'default');
    await leases.create({ metadata: { name: 'lease' }, spec: { holderIdentity: 'me' } });
    expect((await leases.get('lease'))?.spec?.holderIdentity).toBe('me');
  });

  test("uses a pod's service account, and reports a token that is refused", async () => {
    const folder = mkdtempSync(join(tmpdir(), 'trill-account-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    copyFileSync(api.caFile, join(folder, 'ca.crt'));
    const getWith = (token: string) => {
      writeFileSync(join(folder, 'token'), token);
      const inPod = new Client(fromServiceAccount('127.0.0.1', new URL(api.url).port, folder));
      onTestFinished(() => inPod.close());
      return inPod.of(kinds.NAMESPACES).get('default');
    };
    expect(await getWith(api.token)).toBeDefined();
    await expect(getWith('expired')).rejects.toMatchObject({ code: 401, reason: 'Unauthorized' });
  });

  test('takes up a rotated token as soon as the last is refused', async () => {
    const folder = mkdtempSync(join(tmpdir(), 'trill-account-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    copyFileSync(api.caFile, join(folder, 'ca.crt'));
    writeFileSync(join(folder, 'token'), 'expired');
    const credentials = fromServiceAccount('127.0.0.1', new URL(api.url).port, folder);
    await credentials.options();
    writeFileSync(join(folder, 'token'), api.token);
    const inPod = new Client(credentials);
    onTestFinished(() => inPod.close());
    expect(await inPod.of(kinds.NAMESPACES).get('default')).toBeDefined();
  });

  test('repeats a write after the wait that a 429 asks for', async () => {
    const times: number[] = [];
    const busy = await gated((_, response) => times.push(performance.now()) === 1 && turnAway(response, 1));
    await busy.of(kinds.NAMESPACES).create({ metadata: { name: 'patient' } });
    expect(times).toEqual([times[0], expect.toSatisfy((time: number) => time - times[0]! >= 990)]);
  });

  test.each([
    ['a wait beyond its deadline', 429, 30],
    ['a write that may have been made', 504, 1],
  ])('leaves %s to its caller', async (_, code, seconds) => {
    let calls = 0;
    const busy = await gated((_, response) => (calls++, turnAway(response, seconds, code)));
    const error = await busy
      .of(kinds.NAMESPACES)
      .create({ metadata: { name: 'never' } })
      .catch((error) => error);
    expect([calls, error.code, retryAfterMs(error)]).toEqual([1, code, seconds * 1000]);
  });

  test('does not take a path that is not served for an object that is gone', async () => {
    for (const unserved of [
      { ...kinds.DATA_LABELS, plural: 'absent' },
      { ...kinds.PODS, plural: 'absent' },
    ]) {
      await expect(client.of<KubeObject>(unserved).get('blue')).rejects.toMatchObject({ code: 404 });
      await expect(client.of<KubeObject>(unserved).delete('blue')).rejects.toMatchObject({ code: 404 });
    }
    expect(await client.of(kinds.PODS, 'no-such-namespace').get('web')).toBeUndefined();
  });

  test('keeps one connection for many requests, and gives up on those that go silent', async () => {
    const [proxy, proxied] = await throughProxy();
    const get = () => proxied.of(kinds.NAMESPACES).get('default');
    for (let count = 0; count < 5; count++) await get();
    expect(proxy.connections).toBe(1);
    await Promise.all([get(), get(), get()]);
    proxy.silence();
    await expect(get()).rejects.toSatisfy(isTransient);
    proxy.restore();
    expect(await get()).toBeDefined();
  });
});

describe('a mirror', () => {
  function mirrorOf(through: Client, label: string, options?: MirrorOptions<InterfaceAddressObject, string>) {
    const changes: string[] = [];
    const errors: Error[] = [];
    const mirror = new Mirror(through.of(kinds.INTERFACE_ADDRESSES), {
      fieldSelector: fieldsEqual({ 'spec.label': label }),
      project: ({ spec }) => spec.node,
      onChange: (name, after, before) => changes.push(`${name} ${before ?? '-'} ${after ?? '-'}`),
      onError: (error) => errors.push(error),
      timing: { idleMs: 3000, longestRetryMs: 300 },
      ...options,
    });
    onTestFinished(() => mirror.stop());
    return { mirror, changes, errors };
  }

  test('follows the objects that its selector matches', async () => {
    await add('follow', 'first');
    const { mirror, changes } = mirrorOf(client, 'follow');
    await mirror.ready;
    await add('other', 'unselected');
    await add('follow', 'second');
    await entries().patch('first', { spec: { node: 'b' } });
    await entries().patch('second', { spec: { label: 'other' } });
    await expect.poll(() => changes).toEqual(['first - a', 'second - a', 'first a b', 'second a -']);
    expect([...mirror.items]).toEqual([['first', 'b']]);
  });

  test('takes a quiet watch for a sound one, and does not list again', async () => {
    const [proxy, proxied] = await throughProxy();
    let lists = 0;
    const { mirror, errors } = mirrorOf(proxied, 'quiet', { onList: () => lists++ });
    await expect.poll(() => proxy.connections).toBeGreaterThan(4);
    expect([lists, errors, mirror.staleMs]).toEqual([1, [], 0]);
  });

  test('stays away for as long as the server asks', async () => {
    const times: number[] = [];
    const busy = await gated(
      (_, response) => times.push(performance.now()) === 1 && turnAway(response, 1, 503),
    );
    await mirrorOf(busy, 'asked').mirror.ready;
    expect(times[1]! - times[0]!).toBeGreaterThanOrEqual(990);
  });

  test('lists again when the server comes back from an older backup', async () => {
    let calls = 0;
    const restored = await gated((_, response) => {
      const later = { items: [], metadata: { resourceVersion: '99999999' } };
      if (++calls === 1) response.end(JSON.stringify(later));
      else if (calls === 2) response.destroy();
    });
    await add('restored', 'restored');
    const { changes } = mirrorOf(restored, 'restored');
    await expect.poll(() => changes).toEqual(['restored - a']);
  });

  test('that keeps no versions tells of what a new list projects differently, and of later deletions', async () => {
    const listed = (nodes: Record<string, string>) => ({
      metadata: { resourceVersion: '1' },
      items: Object.entries(nodes).map(([name, node]) => ({ metadata: { name }, spec: { node } })),
    });
    const answers = [
      listed({ same: 'a', moved: 'a', gone: 'a' }),
      { type: 'ERROR', object: { code: 410, message: 'too old' } },
      listed({ same: 'a', moved: 'b', come: 'a' }),
      { type: 'DELETED', object: { metadata: { name: 'come', uid: 'any', resourceVersion: '2' } } },
    ];
    const scripted = await gated((_, response) => response.end(`${JSON.stringify(answers.shift()) ?? ''}\n`));
    const { changes } = mirrorOf(scripted, 'alike', { projectsAlike: true });
    await expect.poll(() => changes.slice(3)).toEqual(['gone a -', 'moved a b', 'come - a', 'come a -']);
  });

  test('carries on after a callback throws', async () => {
    const onChange = () => {
      throw new Error('a bug');
    };
    const { mirror, errors } = mirrorOf(client, 'throws', { onChange });
    await Promise.all([add('throws', 'throws-0'), add('throws', 'throws-1')]);
    await expect.poll(() => [mirror.items.size, errors.length]).toEqual([2, 2]);
  });

  test('shows that a silent watch is stale, converges after a 410, and drops nothing on a partial list', async () => {
    const names = ['e0', 'e1', 'e2', 'e3', 'e4', 'e5'];
    for (const name of names) await add('silent', name);
    const [proxy, proxied] = await throughProxy();
    let cuts = 0;
    const { mirror, changes, errors } = mirrorOf(proxied, 'silent', {
      pageSize: 2,
      project: ({ spec }) => {
        // The first page of the relist has come, and the others are not to.
        if (spec.node === 'moved' && cuts++ === 0) proxy.silence();
        return spec.node;
      },
    });
    await mirror.ready;
    changes.length = 0;

    proxy.silence();
    await entries().patch('e0', { spec: { node: 'moved' } });
    await entries().delete('e3');
    await entries().delete('e4');
    await add('silent', 'e4');
    await add('silent', 'e6');
    await expect.poll(() => mirror.failure?.message).toContain('nothing came');
    expect(mirror.staleMs).toBeGreaterThan(0);

    // A server that has just started cannot replay what came before.
    await api.stop();
    await api.resume();
    proxy.restore();
    await expect.poll(() => cuts).toBe(1);
    expect(errors).toContainEqual(expect.objectContaining({ code: 410 }));
    const seen = errors.length;
    await expect.poll(() => errors.length).toBeGreaterThan(seen);
    expect([[...mirror.items.keys()], changes]).toEqual([names, []]);
    expect(mirror.staleMs).toBeGreaterThan(0);

    proxy.restore();
    await expect.poll(() => mirror.staleMs).toBe(0);
    expect(changes).toEqual(['e3 a -', 'e0 a moved', 'e4 a -', 'e4 - a', 'e6 - a']);
    await add('silent', 'e7');
    await expect.poll(() => [...mirror.items.keys()]).toEqual(['e0', 'e1', 'e2', 'e4', 'e5', 'e6', 'e7']);
  });
});
