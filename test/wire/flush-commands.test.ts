import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, onTestFinished, test } from 'vitest';
import { serve } from '../../dataplane/agent/api-server.ts';
import { answerFlush, FLUSH_BODY_LIMIT, type FlushContext } from '../../dataplane/agent/flush-request.ts';
import { AddressFlush } from '../../dataplane/rbridge/channel/address-flush.ts';
import { only } from '../../dataplane/wire/flush/blocks.ts';
import type { Nickname } from '../../dataplane/wire/ids.ts';
import { fglLabel } from '../../dataplane/wire/label.ts';
import { ChannelEnd } from '../rbridge/channel-host.ts';
import { pcapOf, temporaryFile } from './capture-files.ts';
import { hex } from './hex.ts';

const TRILL = fileURLToPath(new URL('../../dist/cmd/trill.js', import.meta.url));

function trill(...args: string[]): Promise<{ status: unknown; stdout: string; stderr: string }> {
  return new Promise((resolve) => {
    execFile(process.execPath, [TRILL, ...args], (error, stdout, stderr) =>
      resolve({ status: error?.code ?? 0, stdout, stderr }),
    );
  });
}

describe('trill decode', () => {
  test('shows the sets of a flush given in hex', async () => {
    const { stdout, status } = await trill(
      'decode',
      '--as',
      'flush',
      '02 000a ffc0 00 0108 000a 0014 0009 0008 0403 001388 0706 02005e005301',
    );
    expect(status).toBe(0);
    expect(stdout).toBe(`Address Flush, extensible
    nicknames      0x000a, 0xffc0 (reserved)
    labels         vlan 10-20, fgl 5000
    MACs           02:00:5e:00:53:01
    ignored        the empty block of VLANs 9-8
`);
  });

  test('fails on a corrupt flush with the reason', async () => {
    expect(await trill('decode', '--as', 'flush', '00 00 0601 00')).toMatchObject({
      status: 1,
      stderr:
        'trill: flush-bad-tlv-length: TLV 6 (All Data Labels) at offset 2 has length 1, which must be 0\n',
    });
  });

  test('shows signed flushes and errors in a capture', async () => {
    const frame = (...parts: string[]) =>
      hex('0180c2000040 00005e0053de 22f3 083f 0077 000a 0180c2000042 02005e00530a 8100 c00a 8946', ...parts);
    const file = temporaryFile(
      pcapOf([
        frame('0004 c000 0012 0022 0007', 'ab'.repeat(32), '8946 0009 c000 00 00 0600'),
        frame('0001 c005 003f'),
        frame('0004 c006 4001 003f'),
      ]),
    );
    const { stdout, status } = await trill('decode', file);
    expect(status).toBe(0);
    expect(stdout).toMatch(
      /Address Flush, extensible\n.*protocol 0x004.*\n +security +key 7,.*\n +nested +protocol 0x009/,
    );
    expect(stdout).toMatch(/error: reserved or unimplemented protocol\n[^]*error: unknown key ID\n/);
    const [first] = JSON.parse((await trill('decode', file, '-o', 'json')).stdout);
    expect(first).toMatchObject({
      extension: { keyId: 7 },
      nested: { protocol: 9 },
      flush: { labels: 'all' },
    });
  });
});

describe('trill flush', () => {
  function node(): { end: ChannelEnd; context: FlushContext } {
    const end = new ChannelEnd(0x0a);
    const flush = new AddressFlush(end.channel, {
      clock: end.clock,
      nickname: () => end.nickname,
      interests: () => [[only(fglLabel(5000))]],
      forget: () => 3,
      report: () => undefined,
    });
    const context: FlushContext = {
      label: (name) => (name === 'blue' ? fglLabel(5000) : undefined),
      nickname: (name) => (name === 'b' ? (0x0b as Nickname) : undefined),
      send: (order) => flush.send(order),
    };
    return { end, context };
  }

  async function flushThrough(context: FlushContext, line: string) {
    const folder = mkdtempSync(join(tmpdir(), 'trill-flush-'));
    const socket = join(folder, 'agent.sock');
    const server = await serve(socket, [
      {
        method: 'POST',
        path: '/v1/flush',
        bodyLimit: FLUSH_BODY_LIMIT,
        answer: (body) => answerFlush(body, context),
      },
    ]);
    onTestFinished(() => {
      server.close();
      rmSync(folder, { recursive: true });
    });
    return trill('flush', '--socket', socket, ...line.split(' '));
  }

  test('sends what its options say, and says what it sent', async () => {
    const { end, context } = node();
    const macs = '--mac 02:00:5E:00:53:01 --mac 02-00-5e-00-54-00-02-00-5e-00-54-ff';
    const { stdout } = await flushThrough(
      context,
      `--label blue --vlan 10-20,21-99 ${macs} --nickname b,0x0c`,
    );
    expect(stdout).toBe(`Sent 1 Address Flush message to all RBridges in fgl 5000.
  learned behind  0x000b, 0x000c
  labels          vlan 10-99, fgl 5000
  MACs            02:00:5e:00:53:01, 02:00:5e:00:54:00-02:00:5e:00:54:ff
This node forgot 3 addresses.
`);
    expect(end.sent.map((packet) => packet.subarray(32))).toEqual([
      hex('02 000b 000c 00 0104 000a 0063 0403 001388 080c 02005e005400 02005e0054ff 0706 02005e005301'),
    ]);
  });

  test('prints a unicast flush as JSON', async () => {
    const { stdout } = await flushThrough(node().context, '--all-labels --to b -o json');
    expect(JSON.parse(stdout)).toEqual({
      nicknames: ['0x000a'],
      labels: 'all',
      macs: 'all',
      to: '0x000b',
      messages: 1,
      sentIn: [],
      forgotten: 0,
    });
  });

  test('says so when no other RBridge is in the label', async () => {
    expect((await flushThrough(node().context, '--vlan 7')).stdout).toMatch(
      /^Sent nothing: no other RBridge/,
    );
  });

  test('fails when there is no route', async () => {
    const { end, context } = node();
    end.routed = false;
    expect(await flushThrough(context, '--all-labels --to 11')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('no route to 0x000b'),
    });
  });

  test.each([
    ['{', 'not JSON'],
    ['{}', 'say which labels'],
    ['{"allLabels":true,"mac":["02:00:5e:00:53:01"]}', 'mac'],
    ['{"allLabels":true,"macs":[]}', 'macs'],
    ['{"allLabels":true,"vlans":["1"]}', 'cannot go with'],
    ['{"labels":["red"]}', 'no such DataLabel'],
    ['{"vlans":["4095"]}', 'from 1 to 4094'],
    ['{"vlans":["20-10"]}', 'ends before it starts'],
    ['{"fgls":["0-16777216"]}', 'from 0 to 16777215'],
    ['{"fgls":[""]}', 'give a number'],
    ['{"allLabels":true,"macs":["02:00"]}', 'give an address'],
    ['{"allLabels":true,"macs":["02:00:5e:00:53:02-02:00:5e:00:53:01"]}', 'ends before it starts'],
    ['{"allLabels":true,"nicknames":["z"]}', 'no node of that name'],
    ['{"allLabels":true,"to":"0xffc0"}', 'from 0x0001 to 0xffbf'],
  ])('refuses %s, and sends nothing', (body, words) => {
    const { end, context } = node();
    expect(answerFlush(Buffer.from(body), context)).toEqual({
      status: 400,
      body: expect.stringContaining(words),
    });
    expect(end.sent).toEqual([]);
  });
});
