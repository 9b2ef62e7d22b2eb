import { afterAll, beforeAll, expect, test } from 'vitest';
import { ApiServer } from './api-server.ts';

const LABELS = '/apis/fabric.trill.dev/v1alpha1/datalabels';
let api: ApiServer;

beforeAll(async () => {
  api = await ApiServer.start();
});
afterAll(() => api?.close());

test('a stopped API server refuses connections, and resumes with its objects', async () => {
  const blue = { apiVersion: 'fabric.trill.dev/v1alpha1', kind: 'DataLabel', metadata: { name: 'blue' } };
  expect(await api.request('POST', LABELS, { ...blue, spec: { vlan: 10 } })).toMatchObject({ status: 201 });
  await api.stop();
  await expect(api.request('GET', LABELS)).rejects.toThrow(/ECONNREFUSED|ECONNRESET|hang up/);
  await api.resume();
  expect(await api.request('GET', `${LABELS}/blue`)).toMatchObject({ body: { spec: { vlan: 10 } } });
});
