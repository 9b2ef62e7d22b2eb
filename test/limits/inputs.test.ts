import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { request, type IncomingMessage, type OutgoingHttpHeaders } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { flush } from '../../dataplane/agent/api-client.ts';
import { serve } from '../../dataplane/agent/api-server.ts';
import { decodeJson } from '../../dataplane/cni/decode.ts';
import { parseCall } from '../../dataplane/cni/request.ts';
import { settingsOf } from '../../dataplane/cni/settings.ts';
import { problemsOf, resource, resourcesOf } from '../crds/documents.ts';

const nested = (levels: number) => '['.repeat(levels) + ']'.repeat(levels);

describe('a resource file', () => {
  test.each(['[', '{a: ', '- ', '? '])('of nothing but "%s" is refused where it gets too deep', (opener) => {
    expect(problemsOf(opener.repeat(300_000))).toEqual([
      expect.stringMatching(/^a.yaml:1:\d{2,3}: the document is nested too deeply: the limit is 64 levels$/),
    ]);
  });

  test('may be nested 64 levels deep, and no more', () => {
    const withStatus = (levels: number) =>
      `${resource('DataLabel', 'blue')}status: {a: ${nested(levels - 2)}}\n`;
    expect(problemsOf(withStatus(64))).toEqual([]);
    expect(problemsOf(withStatus(65))).toEqual([expect.stringContaining('nested too deeply')]);
  });

  test('of too many documents is refused before any is read', () => {
    expect(problemsOf('---\nwrong\n'.repeat(250_001))).toEqual([
      'a.yaml:500001:1: a file may have at most 250000 documents: split it into several files',
    ]);
  });

  test('cannot be made deeper by aliases', () => {
    expect(problemsOf(`a: &a ${nested(63)}\nb: [*a]`)).toEqual([
      expect.stringMatching(/^a.yaml:2:5: .*too deeply/),
    ]);
  });

  test('may merge, but not into itself or without end', () => {
    const merged = `${resource('DataLabel', 'blue')}status: &id {vlan: 7}\nspec: {<<: *id}`;
    expect(resourcesOf(merged).labels.get('blue')?.id).toBe(7);
    expect(problemsOf('spec: &a {<<: *a}')).toEqual([
      'a.yaml:1:15: this alias stands for a value that holds it',
    ]);
    const doubling = Array.from(
      { length: 60 },
      (_, at) => `a${at + 1}: &a${at + 1} {<<: [*a${at}, *a${at}]}`,
    );
    expect(problemsOf(['a0: &a0 {}', ...doubling].join('\n'))).toEqual([
      expect.stringContaining('1000 aliases'),
    ]);
  });
});

describe('a CNI configuration', () => {
  test.each([
    [' \r\n', 'is empty'],
    [nested(65), 'is nested more than 64 levels deep'],
    [JSON.stringify(Array(50_000).fill(0)), 'has more than 50000 values'],
  ])('is refused with its cause: %#', (json, cause) => {
    expect(() => decodeJson('it', json)).toThrow(`it ${cause}`);
  });

  test('may fill its limits, and hold anything in a string', () => {
    for (const json of [
      nested(64),
      JSON.stringify(Array(49_999).fill(0)),
      JSON.stringify(['\\', '"[,'.repeat(60_000)]),
    ])
      expect(JSON.stringify(decodeJson('it', json))).toBe(json);
  });

  test.each(['02-00-00-00-00-C8', '0200.0000.00c8', '0200000000C8'])(
    'gives the clean result for %s',
    (mac) => {
      const config = decodeJson(
        'it',
        '\ufeff{"cniVersion": "1.0.0",\r\n"name": "n", "label": "blue ", "mtu": null}\r\n',
      );
      const CNI_ARGS = `A=b; IP=10.1.0.2, FD01:0:0:0:0:0:0:0002, ; MAC = ${mac}; `;
      expect(settingsOf(parseCall({ CNI_COMMAND: 'ADD', CNI_ARGS }, config))).toMatchObject({
        label: 'blue',
        mtuCap: undefined,
        ips: ['10.1.0.2', 'fd01::2'],
        mac: '02:00:00:00:00:c8',
      });
    },
  );
});

test('the local API refuses a large request before it has all come, and serves on', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'trill-test-'));
  const socketPath = join(folder, 'agent.sock');
  const path = '/v1/flush';
  const server = await serve(socketPath, [
    { method: 'POST', path, bodyLimit: 100, answer: (body) => ({ status: 200, body: body.toString() }) },
  ]);
  onTestFinished(() => {
    server.close().closeAllConnections();
    rmSync(folder, { recursive: true });
  });
  const unfinished = async (headers: OutgoingHttpHeaders, start: string) => {
    const call = request({ socketPath, path, method: 'POST', headers, agent: false }).on(
      'error',
      () => undefined,
    );
    call.write(start);
    const [response] = (await once(call, 'response')) as [IncomingMessage];
    return `${response.statusCode} ${await text(response)}`;
  };

  const refusal = '413 {"error":"the request is over 100 bytes"}';
  expect(await unfinished({ 'Content-Length': 2 ** 40 }, '{')).toBe(refusal);
  expect(await unfinished({}, ' '.repeat(101))).toBe(refusal);
  expect(await unfinished({ Long: 'x'.repeat(17_000) }, '{')).toBe('431 ');
  await expect(flush(socketPath, { to: 'x'.repeat(2 << 20) })).rejects.toThrow(
    'the request is over 100 bytes',
  );
  expect(await flush(socketPath, { to: 'b' })).toEqual({ to: 'b' });
});
